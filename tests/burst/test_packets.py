"""Receiving format 2 bursts: mixed, cut, faded, false and repeated."""

import numpy as np
import pytest
import soxr
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst import copies
from gnuradio.oddm_pce.burst.header import Header
from gnuradio.oddm_pce.burst.modes import MODES
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bursts import received

from benchmarks.studies import air

FORMAT = oddm.BurstFormat(version=2)
SEND = oddm.BurstTransmitter(FORMAT).transmit
BEACON = 2 * 660  # samples, from a burst's start to just past its first beacon


def data(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def heard(parts, snr_db, seed=0, cfo_hz=-90e3, ppm=25):
    samples = air.offset(FORMAT, np.pad(np.concatenate(parts), 2000), cfo_hz, ppm)
    return air.with_noise(FORMAT, samples, snr_db, np.random.default_rng(seed))


def payloads(samples, **options):
    return [burst.payload for burst in received(FORMAT, samples, **options)]


def test_every_mode_arrives_where_the_report_says_that_it_would():
    for mode in MODES:
        sent = SEND(data(700), 3, modulation=mode.modulation, rate=mode.rate)
        (burst,) = received(FORMAT, heard([sent], mode.needed_db + 0.7))
        assert burst.payload == data(700), mode
        assert (burst.report["modulation"], burst.report["rate"]) == mode
        assert payloads(heard([sent], mode.needed_db - 1)) == [None], mode


@pytest.mark.parametrize("format", [FORMAT, oddm.BurstFormat()], ids=["2", "1"])
@pytest.mark.parametrize("snr_db", [6, 13, 21])
def test_the_mode_that_a_report_names_is_carried(format, snr_db):
    channel = oddm.Channel("eva", samples_per_symbol=2, speed_kmh=120, seed=snr_db)
    probe = oddm.BurstTransmitter(format).transmit(data(1500))
    report = received(FORMAT, heard([channel.apply(probe)], snr_db))[0].report
    mode = {"modulation": report["carried_modulation"], "rate": report["carried_rate"]}
    bits = FORMAT.mode(**mode).bits
    size = int(report["duration_s"] * 1.4e6 * bits / 8)  # about as long as the probe
    assert payloads(heard([channel.apply(SEND(data(size), **mode))], snr_db)) == [data(size)]
    assert report["snr_db"] - 10 * np.log10(2 ** float(bits) - 1) < 8  # dB from Shannon's limit


MIXED = [SEND(data(size, n), n) for n, size in enumerate([0, 100, 5000, 100, 100, 900])]
MIXED.insert(2, oddm.BurstTransmitter().transmit(b"version 1", 9))


@settings(max_examples=6)
@given(st.integers(1, 60), st.sampled_from([1, 2]))
def test_both_versions_back_to_back_however_the_stream_is_cut(pieces, threads):
    samples, receiver = heard(MIXED, 8), oddm.BurstReceiver(threads=threads)
    bursts = [one for piece in np.array_split(samples, pieces) for one in receiver.push(piece)]
    assert [burst.sequence for burst in bursts] == [0, 1, 9, 2, 3, 4, 5]
    assert [burst.report for burst in bursts] == [
        burst.report for burst in received(FORMAT, samples)
    ]
    starts = 2000 + np.cumsum([0, *map(len, MIXED[:-1])])
    assert [burst.start for burst in bursts] == pytest.approx(starts * (1 + 25e-6), abs=4)


@pytest.mark.parametrize("size", [0, 100, 4000, 9000])
def test_a_burst_comes_out_with_nothing_after_it(size):
    receiver = oddm.BurstReceiver(FORMAT)
    for sequence in range(3):
        assert [burst.sequence for burst in receiver.push(SEND(data(size), sequence))] == [sequence]


@pytest.mark.parametrize(("cfo_hz", "ppm"), [(490e3, -100), (-490e3, 100)])
def test_the_longest_burst_follows_the_clock(cfo_hz, ppm):
    channel = oddm.Channel("eva", samples_per_symbol=2, speed_kmh=500)
    sent = channel.apply(SEND(data(65535), modulation="16qam"))
    assert payloads(heard([sent], 18, cfo_hz=cfo_hz, ppm=ppm)) == [data(65535)]


@pytest.mark.parametrize(("size", "lost"), [(100, 1), (5000, 1), (9000, 2)])
def test_any_one_beacon_is_enough(size, lost):
    sent, plan = SEND(data(size)), FORMAT.plan(FORMAT.mode(), size)
    for number in range(lost):
        sent[2 * (plan.beacon_starts[number] + 16) :][: 2 * 594] = 0
    assert payloads(heard([sent], 6, ppm=80)) == [data(size)]


def test_the_header_is_read_far_below_the_payload():
    channel = oddm.Channel("eva", samples_per_symbol=2, speed_kmh=500)
    faded = [channel.apply(SEND(data(100, n), n), n) for n in range(40)]
    energy = np.sum(abs(SEND(data(100))) ** 2)
    level = [x * np.sqrt(energy / np.sum(abs(x) ** 2)) for x in faded]
    bursts = received(FORMAT, heard(level, -4))
    assert [burst.report["sequence"] for burst in bursts] == list(range(40))
    assert not any(burst.ok for burst in bursts)


def test_a_false_header_hides_nothing():
    false = SEND(bytes(65535), modulation="bpsk")[:BEACON]
    bursts = received(FORMAT, heard([*[false] * 3, SEND(b"real"), *MIXED], 8))
    assert [burst.payload for burst in bursts if burst.ok][:2] == [b"real", b""]
    assert sum(burst.ok for burst in bursts) == 1 + len(MIXED)
    assert all("frames were missing" in burst.report["failure"] for burst in bursts if not burst.ok)


@pytest.mark.parametrize("size", [100, 4000])
def test_two_copies_gain_2_5_db(size):
    """One copy arrives 99 times in 100 at 1.6 dB."""
    sent = SEND(data(size), 4)
    for seed in range(4):
        first, second = received(FORMAT, heard([sent, sent], 1.6 - 2.5, seed))
        assert (first.ok, second.payload, second.report["copies"]) == (False, data(size), 2)


def test_copies_that_lost_different_frames_add_up():
    first, second = SEND(data(9000)), SEND(data(9000))
    first[-60000:] = second[3000:60000] = 0
    assert payloads(heard([first, SEND(b"between", 1), second], 8)) == [
        None,
        b"between",
        data(9000),
    ]


def test_different_packets_with_one_number_are_never_mixed():
    one, other = SEND(bytes(1000), 5), SEND(bytes(999) + b"\1", 5)
    assert payloads(heard([one, other, one], -0.5)) == [None, None, bytes(1000)]


def test_the_store_of_copies_is_bounded_and_keeps_both_ends(monkeypatch):
    monkeypatch.setattr(copies, "MAX_KEPT_BYTES", 1000)
    store, headers = copies.Copies(), [Header(MODES[0], 1, n, 0) for n in range(50)]
    for header in headers:
        store.keep(header, 0, copies.Kept(np.zeros(100, np.uint8)))
    assert store.size == 1000
    assert [header.sequence for header in headers if store.take(header, 0).size][::9] == [0, 49]


def test_two_antennas():
    sent = [SEND(data(100)), SEND(data(3000), 1)]
    rows = np.array([heard(sent, -0.5, 1), 1e3j * heard(sent, -0.5, 2), heard(sent, -60, 3)])
    assert payloads(rows, antennas=3) == [data(100), data(3000)]


@given(
    st.integers(0, 2**32 - 1), st.sampled_from([0, np.nan, np.inf, 1e30, 3]), st.integers(1, 3000)
)
def test_a_damaged_burst_gives_its_payload_or_none(seed, fill, length):
    sent = SEND(data(100))
    sent[seed % len(sent) :][:length] = fill
    assert set(payloads(sent[: len(sent) - seed % 3 * 1500])) <= {None, data(100)}


@pytest.mark.parametrize(("size", "ppm"), [(100, -930), (100, 470), (9000, 810)])
def test_a_sound_cards_clock_is_found_for_any_length(size, ppm):
    format = oddm.BurstFormat(version=2, symbol_rate=16e3)
    audio = {"sample_rate": 48e3, "audio_carrier_hz": 10e3}
    sent = np.pad(oddm.BurstTransmitter(format, **audio).transmit(data(size)), 5000)
    played = soxr.resample(sent, 1e6, 1e6 + ppm)
    played += np.random.default_rng(0).normal(0, 0.03, played.size).astype(played.dtype)
    assert [burst.payload for burst in received(format, played, **audio)] == [data(size)]


@pytest.mark.parametrize("offset_hz", [1.5e6, -1.7e6, 1.95e6])
def test_a_strong_signal_one_symbol_rate_away_is_not_taken_for_ours(offset_hz):
    sent = [SEND(data(200, number), number) for number in range(20)]
    assert payloads(heard(sent, 60, cfo_hz=offset_hz)) == []
