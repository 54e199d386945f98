"""When nothing is read, the diagnosis names the cause and no other."""

import numpy as np
import pytest
import soxr
from gnuradio import oddm_pce as oddm
from hypothesis import given
from hypothesis import strategies as st
from support.bursts import burst_format, received, stream

from benchmarks.studies import air

FORMAT = burst_format("4qam")


def on_air(format=FORMAT, snr_db=18):
    samples = air.offset(format, stream(format, [30000, 0]), 40e3, 15)
    return air.with_noise(format, samples, snr_db, np.random.default_rng(4))


def noise(count=200_000):
    return air.noise(np.random.default_rng(0), count, 1e-3)


def resampled(samples, ratio):
    return soxr.resample(samples.real, 1, ratio) + 1j * soxr.resample(samples.imag, 1, ratio)


def fading(doppler_hz):
    channel = oddm.Channel("eva", samples_per_symbol=2, doppler_hz=doppler_hz)
    return channel.stream().push(stream(FORMAT, [6000, 6000]), snr_db=37)


def diagnosis(samples, format=FORMAT):
    receiver = oddm.BurstReceiver(format)
    assert not any(burst.ok for burst in receiver.push(samples) + receiver.flush())
    return receiver.diagnosis()


def swapped(samples):
    return samples.imag + 1j * samples.real


CASES = {
    "empty": (lambda: [], ["no samples"]),
    "short": (lambda: noise(500), ["No burst", "only 500 samples"]),
    "zeros": (lambda: np.zeros(99_999), ["all zero"]),
    "dc": (lambda: np.full(99_999, 0.2j), ["only a DC offset"]),
    "nan": (lambda: np.full(99_999, np.nan), ["NaN"]),
    "noise": (noise, ["No burst"]),
    "tone": (
        lambda: np.exp(-0.1j * np.pi * np.arange(200_000)) + noise(),
        ["interference at -198.0 kHz", "No burst"],
    ),
    "real": (lambda: noise().real, ["one is missing", "No burst"]),
    "coarse": (lambda: air.eight_bits(noise(), 0.5), ["few values", "No burst"]),
    "swapped": (lambda: swapped(on_air()), ["I and Q are swapped"]),
    "weak": (lambda: on_air(snr_db=-1), ["too weak"]),
    "twice the rate": (
        lambda: on_air(burst_format(samples_per_symbol=4)),
        ["2.000 times", "as 16qam"],
    ),
    "4 MS/s": (lambda: resampled(on_air(), 4 / 3.96), ["1.010 times"]),
    "2.4 MS/s": (lambda: resampled(on_air(), 2.4 / 3.96), ["0.606 times"]),
    "bpsk": (lambda: on_air(burst_format("bpsk"), 4), ["decode as bpsk, not 4qam"]),
    "64qam": (lambda: on_air(burst_format("64qam")), ["decode as 64qam, not 4qam"]),
    "weak 16qam": (lambda: on_air(burst_format(), 5), ["162 Doppler bins, not 324"]),
    "code": (
        lambda: on_air(oddm.BurstFormat(oddm.Frame(code="wifi-648-3/4"))),
        ["decode as wifi-648-3/4"],
    ),
    "swapped 16qam": (
        lambda: swapped(on_air(burst_format())),
        ["I and Q are swapped", "decode as 16qam"],
    ),
    "fast fading": (lambda: fading(7000), ["too much Doppler"]),
    "noise in our rhythm": (
        lambda: noise() * (np.arange(200_000) % 400 < 300) + noise()[::-1] / 10,
        ["The loudest part"],
    ),
    "after a glitch and a long wait": (
        lambda: np.concatenate(
            [noise(99) * 1e4, noise(900_000), swapped(on_air()), noise(900_000)]
        ),
        ["I and Q are swapped"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_cause_is_named(case):
    make, phrases = CASES[case]
    findings = diagnosis(make())
    assert len(findings) == len(phrases), findings
    for phrase, finding in zip(phrases, findings, strict=True):
        assert phrase in finding


@pytest.mark.parametrize(
    ("other", "phrase"),
    [
        (oddm.Interferer("ook", 45, -500e3), "interference at -500."),
        (oddm.Interferer("noise", 10, 300e3, 125e3), "kHz wide"),
        (oddm.Interferer("noise", 20, 300e3, 1.5e6), "it is interference"),
        (oddm.Interferer("hopper", 20), "interference that hops"),
        (oddm.Interferer("pulse", 30, duty=0.1, length_s=1e-3), "pulses of up to 1 ms, about 30"),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_interference_is_described_and_no_setting_is_blamed(other, phrase):
    samples = on_air(snr_db=-9) / 4  # about the power of a burst, but with none to be read
    text = " ".join(diagnosis(samples + other.samples(len(samples), FORMAT.sample_rate, 0.065)))
    assert phrase in text
    assert not any(word in text for word in ("wrong", "modulation", "sample rate", "clipping"))


@pytest.mark.parametrize("seed", range(3))
def test_a_failed_burst_reports_what_is_true_or_nothing(seed):
    format = burst_format()
    samples = on_air(format, 15)
    samples = air.phase_noise(format, samples, 300 * 3**seed, np.random.default_rng(seed))
    samples += oddm.Interferer("pulse", 30, duty=0.2, length_s=1e-3).samples(
        len(samples), format.sample_rate, 0.05 * (seed < 2), seed
    )
    reports = [burst.report for burst in received(format, samples)]
    assert reports
    for report in reports:
        assert report["snr_db"] is None or -20 < report["snr_db"] < 18
        assert report["cfo_hz"] is None or abs(report["cfo_hz"] - 40e3) < 2e3


def test_clipping_is_named():
    format = burst_format("64qam")
    clipping, failure = diagnosis(air.eight_bits(on_air(format), 600), format)
    assert "clipping" in clipping
    assert "Found 2 bursts" in failure


@pytest.mark.filterwarnings("error")
@given(st.integers(1, 30000), st.integers(0, 99), st.sampled_from([2**8, 2**24, 2**32]))
def test_any_bytes_get_a_diagnosis_and_no_warning(count, seed, limit):
    words = np.random.default_rng(seed).integers(limit, size=2 * count, dtype=np.uint32)
    assert diagnosis(words.view(np.complex64))


def test_there_is_nothing_to_say_once_a_burst_is_read():
    receiver = oddm.BurstReceiver(FORMAT)
    receiver.push(on_air())
    assert receiver.diagnosis() == []
