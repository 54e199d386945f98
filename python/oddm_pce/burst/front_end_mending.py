"""Decodes a frame that the front end has cut holes into.

Between passes the receiver says what it expects to have heard. That is pulse-shaped and given the
capture's holes, and what they take from it is put back into the symbols. Clipped values are
raised to their mean under it. docs/interference.md gives the whole scheme.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.burst import Excision, Sampler
from ..receiver import Receiver, Reception
from ..receiver.estimation import Expectation, Mended, MendingEstimator
from ..waveform import Frame, Pulse
from ..waveform.pulse import root_raised_cosine
from .antennas import with_equal_noise
from .effort import Effort, effort_for, undecoded
from .format import BurstFormat
from .front_end import Samples, stacked
from .front_end_leftovers import leftover_notches, leftover_weights
from .front_end_report import Harm, described
from .matched import matched_sampler

_RUN = 128  # symbols with one phase of a filter, as in the synchroniser
_PHASES = 128  # of the shaping filter; rounding to these leaves an error of -47 dB
_MAX_RETRIES = 4  # each costs a whole decoding
_PROGRESS = 0.8  # a retry that leaves more than this share of the open rows open is the last
_LEAST_LOSS = 1e-4  # of our own band; a notch that takes less is someone else's channel
_BAND_POINTS = 256  # across our own band, at which the notches' losses are kept


class Placement(NamedTuple):
    """Where a frame lies among the samples of its capture."""

    first: float  # the sample of its first symbol
    period: float  # samples a symbol, by the receiver's clock
    carrier: float  # cycles a sample


class Decoder:
    """It keeps no state, so threads may share one."""

    def __init__(self, format: BurstFormat, receiver: Receiver, trace: bool = False) -> None:
        self._format, self._receiver, self._trace = format, receiver, trace
        self._filters = _Filters(format.pulse)
        self._weighs = bool(receiver.settings()["refine"])

    def attempts(
        self,
        symbols: Samples,
        samples: Sequence[Samples],
        records: Sequence[Excision | None],
        placement: Placement,
        hurry: bool = False,
    ) -> Iterator[tuple[Reception, dict[str, Any] | None]]:
        """Receptions, each with the report of what was excised. Stop at one that passes its CRC.

        For each antenna: the frame's symbols, the cleaned capture, and its record if it has one.
        """
        frame = self._receiver.frame
        parts = zip(symbols, samples, records, strict=True)
        antennas = [_Antenna(frame, self._filters, placement, *part) for part in parts]
        source = MendingEstimator(frame, _Mender(frame, symbols, antennas), self._weighs)
        centre = placement.carrier * self._format.samples_per_symbol
        before = frame.codewords
        for attempt in range(1 + _MAX_RETRIES):
            if attempt and not source.try_again(afresh=attempt == 1):
                return
            effort = effort_for(frame, *source.found(), hurry)
            if effort is Effort.NONE and not self._trace:
                reception = undecoded(frame, *source.found())
            else:
                source.hopeless |= effort is not Effort.FULL
                reception = self._receiver.receive_from(source, trace=self._trace)
            yield reception, described([a.harm for a in antennas], centre, self._format.symbol_rate)
            still_open = reception.open_after_pass[-1]
            # With none open, the caller has found a wrong codeword, which a hidden pulse can make.
            if hurry or (attempt and still_open > _PROGRESS * before):
                return
            before = still_open if attempt else frame.codewords


class _Filters:
    """Between a frame's symbols and its capture's samples."""

    def __init__(self, pulse: Pulse) -> None:
        self.step = pulse.samples_per_symbol
        self._matched = matched_sampler(pulse, pulse.span)
        offsets = np.arange(-pulse.span, pulse.span + 1) - np.arange(_PHASES)[:, None] / _PHASES
        self._shaper = Sampler(root_raised_cosine(offsets, pulse.roll_off).astype(np.float32), 1)

    def shape(self, symbols: Samples, at: Placement, length: int) -> Samples:
        run = _RUN * self.step
        firsts = np.arange(0, length, run)
        middles = np.add.outer(firsts + run / 2 - at.first, np.arange(self.step)) / at.period
        shaped = self._shaper.sample(symbols, 0.0, middles.ravel() - _RUN / 2, _RUN)
        shaped = shaped.reshape(-1, self.step, _RUN).swapaxes(1, 2).reshape(-1, run)
        shaped *= np.exp(2j * np.pi * at.carrier * np.arange(run)).astype(np.complex64)
        shaped *= np.exp(2j * np.pi * at.carrier * firsts[:, None]).astype(np.complex64)
        return shaped.ravel()[:length]

    def match(self, samples: Samples, at: Placement, count: int) -> Samples:
        starts = at.first + at.period * (np.arange(0, count, _RUN) + _RUN / 2)
        starts -= self.step * _RUN / 2
        return self._matched.sample(samples, at.carrier, starts, _RUN).ravel()[:count]


class _Antenna:
    """One antenna's symbols and holes. `harm` holds those that were last mended."""

    def __init__(
        self,
        frame: Frame,
        filters: _Filters,
        at: Placement,
        symbols: Samples,
        samples: Samples,
        record: Excision | None,
    ) -> None:
        self._frame, self._filters, self._at = frame, filters, at
        self._symbols, self._samples, self._record = symbols, samples, record
        self._known = self.harm = Harm()
        if record is None:
            return
        losses = weights = None
        if not record.notches.empty:
            every = record.notches.losses()
            own = at.carrier + np.linspace(-0.5, 0.5, _BAND_POINTS + 1) / at.period
            losses = _means_between(every, own + 0.5)
            losses = losses if losses.mean() > _LEAST_LOSS else None
        if (blanked := record.blanked).size:
            times = (at.first + at.period * np.arange(len(symbols)) + 0.5) / filters.step - 0.5
            kept = np.interp(times, np.arange(len(blanked)), blanked == 0, left=0, right=0)
            weights = (kept**2).astype(np.float32) if kept.min() < 1 else None
        clipped = (record.clipped_high.size + record.clipped_low.size) / (2 * len(samples))
        left = record.kept if record.has_holes else 1.0
        self._known = self.harm = Harm(losses, weights, clipped, left)

    def mend(self, expectation: Expectation | None, refill: bool) -> Samples:
        """The expectation is for this antenna alone."""
        if expectation is None:
            return self._unfilled()
        expected = expectation.samples[0]
        residual = self._refilled(expected) - expected
        notches = leftover_notches(self._frame, residual, expectation)
        residual = notches.apply(residual)
        losses = None
        if not notches.empty:
            losses = _means_between(notches.losses(), np.linspace(0, 1, _BAND_POINTS + 1))
        self.harm = self._known.joined(losses, leftover_weights(self._frame, residual, expectation))
        return np.asarray(expected + residual) if refill else notches.apply(self._unfilled())

    def _unfilled(self) -> Samples:
        return self._refilled(np.zeros_like(self._symbols)) if self.harm.clipped else self._symbols

    def _refilled(self, expected: Samples) -> Samples:
        if self._record is None or not self._known.in_band:
            return self._symbols
        whole = self._filters.shape(expected, self._at, len(self._samples))
        holed = self._record.apply(whole)
        whole -= holed
        if self._known.clipped:
            _raise_clipped(self._record, self._samples - holed, whole)
        return self._symbols + self._filters.match(whole, self._at, len(expected))


class _Mender:
    """All antennas, scaled to equal noise."""

    def __init__(self, frame: Frame, symbols: Samples, antennas: list[_Antenna]) -> None:
        self._antennas, self._gains = antennas, [1.0]
        if len(antennas) > 1:
            equal = np.linalg.norm(with_equal_noise(frame, symbols), axis=1)
            plain = np.maximum(np.linalg.norm(symbols, axis=1), 1e-15)
            self._gains = np.maximum(equal / plain, 1e-15).tolist()

    def __call__(self, expectation: Expectation | None, refill: bool) -> Mended:
        rows = []
        for index, (antenna, gain) in enumerate(zip(self._antennas, self._gains, strict=True)):
            row = antenna.mend(expectation and expectation.at_antenna(index, 1 / gain), refill)
            rows.append(row if gain == 1 else row * gain)
        harms = [antenna.harm for antenna in self._antennas]
        weights = None
        if any(harm.weights is not None for harm in harms):
            whole = np.ones(len(rows[0]), np.float32)
            weights = np.array([whole if h.weights is None else h.weights for h in harms])
        lost = sum(harm.band_share for harm in harms) / len(harms)
        return Mended(stacked(rows), weights, lost, any(harm.in_band for harm in harms))


def _raise_clipped(record: Excision, unexplained: Samples, change: Samples) -> None:
    """Adds to `change` the mean of what each clipped value lost.

    If it was expected to lose m, give or take s, and cannot have gained, that mean is
    m + s pdf(m / s) / cdf(m / s).
    """
    from scipy.special import erfcx

    parts = unexplained.view(np.float32)
    deviation = max(float(parts.std()), 1e-6)
    for places, sign in ((record.clipped_high, 1), (record.clipped_low, -1)):
        loss = -sign * parts[places].astype(np.float64)
        loss += deviation * math.sqrt(2 / math.pi) / erfcx(-loss / (deviation * math.sqrt(2)))
        change.view(np.float32)[places] += sign * loss


def _means_between(values: NDArray[np.float32], edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean of values that fill 0 to 1 and repeat, between edges from -1 to 2."""
    places = (edges + 1) * len(values) + 0.5
    sums = np.cumsum(np.concatenate([[0], np.tile(values, 3)]))
    return np.asarray(np.diff(np.interp(places, np.arange(len(sums)), sums)) / np.diff(places))
