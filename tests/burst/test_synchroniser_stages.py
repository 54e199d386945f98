"""The synchroniser's stages, each on input whose answer is known exactly."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst.front_end import Sifter
from gnuradio.oddm_pce.burst.search import Search, phase_agreement
from gnuradio.oddm_pce.burst.synchroniser import Synchroniser
from gnuradio.oddm_pce.burst.timing import TimingEstimator
from gnuradio.oddm_pce.burst.tones import remove_tones, seems_tonal
from support.bursts import burst_format, stream

from benchmarks.studies import air

FORMAT = burst_format()


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def test_phase_agreement_ignores_size_and_is_exponential_on_noise(rng):
    assert phase_agreement(rng.uniform(0.1, 9, 50) * np.exp(1j)) == pytest.approx(50)
    values = np.array([phase_agreement(air.noise(rng, 64, 1.0)) for _ in range(2000)])
    assert np.mean(values > 2) == pytest.approx(np.exp(-2), rel=0.15)


@pytest.mark.parametrize("first", [1000, 4501, 10000])
def test_any_stretch_of_a_burst_tells_its_origin(first, rng):
    search = Search(FORMAT)
    samples = air.with_noise(FORMAT, air.offset(FORMAT, stream(FORMAT, [700]), 90e3), 6, rng)
    symbols = Sifter(FORMAT, 1).push(samples[None].astype(np.complex64))
    sighting = search.examine(symbols[:, first : first + search.length], first)
    assert sighting.origin == pytest.approx(700 + FORMAT.span * 2, abs=1)


def test_noise_is_seldom_sighted(rng):
    search = Search(FORMAT)
    stretches = (air.noise(rng, search.length, 1.0).astype(np.complex64) for _ in range(300))
    assert sum(search.examine(stretch, 0) is not None for stretch in stretches) <= 1


@pytest.mark.parametrize(("ppm", "delay", "turn"), [(0, 0, 0), (63, 3.3, 2.5), (-88, -5.72, -1)])
def test_timing_finds_the_slope_phase_and_turn_of_two_echoes(ppm, delay, turn):
    frame, reach = oddm.Frame(pilot=True), 40
    times = (np.arange(frame.doppler_bins - 1) - (frame.doppler_bins - 2) / 2) * frame.delay_bins
    places = np.arange(-reach, reach) + np.array([[0], [0.5]])
    apart = places - delay - ppm * 1e-6 * times[:, None, None]
    steps = (np.sinc(apart) ** 2 + 0.25 * np.sinc(apart - 12) ** 2) * np.exp(1j * turn)
    timing = TimingEstimator(frame, reach).estimate(steps.astype(np.complex64))
    assert timing.clock_error * 1e6 == pytest.approx(ppm, abs=0.5)
    assert timing.turn == pytest.approx(turn, abs=1e-5)
    assert timing.first_path == 5  # a quarter of the 20 rows that the echoes leave spare
    assert timing.offset + 5 == pytest.approx(delay, abs=0.02)
    expected = np.eye(33)[5] + 0.25 * np.eye(33)[17]
    # The drift within a part is not undone, and takes up to 5% off a peak.
    np.testing.assert_allclose(timing.powers / len(times), expected, rtol=0.04, atol=0.02)


@pytest.mark.parametrize(("cfo_hz", "ppm"), [(0, 0), (-412e3, 70), (97.4e3, -30)])
def test_a_lock_gives_back_the_symbols_that_were_sent(cfo_hz, ppm, rng):
    synchroniser, lead = Synchroniser(FORMAT), 500
    burst = np.pad(stream(FORMAT, [lead]), (0, 500))
    start = lead + FORMAT.span * 2 - synchroniser.before + 1  # sighted one sample late
    clean = burst[start:].astype(np.complex64)
    capture = air.offset(FORMAT, burst, cfo_hz, ppm)[start:].astype(np.complex64)
    lock = synchroniser.lock(capture)
    assert np.array(lock.carriers) * FORMAT.sample_rate == pytest.approx([cfo_hz], abs=40)
    assert lock.clock_error * 1e6 == pytest.approx(ppm, abs=3)
    assert lock.origin + 2 * lock.first_path == pytest.approx(synchroniser.before - 1, abs=0.2)
    assert lock.postamble_heard

    exact = type(lock)(synchroniser.before - 1, 0, 0.0, (0.0,), True)
    sent = synchroniser.frame_symbols(clean, exact, 0.0)[: -lock.first_path]
    got = synchroniser.frame_symbols(capture, lock, lock.carriers[0])[lock.first_path :]
    for part in np.array_split(np.arange(sent.size), 20):  # each with a phase of its own
        a, b = sent[part], got[part]
        assert abs(np.vdot(a, b)) > 0.99 * np.linalg.norm(a) * np.linalg.norm(b)

    capture[len(capture) * 49 // 50 - 500 :] = air.noise(rng, 1, 1e-6)
    assert not synchroniser.lock(capture).postamble_heard
    assert synchroniser.lock(air.noise(rng, len(capture), 1.0).astype(np.complex64)) is None


@pytest.mark.parametrize(
    ("share", "quick", "tones"), [(0.1, True, 1), (0.01, False, 1), (0, False, 0)]
)
def test_how_strong_a_tone_must_be(share, quick, tones, rng):
    samples = air.noise(rng, 40000, 1 - share) + share**0.5 * np.exp(0.7j * np.arange(40000))
    assert seems_tonal(samples, 100) == quick
    assert len(remove_tones(samples.astype(np.complex64))[1]) == tones
