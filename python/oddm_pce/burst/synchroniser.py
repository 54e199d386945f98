"""From a sighting to the frame's symbols: timing, clock error and carrier offset.

Each burst is synchronised on its own, so the first is received as well as any other.

The pilot turns by `turn` radians a block, which leaves the carriers f_q = (turn / 2 pi + q) / M
cycles a symbol, for whole q. With y the symbols at f_0 and w a word, preamble or postamble:

    score[q] = sum over words and echoes d of a[d] |sum_i y[i + d] conj(w[i]) e^(-j 2 pi q i / M)|^2

where a[d] is the echo's amplitude over the strongest's, and each word's terms are scaled to a mean
of 1. On noise they are then exponential, so the score is near a log-likelihood.

Antennas share the timing and the carrier. Each counts by how well the pilot agrees on it alone, so
one that is dead, or that hears something else, is left out.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .format import BurstFormat, Layout
from .matched import ROUGH_SPAN, matched_sampler
from .search import TINY, phase_agreement, pilot_steps
from .timing import MAX_CLOCK_ERROR, Timing, TimingEstimator

MAX_CARRIER_OFFSET = 0.25  # of the symbol rate; the words are sought with the filter off by this

_THRESHOLD = 25.0  # of phase_agreement; high, as the noise that gave a sighting has a head start
_BLOCKS_PER_THRESHOLD = 3  # agreement cannot exceed the blocks, so a short frame needs a third
# Symbols each side of a sighting: for a cluster of paths, for one between samples, and, with the
# drift added, for one that a clock error moves.
_CLUSTER_WIDTH, _PATH_WIDTH = 2, 1
_HALF_SYMBOLS = (0, 0.5)  # power has twice the signal's bandwidth, so needs two samples a symbol
_ANTENNA_THRESHOLD = 5.0  # of phase_agreement; noise passes 1 time in 50, and then does little harm
_ECHOES = 8  # the strongest, by which the words are sought
_DOUBT = 6.0  # carriers whose log-likelihood is this close to the best are worth a try
_MAX_CARRIERS = 3  # each costs a whole decoding
_HEARD = 12.0  # by which a word's log-likelihood must exceed that of noise: 1 in 160,000
_RUN = 128  # symbols sampled with one filter phase; 40 ppm then leaves an error of -51 dB


@dataclass(frozen=True)
class Lock:
    """Where and at what frequency a burst lies among the samples of its capture."""

    origin: float  # the sample at which the preamble's first symbol has delay 0
    first_path: int  # the delay, in symbols, that this gives the earliest path seen
    clock_error: float  # a symbol takes 1 + this times its nominal number of samples
    carriers: tuple[float, ...]  # cycles a sample, likeliest first
    postamble_heard: bool
    antennas: tuple[int, ...] = (0,)  # those that hear it, the best first


class Synchroniser:
    """Works on captures: the samples from `before` a sighting's origin to `after` it."""

    def __init__(self, format: BurstFormat) -> None:
        frame = self._frame = format.frame
        layout = self._layout = Layout(frame)
        self._step = format.samples_per_symbol
        self._rough = matched_sampler(format.pulse, ROUGH_SPAN)
        self._exact = matched_sampler(format.pulse, format.span)
        self._words = layout.words().conj()
        self._pilot_steps = pilot_steps(layout.pilot).conj()
        self._threshold = min(_THRESHOLD, frame.doppler_bins / _BLOCKS_PER_THRESHOLD)

        drift = math.ceil(MAX_CLOCK_ERROR * frame.samples)
        self._half_widths = (_CLUSTER_WIDTH, _PATH_WIDTH, drift + _CLUSTER_WIDTH)
        self.reach = layout.gap + drift  # symbols from a sighting to the farthest echo
        self.before = (self.reach + ROUGH_SPAN) * self._step
        self.after = layout.postamble_end * self._step
        self._timing = TimingEstimator(frame, self.reach)
        windows = layout.pilot_start - self.reach + frame.delay_bins * np.arange(frame.doppler_bins)
        self._window_starts = (
            self.before + self._step * np.add.outer(windows, _HALF_SYMBOLS).ravel()
        )

    def lock(self, capture: NDArray[np.complex64]) -> Lock | None:
        """Synchronises to the burst in a conditioned capture, or finds that there is none.

        The capture may have a row for each antenna.
        """
        rows = np.atleast_2d(capture)
        each = [self._steps(row) for row in rows]
        agreements = np.array([self._agreement(steps) for steps in each])
        antennas = [int(a) for a in np.argsort(-agreements) if agreements[a] >= _ANTENNA_THRESHOLD]
        if not antennas:
            return None
        steps, agreement = each[antennas[0]], agreements[antennas[0]]
        for other in antennas[1:]:
            steps += np.float32(agreements[other] / agreement) * each[other]
        if max(agreement, self._agreement(steps) if antennas[1:] else 0) < self._threshold:
            return None

        timing = self._timing.estimate(steps)
        # The profile is that of the frame's middle, where the clock error has no effect on it.
        middle = self._layout.pilot_start + self._frame.delay_bins * len(steps) / 2
        origin = self.before + self._step * (timing.offset - timing.clock_error * middle)
        carriers, heard = self._carriers(rows[antennas], origin, timing)
        return Lock(origin, timing.first_path, timing.clock_error, carriers, heard, tuple(antennas))

    def _steps(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """A pilot's echo gives its power, turned by the carrier. Data and noise average out."""
        echoes = self._rough.sample(samples, 0.0, self._window_starts, 2 * self.reach)
        echoes = echoes.reshape(-1, len(_HALF_SYMBOLS), 2 * self.reach)  # block, half, symbol
        steps = echoes[:-1].conj()
        steps *= echoes[1:]
        steps *= self._pilot_steps[:, None, None]
        return steps

    def _agreement(self, steps: NDArray[np.complex64]) -> float:
        """A narrow window takes in less noise, and a wide one holds an echo that drifts."""
        windows = (steps[:, 0, self.reach - w : self.reach + w + 1] for w in self._half_widths)
        return max(phase_agreement(near.sum(axis=1)) for near in windows)

    def frame_symbols(
        self, capture: NDArray[np.complex64], lock: Lock, carrier: float
    ) -> NDArray[np.complex64]:
        """The frame at one sample a symbol, matched-filtered around `carrier`."""
        runs = self._layout.frame_start + np.arange(0, self._frame.samples, _RUN)
        starts = lock.origin + self._step * (runs + lock.clock_error * (runs + _RUN / 2))
        return self._exact.sample(capture, carrier, starts, _RUN).ravel()[: self._frame.samples]

    def _carriers(
        self, rows: NDArray[np.complex64], origin: float, timing: Timing
    ) -> tuple[tuple[float, ...], bool]:
        """The likely carriers, and whether the postamble is there at the first.

        The pilot gives the carrier up to a multiple of the block rate. The words pick that.
        """
        block, word = self._frame.delay_bins, self._layout.word
        block_rate = 1 / (block * self._step)
        fraction = timing.turn / (2 * math.pi) * block_rate
        delays = np.argsort(-timing.powers)[:_ECHOES]
        places = np.array([0, self._layout.postamble_start]) * (1 + timing.clock_error)
        starts, length = origin + self._step * places, word + len(timing.powers)
        heard = np.array([self._rough.sample(row, fraction, starts, length) for row in rows])
        products = heard[..., delays[:, None] + np.arange(word)] * self._words[:, None]
        spectra = np.sum(np.abs(np.fft.fft(products)[..., :: word // block]) ** 2, axis=0)
        spectra /= spectra.mean(axis=(1, 2), keepdims=True) + TINY
        weights = np.sqrt(timing.powers[delays] / timing.powers[delays[0]])

        most = math.ceil(MAX_CARRIER_OFFSET * block)
        multiples = np.arange(-most, most + 1)
        by_word = np.einsum("wdq,d->wq", spectra, weights)[:, multiples]
        score = by_word.sum(axis=0)
        ranked = np.argsort(-score)[:_MAX_CARRIERS]
        likely = ranked[score[ranked] >= score[ranked[0]] - _DOUBT]
        carriers = tuple(float(fraction + multiple * block_rate) for multiple in multiples[likely])
        return carriers, bool(by_word[1, ranked[0]] > weights.sum() + _HEARD)
