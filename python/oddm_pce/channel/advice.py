"""Settings that run but cannot work, and what would; docs/estimation.md gives the limits."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..waveform import Frame
from .paths import REACH, Paths, raised_cosine

# The estimator's bounds on its work.
MAX_SEARCHED_DELAY = 1024  # samples
MAX_DOPPLER_SPREAD_BINS = 192

POWER_TOLERANCE_DB = 3.1  # two paths of gain 1 are still an ordinary thing to write
MAX_DOPPLER = 0.5  # cycles a block: the pilot samples each tap once a block
MAX_FILLED = 0.5  # of the Doppler bins, since their median is taken for the noise
BINS_PER_DOPPLER = 2  # that one Doppler between bins fills
ADVISED_DOPPLER = 0.2  # cycles a block; both signs together stay under MAX_FILLED
CELLS_PER_TAP = 4  # the Doppler cells that a slow tap keeps, each with its share of interference
# Errors at 35 dB were measured to begin where the pilot's estimate is off by more than
# -(11 dB + 3 dB for each information bit of a symbol). Past 25 dB, later passes make up the rest.
PILOT_MARGIN_DB, DB_PER_BIT, MOST_NEEDED_DB = 11, 3, 25
ADVISED_MARGIN = 4  # advice aims at a quarter of the error that would be warned of

Floats = NDArray[np.float64]


def power_advice(paths: Paths) -> Iterator[str]:
    """For fixed paths. Those with the same delay and Doppler add as amplitudes."""
    _, same = np.unique(paths.delays + 1j * paths.dopplers, return_inverse=True)
    gains = np.zeros((same.max() + 1, paths.antennas), complex)
    np.add.at(gains, same, np.atleast_2d(paths.gains).T)
    amplitude = math.hypot(*np.abs(gains).ravel()) / math.sqrt(paths.antennas)
    if amplitude <= 1e-9 * np.abs(paths.gains).max():  # no more than rounding leaves
        yield "the fixed paths have no power, or cancel; give them a total power of 1"
    elif abs(db := 20 * math.log10(amplitude)) > POWER_TOLERANCE_DB:
        yield (
            f"the fixed paths have a total power of {db:+.1f} dB, but the SNR assumes 0 dB, so the "
            f"true SNR is {abs(db):.1f} dB {'higher' if db > 0 else 'lower'} than stated; divide "
            f"the gains by {amplitude:.4g}"
        )


def doppler_advice(
    frame: Frame, lowest: float, highest: float, count: int, symbol_rate: float
) -> Iterator[str]:
    """For `count` Dopplers from `lowest` to `highest`, in cycles a symbol."""
    largest, bins = max(-lowest, highest), frame.doppler_bins
    block_rate = symbol_rate / frame.delay_bins
    filled = min((highest - lowest) * frame.delay_bins * bins, BINS_PER_DOPPLER * count)
    advised = ADVISED_DOPPLER
    if filled > MAX_DOPPLER_SPREAD_BINS:
        advised = min(advised, ADVISED_DOPPLER / MAX_FILLED * MAX_DOPPLER_SPREAD_BINS / bins)
    if largest * frame.delay_bins >= MAX_DOPPLER:
        problem = f"is past the {MAX_DOPPLER * block_rate:.4g} Hz that the pilot can follow"
    elif filled > (most := min(MAX_FILLED * bins, MAX_DOPPLER_SPREAD_BINS)):
        problem = f"fills {filled:.0f} Doppler bins, and the estimator is made for {most:.0f}"
    else:
        return
    yield (
        f"a Doppler of up to {largest * symbol_rate:.4g} Hz {problem}, so errors can remain at any "
        f"SNR with an estimated channel; keep the Doppler under {advised * block_rate:.4g} Hz, or "
        f"raise symbol rate / delay_bins to {largest * symbol_rate / advised:.4g} Hz"
    )


def delay_advice(frame: Frame, delays: Floats, powers: Floats, roll_off: float) -> Iterator[str]:
    """For paths of the given mean powers, with delays in symbols."""
    if delays.max() > MAX_SEARCHED_DELAY:
        yield (
            f"a path is {delays.max():.5g} symbols late, but the channel estimator looks no "
            f"further than {MAX_SEARCHED_DELAY}; lower the symbol rate or the delay spread"
        )
        return
    if not 0 < powers.sum() < np.inf:
        return
    near = np.floor(delays)[:, None] + np.arange(-REACH, REACH + 1)
    shares = raised_cosine(near - delays[:, None], roll_off) ** 2 * (powers / powers.sum())[:, None]
    taps = np.bincount((near + REACH).astype(int).ravel(), shares.ravel()).astype(float)

    bits = frame.info_bits_per_symbol
    bearable = 10 ** (-min(PILOT_MARGIN_DB + DB_PER_BIT * bits, MOST_NEEDED_DB) / 10)
    if _pilot_error(frame, taps) <= bearable:
        return
    enough = next(
        (f for f in _longer_frames(frame) if _pilot_error(f, taps) <= bearable / ADVISED_MARGIN),
        None,
    )
    cure = "use a lower modulation or code rate"
    if enough is not None:
        zero_rows = enough.max_delay
        cure = f"use {zero_rows} zero rows (delay_bins={enough.delay_bins}), or {cure}"
    cause = ", which delays between samples spread" if np.any(delays != np.rint(delays)) else ""
    yield (
        f"{frame.max_delay} zero rows are too few to keep the pilot clear of the data's echoes"
        f"{cause}, so errors can remain at any SNR with an estimated channel; {cure}"
    )


def _pilot_error(frame: Frame, taps: Floats) -> float:
    """The share of the channel's power that the pilot alone gets wrong, without noise.

    `taps` holds the powers p[l] from l = -REACH on. Data brings I[m] = sum_l p[l] data[m - l] to
    row m. Tap l is read in row pilot + l, with an error of I CELLS_PER_TAP / (N pilot power), or
    else is dropped, with an error of p[l].
    """
    ((row, pilot),) = frame.known_rows.items()
    data = (row + np.arange(1 - taps.size, taps.size)) % frame.delay_bins < frame.data_rows
    interference = np.convolve(data, taps, "valid")
    errors = interference * CELLS_PER_TAP / np.vdot(pilot, pilot).real
    return float(np.minimum(taps, errors).sum())


def _longer_frames(frame: Frame) -> Iterator[Frame]:
    """Frames with the same data rows and ever more zero rows, while they are allowed."""
    zero_rows = frame.max_delay
    while True:
        zero_rows += 1 + zero_rows // 16
        try:
            yield Frame(
                code=None,
                delay_bins=frame.data_rows + zero_rows,
                data_rows=frame.data_rows,
                doppler_bins=frame.doppler_bins,
                pilot=True,
            )
        except ValueError:
            return
