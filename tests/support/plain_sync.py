"""The synchroniser's kernels in plain NumPy, from the equations in include/oddm_pce/sync."""

import math
from itertools import pairwise

import numpy as np


def phasors(values):
    return values / np.abs(values)


def pilot_search(frame, layout, stretch):
    """Where the frame's first pilot arrives in the stretch, and the evidence."""
    block = frame.delay_bins
    profile = (np.arange(block) < frame.data_rows).astype(float)
    profile[layout.pilot_row] = abs(layout.pilot[0]) ** 2
    profile = np.roll(profile - profile.mean(), -layout.pilot_row)
    fold = np.sum(np.abs(stretch.reshape(-1, block)) ** 2, axis=0)
    fit = np.array([np.roll(fold, -m) @ profile for m in range(block)])

    columns = np.argsort(-fit)[:5]
    weights = np.maximum(fit[columns] / fit.max(), 0) ** 2
    best = columns[0]
    columns = best + (columns - best + block // 2) % block - block // 2
    echoes = stretch[np.arange(1, len(stretch) // block - 1)[:, None] * block + columns]
    turns = phasors((echoes[1:] * echoes[:-1].conj()) @ weights)
    known = phasors(layout.pilot[1:] * layout.pilot[:-1].conj())
    agreement = np.abs(np.correlate(known, turns, "full")) ** 2 / len(turns)
    return best + (len(turns) - agreement.argmax()) * block, agreement.max()


def timing(frame, steps):
    """The turn, the clock error, and the place of the strongest echo in the window, in symbols."""
    count, _, width = steps.shape
    parts = max(math.ceil(2 * 100e-6 * frame.samples), 6)
    edges = np.linspace(0, count, parts + 1).astype(int)
    times = (edges[:-1] + edges[1:] - count) / 2 * frame.delay_bins
    sums = np.stack([steps[a:b].sum(axis=0).T.ravel() for a, b in pairwise(edges)])
    turn = np.angle(sums.sum(axis=0) @ np.abs(sums.sum(axis=0)))
    spectra = np.fft.rfft((sums * np.exp(-1j * turn)).real)
    shear = 2j * np.pi * np.outer(times, np.fft.rfftfreq(2 * width, 1 / 2))

    def profile(error):
        return np.fft.irfft(np.sum(spectra * np.exp(error * shear), axis=0), 32 * width)

    error = max(np.arange(-200, 201) * 0.5e-6, key=lambda e: np.sum(profile(e) ** 2))
    taps = profile(error).reshape(-1, 32)
    phase = np.sum(taps**2, axis=0).argmax()
    return turn, error, taps[:, phase].argmax() + phase / 32


def beacon_evidence(symbols, first, period, word):
    """The evidence and the turn of a beacon that begins at `first`."""
    steps = symbols[period:] * symbols[:-period].conj()
    words = steps[first + period * np.arange(4)[:, None] + np.arange(word)]
    total = np.array([1, 1, -1, -1]) @ words.sum(axis=1)
    return abs(total) ** 2 / np.sum(np.abs(words) ** 2), np.angle(total)


def without_quiet_dc(samples, block):
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    return samples - np.average(blocks.mean(axis=0), weights=1 / np.sum(abs(blocks) ** 2, axis=0))
