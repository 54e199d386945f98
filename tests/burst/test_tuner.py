"""Any sample rate, an offset and an audio carrier, against SciPy's resampling and plain mixing."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst.tuner import Tuner, Tuning
from scipy import signal
from support.captures import SMALL, mixed, noise, sound_card

FORMAT = oddm.BurstFormat(oddm.Frame(**SMALL))
AUDIO = oddm.BurstFormat(FORMAT.frame, symbol_rate=4000)


def received(receiver, samples, cuts=()):
    parts = np.split(samples, cuts, axis=-1)
    return [burst for part in parts for burst in receiver.push(part)] + receiver.flush()


def capture(up, down, offset_hz):
    burst = np.pad(oddm.BurstTransmitter(FORMAT).transmit(b"hello"), (3300, 9900))
    wide = mixed(signal.resample_poly(burst, up, down), offset_hz / (3.96e6 * up / down))
    return wide + noise(len(wide), 0.01)


@pytest.mark.parametrize(("up", "down", "offset"), [(20, 33, -1e5), (1, 1, 8e5), (5, 1, -7e6)])
def test_any_rate_and_offset_with_a_dc_spike_however_the_stream_is_cut(up, down, offset):
    samples = capture(up, down, offset) + 5
    samples[[100, 200]] = np.nan, 1e30
    tuning = {"sample_rate": 3.96e6 * up / down, "offset_hz": offset}
    (whole,) = received(oddm.BurstReceiver(FORMAT, **tuning), samples)
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=40))
    (cut,) = received(oddm.BurstReceiver(FORMAT, **tuning), samples, cuts)
    assert whole.payload == b"hello"
    assert whole.report == cut.report
    assert whole.report["start"] == whole.start == pytest.approx(3300 * up / down, abs=3 * up)
    assert abs(whole.report["cfo_hz"]) < 200
    assert whole.report["snr_db"] > 25


def test_a_live_stream_gives_up_its_burst_within_two_milliseconds():
    receiver = oddm.BurstReceiver(FORMAT, sample_rate=2.4e6, offset_hz=-1e5)
    end = 2000 + receiver.burst_samples + 4800
    assert [burst.ok for burst in receiver.push(capture(20, 33, -1e5)[:end])] == [True]


def test_a_neighbour_does_not_alias_in():
    tone = mixed(signal.windows.hann(100_000), (2e6 + 3.96e6) / 20e6)
    assert np.abs(Tuner(Tuning(FORMAT, 20e6, 2e6), 1).push(tone[None])).max() < 1e-4


def test_samples_keep_their_numbers_after_a_flush():
    receiver, samples = oddm.BurstReceiver(FORMAT, sample_rate=2.4e6), capture(20, 33, 0)
    first, second = (received(receiver, samples)[0].start for _ in range(2))
    assert second - first == pytest.approx(len(samples), abs=2)


def test_the_transmitter_at_another_rate_is_the_burst_resampled_and_mixed():
    plain = oddm.BurstTransmitter(FORMAT).transmit(b"hello")
    sent = oddm.BurstTransmitter(FORMAT, sample_rate=9.9e6, offset_hz=2e6).transmit(b"hello")
    assert np.abs(sent).max() <= 1
    expected = mixed(signal.resample_poly(plain, 5, 2), 2 / 9.9)
    assert np.linalg.norm(sent - expected) < 0.01 * np.linalg.norm(expected)


@pytest.mark.parametrize("make", [oddm.BurstReceiver, oddm.BurstTransmitter])
def test_a_signal_that_does_not_fit(make):
    with pytest.warns(UserWarning, match="does not fit"):
        make(FORMAT, sample_rate=2.4e6, offset_hz=3e5)
    with pytest.raises(ValueError, match="offset_hz"):
        make(FORMAT, offset_hz=3e6)
    with pytest.raises(ValueError, match="lower the symbol rate"):
        make(FORMAT, audio_carrier_hz=6000)


@pytest.mark.parametrize("ppm", [-1000, 0, 449, 1000])
def test_audio_with_a_clock_error(ppm):
    sent = oddm.BurstTransmitter(AUDIO, audio_carrier_hz=6000).transmit(b"hello")
    assert sent.dtype == np.float32
    heard = sound_card(np.concatenate([np.zeros(5000), sent, sent]), ppm, 0.02)
    bursts = received(oddm.BurstReceiver(AUDIO, audio_carrier_hz=6000), heard)
    assert [burst.payload for burst in bursts] == [b"hello"] * 2
    assert bursts[1].start == pytest.approx((5000 + len(sent)) * (1 + ppm / 1e6), abs=24)
    assert bursts[0].report["clock_ppm"] == pytest.approx(ppm, abs=30)
    assert bursts[0].report["cfo_hz"] == pytest.approx(-6e-3 * ppm, abs=0.3)
