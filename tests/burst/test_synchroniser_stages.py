"""The synchroniser's stages, each on input whose answer is known exactly."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce._kernels import sync
from gnuradio.oddm_pce.burst.format import Layout
from gnuradio.oddm_pce.burst.front_end import Sifter
from gnuradio.oddm_pce.burst.search import Search
from gnuradio.oddm_pce.burst.synchroniser import Synchroniser
from support import plain_sync
from support.bursts import burst_format, stream

from benchmarks.studies import air

FORMAT = burst_format()


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.mark.parametrize("seed", range(4))
def test_the_pilot_search_follows_its_equations(seed):
    rng, search, layout = np.random.default_rng(seed), Search(FORMAT), Layout(FORMAT.frame)
    samples = np.convolve(stream(FORMAT, [700]), air.noise(rng, 20, 1 / 20), "same")
    symbols = Sifter(FORMAT, 1).push(np.complex64([air.with_noise(FORMAT, samples, 3, rng)]))
    stretch = symbols[0, 3000:][: search.length]
    place, evidence = plain_sync.pilot_search(FORMAT.frame, layout, stretch)
    sighting = search.examine(stretch, 0)
    assert sighting.origin == 2 * (place - layout.pilot_start)
    assert sighting.evidence == pytest.approx(evidence, rel=1e-3)


@pytest.mark.parametrize("cut", [1, 97, 5000])
def test_the_beacon_search_follows_its_equations_however_the_stream_is_cut(cut, rng):
    period, word, first = 128, 64, 960
    symbols = air.noise(rng, 5000, 0.5)
    for index, sign in enumerate([1, 1, 1, -1, 1]):
        symbols[first + index * period :][:word] += sign * np.exp(1j * np.arange(word) ** 2)
    symbols = np.complex64([symbols * np.exp(0.01j * np.arange(5000))])
    search = sync.BeaconSearch(period, word, 1, 20)
    (found,) = [s for at in range(0, 5000, cut) for s in search.push(symbols[:, at : at + cut])]
    assert found.symbol == pytest.approx(first, abs=word / 4)
    expected = plain_sync.beacon_evidence(symbols[0], found.symbol, period, word)
    assert (found.evidence, found.turn) == pytest.approx(expected, rel=1e-3)
    assert found.turn == pytest.approx(0.01 * period, abs=0.2)


def test_dc_is_judged_by_the_quiet_columns(rng):
    samples = np.complex64(air.noise(rng, 6450, 1.0) * np.resize([1] * 50 + [0.1] * 14, 6450) + 0.1)
    expected = plain_sync.without_quiet_dc(samples, 64)
    sync.remove_quiet_dc(samples, 64)
    np.testing.assert_allclose(samples, expected, atol=1e-5)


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


def timing(frame, steps, deviation=0.0):
    count, _, width = steps.shape
    estimator = sync.TimingEstimator(count, frame.delay_bins, width // 2, frame.max_delay)
    return estimator.estimate(steps.astype(np.complex64), deviation)


@pytest.mark.parametrize(("ppm", "delay", "turn"), [(0, 0, 0), (63, 3.3, 2.5), (-88, -5.72, -1)])
def test_timing_finds_the_slope_phase_and_turn_of_two_echoes(ppm, delay, turn):
    frame, reach = oddm.Frame(pilot=True), 40
    times = (np.arange(frame.doppler_bins - 1) - (frame.doppler_bins - 2) / 2) * frame.delay_bins
    places = np.arange(-reach, reach) + np.array([[0], [0.5]])
    apart = places - delay - ppm * 1e-6 * times[:, None, None]
    steps = (np.sinc(apart) ** 2 + 0.25 * np.sinc(apart - 12) ** 2) * np.exp(1j * turn)
    offset, clock_error, found_turn, powers, first_path = timing(frame, steps)
    assert clock_error * 1e6 == pytest.approx(ppm, abs=0.5)
    assert found_turn == pytest.approx(turn, abs=1e-5)
    assert first_path == 5  # a quarter of the 20 rows that the echoes leave spare
    assert offset + 5 == pytest.approx(delay, abs=0.02)
    expected = np.eye(33)[5] + 0.25 * np.eye(33)[17]
    # The drift within a part is not undone, and takes up to 5% off a peak.
    np.testing.assert_allclose(np.array(powers) / len(times), expected, rtol=0.04, atol=0.02)

    steps += air.noise(np.random.default_rng(1), steps.size, 0.3).reshape(steps.shape)
    offset, clock_error, found_turn, powers, _ = timing(frame, steps, deviation=4.4)
    plain_turn, plain_error, place = plain_sync.timing(frame, steps)
    assert found_turn == pytest.approx(plain_turn, abs=1e-4)
    assert clock_error == pytest.approx(plain_error, abs=1e-6)
    assert reach + offset + np.argmax(powers) == pytest.approx(place, abs=0.04)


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
