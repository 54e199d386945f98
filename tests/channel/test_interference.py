"""Each interferer has the level, the band and the duty that it was given."""

import numpy as np
import pytest
from gnuradio.oddm_pce.channel import INTERFERERS, Interferer, add_wave
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

RATE, COUNT = 4e6, 1 << 18


def share_within(wave, low, high):
    frequency, density = signal.periodogram(
        wave, RATE, "hann", detrend=False, return_onesided=False
    )
    return density[(low <= frequency) & (frequency <= high)].sum() / density.sum()


@pytest.mark.parametrize("kind", INTERFERERS)
def test_the_level_is_the_power_while_on(kind):
    wave = Interferer(kind, 20, duty=0.25, length_s=2e-4).samples(COUNT, RATE, power=0.05)
    on = wave[wave != 0]
    assert np.mean(abs(on) ** 2) == pytest.approx(5, rel=0.08)
    assert len(on) / COUNT == pytest.approx(0.125 if kind == "ook" else 0.25, rel=0.1)


@pytest.mark.parametrize("kind", ["fm", "fsk", "ook", "chirp", "noise", "neighbour"])
def test_the_band_is_filled_and_kept(kind):
    wave = Interferer(kind, 0, -500e3, 80e3).samples(COUNT, RATE)
    assert share_within(wave, -540e3, -460e3) > 0.93
    assert share_within(wave, -510e3, -490e3) < 0.85


def test_a_neighbour_does_not_spill_into_our_band():
    wave = Interferer("neighbour").samples(COUNT, RATE)
    assert share_within(wave, -1.2e6, 1.2e6) < 1e-9


def test_noise_beyond_the_sampled_band_is_cut_and_not_folded():
    wave = Interferer("neighbour", 0, 2e6, 1e6).samples(COUNT, RATE)
    assert np.mean(abs(wave) ** 2) == pytest.approx(1, rel=0.03)
    assert share_within(wave, 1.49e6, 2e6) > 0.999


def test_a_hopper_stays_on_each_frequency_and_covers_its_span():
    wave = Interferer("hopper", 0, 200e3, 10e3, length_s=5e-4, span_hz=1e6).samples(COUNT, RATE)
    frequency = np.angle(wave[1:] * wave[:-1].conj()) * RATE / (2 * np.pi)
    assert -300e3 < frequency.min() < -250e3 and 650e3 < frequency.max() < 700e3
    assert np.median(np.diff(np.flatnonzero(abs(np.diff(frequency)) > 10e3))) == 2000


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(list(INTERFERERS)), st.lists(st.integers(0, 70_000), max_size=4))
def test_only_the_seed_decides_the_samples(kind, cuts):
    other = Interferer(kind)
    pieces = np.split(np.zeros(70_000, np.complex64), sorted(cuts))
    cut = np.concatenate(list(add_wave(pieces, other.blocks(RATE, seed=3))))
    assert np.array_equal(cut, other.samples(70_000, RATE, seed=3))
    assert not np.array_equal(cut, other.samples(70_000, RATE, seed=3, index=1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "chrip"}, "did you mean 'chirp'"),
        ({"kind": "carrier", "frequency_hz": 3e6}, "samples hold only"),
        ({"kind": "carrier", "width_hz": 1e3}, "no width"),
        ({"kind": "fm", "span_hz": 1e3}, "only a hopper"),
        ({"kind": "fm", "length_s": 1e-3}, "always on"),
        ({"kind": "pulse", "length_s": 1e-8}, "under one sample"),
        ({"kind": "pulse", "duty": 5}, "duty is 5"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Interferer(**arguments).blocks(RATE)
