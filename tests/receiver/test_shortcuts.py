"""What the refined receiver leaves out costs little, and nothing where it would cost more.

An uncoded frame takes no shortcuts, and test_detectors.py holds its filter to a dense solve.
"""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.loop import SdfLoop
from hypothesis import example, given
from hypothesis import strategies as st

ROWS, BLOCKS = 100, 18
CODED = oddm.Frame(code="nr-3600-1/2", scheme="sce")
UNCODED = oddm.Frame(code=None, doppler_bins=BLOCKS)
PAPER = [0, 1, 2, 3, 5, 8, 13, 19], [0, -4, -6, -3, -11, -9, -14, -19]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def channel(delays, powers_db, doppler, seed=0, antennas=1):
    """Taps of unit energy, each with a Doppler of its own."""
    rng = np.random.default_rng(seed)
    gains = 10 ** (np.array(powers_db) / 20) * np.exp(7j * rng.random((antennas, len(delays))))
    gains /= np.linalg.norm(gains[0])
    dopplers = rng.permutation(np.linspace(-doppler, doppler, len(delays)))
    return oddm.TapResponse(delays, dopplers, gains[:, :, None] * np.eye(len(delays)))


def passes(frame, taps, noise, doubt, **options):
    """Estimates and variances of a pass down and one up, with honest feedback of varied doubt."""
    rng = np.random.default_rng(1)
    variances = doubt * rng.uniform(0.7, 1.3, (ROWS, 1))
    variances[3:5] = 0
    means = np.sqrt(1 - variances) * gaussian(rng, ROWS, BLOCKS)
    grid = np.zeros((frame.delay_bins, BLOCKS), complex)
    grid[:ROWS] = means + np.sqrt(variances) * gaussian(rng, ROWS, BLOCKS)
    received = taps.apply(grid.T.ravel())
    loop = SdfLoop(frame, **options)
    loop.start(received + np.sqrt(noise) * gaussian(rng, *received.shape))
    loop.set_channel(taps, noise)
    found = []
    for reverse in (False, True):
        loop.begin_pass(reverse)
        for row in np.flatnonzero(loop.variances())[:: -1 if reverse else 1]:
            found.append(loop.detect(row))
            loop.feed_back(row, means[row], variances[row, 0])
    return tuple(np.array(part) for part in zip(*found, strict=True))


def cost(taps, snr_db, fails, **options):
    """The error that the shortcuts add to each estimate over its own, and the variances' ratios."""
    noise = 10 ** (-snr_db / 10)
    doubt = min(0.6, 2 * noise) if fails else 0
    exact, variances = passes(UNCODED, taps, noise, doubt, **options)
    quick, claimed = passes(CODED, taps, noise, doubt, **options)
    # The receiver weighs an estimate by 1 / (1 + variance), so a sample never heard does no harm.
    miss = quick / (1 + claimed) - exact / (1 + variances)
    return abs(miss) ** 2 * (1 + 1 / variances), claimed / variances


def check_small(added, ratios):
    assert 10 * np.log10(1 + added.mean()) < 0.05
    assert 10 * np.log10(1 + added.mean(axis=0).max()) < 0.1, "one block suffers"
    assert abs(np.log(ratios).mean()) < 0.04


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize("snr_db", [0, 12])
def test_the_papers_channel_takes_them_at_little_cost(snr_db, fails, simd_target):
    added, ratios = cost(channel(*PAPER, 1e-4), snr_db, fails)
    assert added.mean() > 1e-6
    check_small(added, ratios)


@pytest.mark.parametrize("snr_db", [0, 10, 20, 30])
@pytest.mark.parametrize("delays", [[0, 1], [0, 19], [0, 15, 30], [-6, 0], [-3, 2, 29]])
def test_equal_paths_whose_factor_settles_late(delays, snr_db):
    check_small(*cost(channel(delays, [0] * len(delays), 5e-5), snr_db, fails=False))


@given(
    delays=st.sets(st.integers(-4, 28), min_size=1, max_size=14),
    decay_db=st.sampled_from([0, 0.7, 3]),
    doppler=st.sampled_from([0, 1e-4, 3e-4, 1e-3, 1e-2]),
    snr_db=st.integers(-3, 30),
    fails=st.booleans(),
    antennas=st.integers(1, 2),
)
@example(delays={-2, 5, 6}, decay_db=3, doppler=1e-4, snr_db=27, fails=False, antennas=1)
@example(delays={8, 14}, decay_db=3, doppler=1e-3, snr_db=25, fails=True, antennas=1)
def test_any_channel(delays, decay_db, doppler, snr_db, fails, antennas):
    delays = np.array(sorted(delays))
    taps = channel(delays, -decay_db * abs(delays), doppler, snr_db + 3, antennas)
    check_small(*cost(taps, snr_db, fails))


@pytest.mark.parametrize(("doppler", "snr_db"), [(1e-2, 10), (3e-4, 35)])
def test_they_fade_out_at_a_high_doppler_or_snr(doppler, snr_db):
    added, ratios = cost(channel(*PAPER, doppler), snr_db, fails=False)
    assert added.mean() < 1e-3
    assert ratios == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("options", [{"refine": False}, {"detector": "window-mmse"}])
def test_the_unrefined_filters_take_none(options):
    added, ratios = cost(channel(*PAPER, 1e-4), 3, fails=True, **options)
    assert not added.any() and (ratios == 1).all()


@pytest.mark.parametrize(("snr_db", "tries"), [(-2, 1), (0.7, 3)])
def test_a_failed_word_is_retried_only_if_within_capacity(snr_db, tries):
    """With 4QAM, a code of rate 1/2 reaches capacity at 0.2 dB. One iteration closes no word."""
    frame = oddm.Frame(code="wifi-1944-1/2", delay_bins=5, data_rows=4)
    paths, noise = oddm.Paths([1], [0], [0]), oddm.noise_variance(snr_db)
    sent = oddm.Transmitter(frame).transmit(oddm.frame_bits(0, 0, frame.info_bits))
    receiver = oddm.Receiver(frame, passes=1, iterations=1)
    out = receiver.receive(oddm.add_noise(sent, noise, 0, 0), paths, noise)
    assert (out.open_after_pass, out.decodes) == ([4], [4 * tries])
