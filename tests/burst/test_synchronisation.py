"""What the receiver must find out for itself: timing, carrier, clock, level and channel."""

import json

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst.channel_summary import summarised
from gnuradio.oddm_pce.burst.finder import Finder
from gnuradio.oddm_pce.burst.matched import matched_sampler
from support.bursts import burst_format, received, sequences, stream

from benchmarks.studies import air


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.mark.parametrize("samples_per_symbol", [2, 3])
def test_the_sampler_recovers_symbols_between_samples(simd_target, samples_per_symbol, rng):
    symbols = air.noise(rng, 300, 1.0)
    fine = oddm.Pulse(8 * samples_per_symbol).shape(symbols)
    samples = fine[3::8] * np.exp(2j * np.pi * 0.04 * np.arange(len(fine) // 8))
    sampler = matched_sampler(oddm.Pulse(samples_per_symbol), 16)
    starts = (16 + np.array([0, 150])) * samples_per_symbol - 3 / 8
    error = air.rms(sampler.sample(samples, 0.04, starts, 150).ravel() - symbols)
    of_truncation = air.rms(oddm.Pulse(8 * samples_per_symbol).match(fine) - symbols)
    assert error < 1.05 * of_truncation


@pytest.mark.parametrize(
    ("modulation", "snr_db", "cfo_hz", "clock_ppm"),
    [
        ("bpsk", 0.5, 100e3, -40),
        ("bpsk", 0.5, -7.5e3, 95),  # halfway between two multiples of the block rate
        ("4qam", 3.5, -100e3, -40),
        ("4qam", 3.5, 450e3, 40),
        ("16qam", 9.5, 100e3, 40),
        ("64qam", 15, -100e3, 40),
        ("256qam", 20, 33e3, -40),
    ],
)
def test_the_very_first_burst_is_read_and_measured(modulation, snr_db, cfo_hz, clock_ppm, rng):
    """Each SNR is about 1.5 dB above where the code gives out."""
    format = burst_format(modulation)
    samples = air.offset(format, stream(format, [12345]), cfo_hz, clock_ppm)
    (burst,) = received(format, air.with_noise(format, samples, snr_db, rng))
    assert sequences(format, [burst]) == [0]
    report = json.loads(json.dumps(burst.report, allow_nan=False))
    assert burst.start == report["start"] == pytest.approx(12345, abs=4)
    assert report["cfo_hz"] == pytest.approx(cfo_hz, abs=30)
    assert report["clock_ppm"] == pytest.approx(clock_ppm, abs=6)
    assert report["snr_db"] == pytest.approx(snr_db, abs=0.7)
    assert (report["rows_open"], report["bytes"], report["failure"]) == (0, format.capacity, None)


def test_the_spreads_are_those_of_the_paths(rng):
    format = burst_format("4qam")
    paths = oddm.Paths([0.7, 0.7j], [0, 20], np.array([-500, 700]) / format.sample_rate)
    (burst,) = received(format, air.with_noise(format, paths.apply(stream(format, [50])), 15, rng))
    assert burst.start == 50
    assert burst.report["delay_spread_s"] == pytest.approx(5 / format.symbol_rate, rel=0.05)
    assert burst.report["doppler_spread_hz"] == pytest.approx(600, rel=0.05)
    assert burst.report["cfo_hz"] == pytest.approx(100, abs=20)


def test_channel_moments_equal_those_of_the_sampled_taps(rng):
    weights = air.noise(rng, 6, 1.0).reshape(1, 2, 3)
    taps = oddm.TapResponse([1, 5], [0, 2e-4, -7e-4], weights)
    courses = weights[0] @ np.exp(2j * np.pi * np.outer(taps.dopplers, np.arange(2000) + 0.5))
    early, late = np.mean(np.abs(courses) ** 2, axis=1)
    turn = np.angle(np.vdot(courses[:, :-1], courses[:, 1:])) / (2 * np.pi)
    slope = np.sum(np.mean(np.abs(np.diff(courses) / (2 * np.pi)) ** 2, axis=1))
    power = early + late
    expected = (power, 4 * np.sqrt(early * late) / power, turn, np.sqrt(slope / power - turn**2))
    assert summarised(taps, 0.3, 2000)[:4] == pytest.approx(expected, rel=0.01)
    turns = np.exp(-2j * np.pi / 32 * np.outer(np.arange(32), taps.delays))
    heard = np.sum(np.abs(turns @ taps.at(125 + 250 * np.arange(8))) ** 2, axis=0)
    snr_db = 10 * np.log10(np.expm1(np.mean(np.log1p(heard / 0.3))))
    assert summarised(taps, 0.3, 2000).effective_snr_db == pytest.approx(snr_db, abs=0.001)


@pytest.mark.parametrize(
    ("modulation", "snr_db", "profile", "speed_kmh"),
    [("bpsk", -3, "paper", None), ("4qam", 0, "etu", 500), ("4qam", 2, "epa", 30)],
)
def test_bursts_too_weak_to_decode_are_still_found(modulation, snr_db, profile, speed_kmh, rng):
    format = burst_format(modulation)
    sent = stream(format, [0])
    channel = oddm.Channel(profile, samples_per_symbol=2, speed_kmh=speed_kmh)
    finder = Finder(format)
    for index in range(15):
        faded = channel.apply(sent, index)
        faded = np.pad(faded * (air.rms(sent) / air.rms(faded)), (rng.integers(20000), 100))
        cfo_hz = rng.uniform(-100e3, 100e3)
        samples = air.offset(format, faded, cfo_hz, rng.uniform(-40, 40))
        (capture,) = finder.captures(air.with_noise(format, samples, snr_db, rng))
        assert capture.lock.carriers[0] * format.sample_rate == pytest.approx(cfo_hz, abs=2500)


@pytest.mark.parametrize("lost", [slice(0, 400), slice(-600, None)], ids=["preamble", "postamble"])
def test_either_word_is_enough(lost, rng):
    format = burst_format()
    samples = air.offset(format, stream(format, [0]), 77e3)
    samples[lost] = 0
    assert sequences(format, received(format, air.with_noise(format, samples, 12, rng))) == [0]


def test_a_path_at_the_far_end_of_the_guard_is_kept(rng):
    format = burst_format()
    paths = oddm.Paths([0.5, 0.85], [0, 60], [1e-5, -2e-5])
    samples = air.with_noise(format, paths.apply(stream(format, [99])), 15, rng)
    assert sequences(format, received(format, samples)) == [0]


FAULTS = {
    "dc": lambda f, x, rng: x + air.rms(x) * np.exp(2j),
    "dc 40 dB stronger": lambda f, x, rng: x + 100 * air.rms(x),
    "tiny gain": lambda f, x, rng: x * 1e-30,
    "huge gain": lambda f, x, rng: x * 1e30,
    "8 bits": lambda f, x, rng: air.eight_bits(x, 5),
    "iq imbalance": lambda f, x, rng: air.iq_imbalance(x, 3, 20),
    "phase noise": lambda f, x, rng: air.phase_noise(f, x, 20, rng),
    "tone": lambda f, x, rng: x + air.rms(x) * np.exp(0.4321j * np.arange(len(x))),
    "nans": lambda f, x, rng: np.where(rng.random(len(x)) < 1e-3, np.nan, x),
    "infinities": lambda f, x, rng: np.where(rng.random(len(x)) < 1e-3, np.inf, x),
    "impulses": lambda f, x, rng: np.where(rng.random(len(x)) < 1e-4, 1e20, x),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_radios_faults_lose_no_burst(fault, rng):
    format = burst_format()
    samples = air.with_noise(
        format, air.offset(format, stream(format, [777, 0]), -61e3, 25), 11, rng
    )
    assert sequences(format, received(format, FAULTS[fault](format, samples, rng))) == [0, 1]


def test_a_tone_too_weak_for_the_quick_test_is_removed_when_decoding_fails(rng):
    format = oddm.BurstFormat(oddm.Frame("256qam", "wifi-648-5/6"))
    samples = air.with_noise(format, stream(format, [0]), 26, rng)
    samples += 0.15 * air.rms(samples) * np.exp(0.4321j * np.arange(len(samples)))
    assert sequences(format, received(format, samples)) == [0]


def test_removing_dc_leaves_no_error_floor():
    format = oddm.BurstFormat(oddm.Frame("256qam", code=None, doppler_bins=64))
    assert sequences(format, received(format, stream(format, [0] * 8) + 0.2)) == list(range(8))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        ({"modulation": "16qam", "code": "nr-256-1/2"}, {"samples_per_symbol": 5}),
        ({"modulation": "256qam", "code": "nr-256-1/2"}, {}),
        ({"modulation": "16qam", "scheme": "sce"}, {"roll_off": 0.35, "span": 6}),
        ({"code": None, "doppler_bins": 64, "cyclic_prefix": 40}, {}),
        ({"modulation": "16qam", "code": "nr-128-1/2", "delay_bins": 32, "data_rows": 24}, {}),
        ({"delay_bins": 32, "data_rows": 24}, {"symbol_rate": 250e3}),
        ({"modulation": "64qam", "delay_bins": 512, "data_rows": 400}, {}),
        ({"modulation": "bpsk", "code": "wifi-1944-1/2"}, {}),
    ],
    ids=str,
)
@pytest.mark.parametrize("snr_db", [25, np.inf])
def test_other_frames_and_pulses(frame, options, snr_db, rng):
    format = oddm.BurstFormat(oddm.Frame(**frame), **options)
    samples = air.offset(format, stream(format, [301]), 0.04 * format.symbol_rate, 40)
    assert sequences(format, received(format, air.with_noise(format, samples, snr_db, rng))) == [0]
