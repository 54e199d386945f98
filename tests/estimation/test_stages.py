"""The estimator's stages, each against its equations or a channel known exactly."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce import _kernels
from gnuradio.oddm_pce.receiver.estimation.measurement import (
    Measurement,
    from_pilot,
    from_rows,
    residual_of,
)
from gnuradio.oddm_pce.receiver.estimation.smoothing import smooth

BLOCKS, PERIOD, DELAYS = 128, 50, np.arange(-10, 30)
TIMES = 20.0 + DELAYS
FRAME = oddm.Frame(code=None, delay_bins=96, data_rows=64, doppler_bins=32, pilot=True)
TAPS = oddm.Paths([0.8, 0.6j], [1, 7], [4e-4, -7e-4]).taps()


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5


def courses_of(taps, delays, times, period, blocks):
    """Each tap, by its definition, at times[l] + n period."""
    courses = np.zeros((delays.size, blocks), complex)
    for delay, weights in zip(taps.delays, taps.weights[0], strict=True):
        at = times[delay - delays[0]] + period * np.arange(blocks)
        courses[delay - delays[0]] = np.exp(2j * np.pi * np.outer(at, taps.dopplers)) @ weights
    return courses


def smoothed(gains, delays, bins, variance, draws):
    """The estimate, and the energy of its error, for each draw of noise."""
    taps = oddm.Paths(gains, delays, np.array(bins) / (BLOCKS * PERIOD)).taps()
    truth = courses_of(taps, DELAYS, TIMES, PERIOD, BLOCKS)
    rng = np.random.default_rng(1)
    for _ in range(draws):
        noisy = truth + variance**0.5 * noise(rng, 1, *truth.shape)
        estimate = smooth(Measurement(noisy.astype(np.complex64), DELAYS, TIMES, PERIOD))
        error = courses_of(estimate.taps, DELAYS, TIMES, PERIOD, BLOCKS) - truth
        yield estimate, np.sum(abs(error) ** 2) / BLOCKS


def test_each_taps_doppler_energy_and_noise_are_found():
    times = PERIOD * np.arange(BLOCKS)
    for estimate, _ in smoothed([1, 0.5j], [2, 11], [30.3, -7.6], 0.01, 5):
        for delay, bins, energy in (2, 30.3, 1), (11, -7.6, 0.25):
            tap = estimate.taps.delays.tolist().index(delay)
            phases = np.unwrap(np.angle(estimate.taps.at(times)[0, tap]))
            slope = np.polyfit(times, phases, 1)[0] / (2 * np.pi)
            assert slope * BLOCKS * PERIOD == pytest.approx(bins, abs=0.05)
            assert estimate.energies[tap] == pytest.approx(energy, rel=0.08)
        assert estimate.variances.mean() == pytest.approx(0.01, rel=0.05)


def test_the_error_is_a_few_cells_of_noise_and_as_large_as_claimed():
    estimates, errors = zip(*smoothed([1, 0.5j], [2, 11], [30.3, -7.6], 0.1, 40), strict=True)
    assert np.mean(errors) < 15 * 0.1 / BLOCKS  # the measurement itself is off by 5,120 cells
    assert np.mean([e.error for e in estimates]) == pytest.approx(np.mean(errors), rel=0.3)


def test_false_taps_are_rare_and_hold_next_to_nothing():
    false = [e.energies[e.taps.delays != 5] for e, _ in smoothed([1], [5], [3.2], 0.1, 100)]
    assert np.mean([len(energies) for energies in false]) < 0.3
    assert np.mean([energies.sum() for energies in false]) < 1.5 * 0.1 / BLOCKS


def test_noise_alone_seldom_gives_a_tap():
    assert sum(e.taps.delays.size > 0 for e, _ in smoothed([0], [5], [0], 1, 100)) <= 3


def test_a_sidelobe_too_weak_for_its_own_cell_is_kept_at_the_strong_taps_doppler():
    weak = (10 * 0.1 / BLOCKS) ** 0.5  # 10 times a cell's noise
    found = [6 in e.taps.delays for e, _ in smoothed([1, weak], [5, 6], [3, 3], 0.1, 60)]
    assert np.mean(found) > 0.55


def sent_rows():
    sent = oddm.Transmitter(FRAME).transmit(oddm.frame_bits(0, 0, FRAME.info_bits))
    return sent, sent.reshape(FRAME.doppler_bins, -1).T


def test_the_pilots_echoes_sample_each_tap_at_the_stated_times():
    got = from_pilot(FRAME, np.atleast_2d(TAPS.apply(sent_rows()[0])))
    assert (got.delays[0], got.delays[-1], got.period) == (-16, 48, 96)
    truth = courses_of(TAPS, got.delays, got.times, 96, 32)
    clear = (got.delays >= -5) & (got.delays <= 20)  # of the data's echoes
    np.testing.assert_allclose(got.courses[0, clear], truth[clear], atol=1e-5)


def test_the_rows_correct_wrong_taps_and_noisy_rows_count_for_little():
    sent, means = sent_rows()
    wrong = oddm.TapResponse(TAPS.delays, TAPS.dopplers, 0.9 * TAPS.weights)
    received = np.atleast_2d(TAPS.apply(sent))
    assert abs(residual_of(FRAME, received, TAPS, means)).max() < 1e-6
    row_noise = np.where(np.arange(96) // 4 == 5, 9, 1e-4)
    spoilt = received + np.tile(row_noise**0.5, 32) * noise(np.random.default_rng(2), sent.size)
    got = from_rows(FRAME, residual_of(FRAME, spoilt, wrong, means), wrong, means, row_noise)
    error = (got.courses[0] - courses_of(TAPS, got.delays, got.times, 96, 32))[TAPS.delays + 16]
    assert np.sqrt(np.mean(abs(error) ** 2)) < 0.02  # the wrong taps are off by 0.07


def test_interference_follows_each_tap_round_the_block():
    variances = np.eye(10)[4]
    expected = 0.64 * np.eye(10)[5] + 0.36 * np.eye(10)[1]
    got = _kernels.estimation.interference_in(np.arange(10), TAPS.delays, [0.64, 0.36], variances)
    np.testing.assert_allclose(got, expected)


def test_the_noise_is_read_where_interference_is_least_however_that_is_misjudged():
    interference = np.array([0, 0.002, 0.05, 0.05, 1, 1, 1])
    for factor in 0.7, 1, 1.3:
        noise = _kernels.estimation.noise_under(0.01 + factor * interference, interference)
        assert noise == pytest.approx(0.01, rel=0.01)
    assert _kernels.estimation.noise_under(np.ones(3), np.full(3, 2.0)) == 0.5
