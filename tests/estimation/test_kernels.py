"""The estimator's kernels against the same equations in NumPy, on every instruction set."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce import _kernels
from gnuradio.oddm_pce.receiver.estimation import measurement
from gnuradio.oddm_pce.receiver.estimation.smoothing import smooth
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import numpy_estimator as reference

kernels = _kernels.estimation


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


@pytest.mark.usefixtures("simd_target")
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(*(st.integers(*bounds) for bounds in [(1, 70), (1, 30), (8, 21), (0, 9), (1, 3)]))
def test_measurements_follow_their_equations(data_rows, zero_rows, blocks, prefix, antennas):
    rows, rng = data_rows + zero_rows, np.random.default_rng(data_rows)
    shape = {"delay_bins": rows, "data_rows": data_rows, "doppler_bins": blocks}
    frame = oddm.Frame(code=None, **shape, cyclic_prefix=prefix, pilot=True)
    delays = measurement.searched_delays(frame)
    used = np.unique(rng.choice(delays, 4))
    dopplers = rng.uniform(-0.5, 0.5, 3) / rows
    taps = oddm.TapResponse(used, dopplers, noise(rng, antennas, used.size, 3))
    received, means = noise(rng, antennas, frame.samples), noise(rng, rows, blocks)
    means[data_rows + 1 :] = 0
    row_noise = rng.uniform(0.1, 1, rows)
    heard = reference.heard(frame, taps, means)
    residual = (received - heard) * (np.arange(frame.samples) >= prefix)
    courses, times = reference.from_rows(frame, received, taps, means, row_noise, delays)
    powers = np.mean(abs(received[:, prefix:].reshape(-1, rows)) ** 2, axis=0)
    got = measurement.from_rows(frame, received, taps, means, row_noise)
    for ours, theirs in [
        (got.courses, courses),
        (got.times, times),
        (measurement.heard(frame, taps, means), heard),
        (measurement.residual_of(frame, received, taps, means), residual),
        (kernels.row_powers(measurement.geometry_of(frame).layout, received), powers),
        (
            measurement.from_pilot(frame, received).courses,
            reference.from_pilot(frame, received, delays),
        ),
    ]:
        np.testing.assert_allclose(ours, theirs, atol=5e-4)


@pytest.mark.parametrize(
    ("blocks", "channel"),
    [
        (12, {"profile": "eva"}),
        (81, {}),
        (64, {"profile": "eva", "speed_kmh": 500}),
        (100, {"profile": "eva", "speed_kmh": 500, "fading": "continuous"}),
    ],
)
def test_smoothing_follows_its_equations(blocks, channel, simd_target):
    frame = oddm.Frame(code=None, doppler_bins=blocks, pilot=True)
    sent = oddm.Transmitter(frame).transmit(oddm.frame_bits(0, 0, frame.info_bits))
    fading, misses = oddm.Channel(frame=frame, **channel), []
    for index in range(5):
        got = measurement.from_pilot(frame, fading.apply(sent, index, snr_db=15)[None])
        expected, variances = reference.smooth(got.courses[0].astype(complex))
        estimate = smooth(got)
        at = got.times[:, None] + got.period * np.arange(blocks)
        kept = estimate.taps.delays - got.delays[0]
        ours = np.array([estimate.taps.at(at[tap])[0, i] for i, tap in enumerate(kept)])
        misses.append(np.sum(abs(ours - expected[kept]) ** 2) / blocks / estimate.error)
        assert np.sum(abs(np.delete(expected, kept, 0)) ** 2) / blocks < 0.3 * estimate.error
        np.testing.assert_allclose(estimate.energies, np.mean(abs(ours) ** 2, axis=1), 1e-3)
        assert np.median(estimate.variances / variances) == pytest.approx(1, abs=0.02)
    # The kernel's rough median now and then puts a column on the other side of its threshold.
    assert np.median(misses) < 1e-4
    assert max(misses) < 0.3


@given(st.integers(-140, 125), st.sampled_from([0, np.nan, np.inf, complex(1, -np.inf)]))
def test_normalising_is_exact_at_any_gain_and_zeroes_what_is_not_finite(exponent, bad):
    clean = (noise(np.random.default_rng(0), 2, 37) * np.float64(2) ** exponent).astype("c8")
    clean[1, 5] = 0
    samples = clean.copy()
    samples[1, 5] = bad
    scaled, scale = kernels.normalise(samples)
    np.testing.assert_array_equal(scaled.astype(complex) * scale, clean)
    assert 2.0**-14 < abs(scaled.view(np.float32)).max() < 2


def test_the_core_drops_the_weaker_end_first_and_always_keeps_a_tap():
    energies = [1, 4, 0, 50, 2, 2]
    assert kernels.core_of(energies, -1) == (0, 6, 0)
    assert kernels.core_of(energies, 4) == (1, 5, 3)
    assert kernels.core_of(energies, 100) == (3, 4, 9)


@pytest.mark.parametrize(
    ("courses", "times", "words"),
    [
        (np.ones((1, 3, 9)), [0, 1, 2], "axes"),
        (np.ones((1, 3, 8)), [0, 1], "axes"),
        (np.ones((0, 3, 8)), [0, 1, 2], "each antenna"),
        (np.full((1, 3, 8), np.nan), [0, 1, 2], "finite"),
    ],
)
def test_bad_courses_are_refused(courses, times, words):
    with pytest.raises(ValueError, match=words):
        kernels.Smoother(8, 16).smooth(courses, times, 0, 10, 0)
