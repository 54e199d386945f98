"""The front end's kernels against NumPy, and on signals whose answer is known."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce._kernels.burst import Notches, SymbolStream, condition, excise
from gnuradio.oddm_pce.burst.front_end import cleaned
from gnuradio.oddm_pce.receiver.estimation.gaps import bridged
from gnuradio.oddm_pce.waveform.pulse import root_raised_cosine
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bursts import burst_format, stream

from benchmarks.studies import air

FLAT = np.ones((1, 1), np.float32)


def noise(count, seed=0):
    return air.noise(np.random.default_rng(seed), count, 1.0)


def tone(count, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(count))


def likeness(a, b):
    return abs(np.vdot(a, b)) / (np.linalg.norm(a) * np.linalg.norm(b))


def sifted(samples, step=2):
    return SymbolStream(step, 0.25, 256, 2048).push(samples)


@pytest.mark.parametrize("step", [2, 3, 8])
@pytest.mark.parametrize("gain", [1e-30, 1, 1e30])
def test_on_noise_the_stream_is_the_matched_filter(step, gain, simd_target):
    samples = noise(8000 * step)
    taps = root_raised_cosine(np.arange(-32 * step, 32 * step + 1) / step, 0.25)
    expected = np.convolve(samples, taps, "same")[::step]
    symbols = sifted(samples * gain, step)
    assert len(expected) - 256 <= len(symbols) <= len(expected)
    assert likeness(symbols, expected[: len(symbols)]) > 0.997
    assert air.rms(symbols) == pytest.approx(1, abs=0.06)


@settings(max_examples=15)
@given(cuts=st.lists(st.integers(0, 5000), max_size=20))
def test_the_stream_does_not_depend_on_the_cuts(cuts):
    samples = noise(5000) + 30 * tone(5000, 0.1)
    samples[[700, 3000]] = np.nan, 1e20
    samples[3500::40] *= 1000
    kernel = SymbolStream(2, 0.25, 256, 2048)
    pieces = [kernel.push(piece) for piece in np.split(samples, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), sifted(samples))


@pytest.mark.parametrize(("kind", "level_db"), [("fsk", 30), ("pulse", 40), ("neighbour", 50)])
def test_the_stream_keeps_our_symbols_beside_a_far_stronger_signal(kind, level_db):
    symbols = noise(10000)
    samples = oddm.Pulse().shape(symbols)[32:]
    other = oddm.Interferer(kind, level_db).samples(len(samples), 3.96e6)
    assert likeness(sifted(samples + other)[:9000], symbols[:9000]) > 0.85


@pytest.mark.parametrize("length_s", [0.5e-6, 2e-6, 10e-6])
@pytest.mark.parametrize("gain", [1e-25, 1e25])
def test_the_stream_keeps_our_symbols_between_short_pulses(length_s, gain):
    symbols = noise(10000)
    samples = oddm.Pulse().shape(symbols)[32:]
    other = oddm.Interferer("pulse", 40, duty=0.1, length_s=length_s).samples(len(samples), 3.96e6)
    assert likeness(sifted(gain * (samples + other))[2000:9000], symbols[2000:9000]) > 0.75


def test_a_carrier_is_notched_as_numpy_would(simd_target):
    """On a bin of every window, it takes three bins, each with the gain 1 / its power."""
    wanted = noise(2**15)
    notches = Notches(wanted + 3 * tone(2**15, 1 / 8), 2, 10, FLAT)
    losses = notches.losses()
    size = len(losses)
    assert np.flatnonzero(losses > 0.5).tolist() == [size // 2 + size // 8 + k for k in (-1, 0, 1)]
    window = np.sin(np.pi * np.arange(size) / size) ** 2
    expected = np.zeros(len(wanted), complex)
    for first in range(0, len(wanted) - size + 1, size // 4):
        spectrum = np.fft.fft(window * wanted[first : first + size]) * np.fft.ifftshift(1 - losses)
        expected[first : first + size] += window * np.fft.ifft(spectrum) / 1.5
    assert air.rms((notches.apply(wanted) - expected)[size:-size]) < 0.01


def test_an_expected_peak_is_not_notched():
    spectrum = 1 + 7 * np.exp(-(((np.arange(64) - 45) / 4) ** 2))
    shaped = np.fft.ifft(np.fft.fft(noise(2**14)) * np.fft.ifftshift(spectrum.repeat(256)) ** 0.5)
    assert not Notches(shaped, 1, 1.3, FLAT).empty
    assert Notches(shaped, 1, 1.3, spectrum[None]).empty


@pytest.mark.parametrize(("symbols", "least"), [(700, 0.65), (20000, 0.9)])
def test_a_pulse_over_a_carrier_is_blanked_and_no_more(symbols, least):
    """The carrier clicks at both ends of the capture and of the pulse, which a short one feels."""
    count, wanted = 2 * symbols, noise(2 * symbols)
    on = (np.arange(count) >= 600) & (np.arange(count) < 700)
    raw = wanted + 10 * tone(count, 0.11) + 100 * on * noise(count, 1) + 5
    clean, record = excise(raw, 2, 0.75)
    blanked = record.blanked != 0
    assert blanked[302:348].all()
    assert blanked.sum() < 100
    assert likeness(clean, record.apply(wanted)) > least
    assert air.rms(clean[~blanked.repeat(2)]) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("frame", "profile", "speed_kmh"),
    [
        ({"modulation": "256qam"}, "etu", 500),
        ({"modulation": "256qam"}, "epa", 60),
        ({"modulation": "256qam", "data_rows": 16}, "eva", 120),
    ],
    ids=str,
)
def test_a_strong_faded_burst_is_left_alone(frame, profile, speed_kmh):
    format = oddm.BurstFormat(oddm.Frame(**frame))
    sent = stream(format, [80])
    channel = oddm.Channel(profile, samples_per_symbol=2, speed_kmh=speed_kmh)
    for index in range(15):
        raw = air.with_noise(format, channel.apply(sent, index), 45, np.random.default_rng(index))
        (clean,), (record,) = cleaned(format, raw[None])
        assert not record.has_holes
        assert np.array_equal(clean, condition(raw)[0])


def test_loud_sync_words_that_repeat_are_left_alone():
    for seed in range(20):
        word = 3**0.5 * np.tile(np.exp(0.5j * np.pi * np.floor(9 * noise(132, seed).real)), 5)
        raw = oddm.Pulse().shape(np.concatenate([word, noise(1450, seed), word]))
        assert not excise(raw, 2, 0.75)[1].has_holes


def test_clipped_values_are_listed_and_kept():
    raw = air.eight_bits(stream(burst_format(), [0]), 100)
    record, parts = excise(raw, 2, 0.75)[1], raw.view(np.float32)
    assert np.array_equal(record.clipped_high, np.flatnonzero(parts == 127))
    assert np.array_equal(record.clipped_low, np.flatnonzero(parts == -128))
    assert not record.has_holes


@settings(max_examples=30)
@given(st.integers(0, 3000), st.integers(2, 9), st.integers(0, 99))
def test_any_bits_give_finite_samples(count, step, seed):
    raw = np.random.default_rng(seed).integers(2**32, size=2 * count, dtype=np.uint32)
    assert np.isfinite(excise(raw.view(np.complex64), step, 0.5)[0]).all()
    assert np.isfinite(sifted(raw.view(np.complex64), step)).all()


def test_a_gap_in_the_pilot_is_bridged_along_the_doppler_spectrum():
    """A straight line across a whole turn would be no better than zeros."""
    courses = np.array([tone(160, 0.1) + 0.5 * tone(160, -0.04), 0.3j * tone(160, 0.1)])
    lost = np.arange(160) // 10 == 7
    heard = (courses + 0.03 * noise(320).reshape(2, -1)) * ~lost
    assert air.rms((bridged(heard, lost) - courses)[:, lost]) < 0.1
