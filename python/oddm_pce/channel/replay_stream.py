"""A measured response on an endless stream."""

import itertools
import math
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .paths import REACH, Paths, raised_cosine
from .replay import Complex, Replay
from .stream import ChannelStream, Streamable

_PIECE = 1 << 14  # samples worked on at once
_SHORT = 32  # samples between knots, under which a convolution for each would cost more


class ReplayStream(ChannelStream):
    """Plays one record in a loop. Its `latency` covers the most that the paths ever come early."""

    def __init__(self, replay: Replay, rate: float, seed: int, samples_per_symbol: int) -> None:
        super().__init__(Paths([0], [0], [0]), seed, samples_per_symbol)
        self._replay, self._rate = replay, rate
        self._antennas, self._has_rows = replay.antennas, replay.antennas > 1
        self._record = seed % len(replay.response.gains)
        self._grid = replay.grid(rate)
        endless = replay.duration_s == math.inf
        self._lap = 2**62 if endless else max(round(replay.duration_s * rate), 1)
        advance, _ = replay.motion(np.linspace(0, 1 if endless else replay.duration_s, 1 << 16))
        self._moves = bool(advance.any())
        if self._moves and endless:
            raise ValueError("a response whose delays drift needs more than one time")
        margin = self._moves * 2 * REACH  # the interpolation's, and as much between the times tried
        self.latency = REACH + margin + math.ceil(advance.max() * rate)
        most = int(self._grid[-1]) + margin - math.floor(advance.min() * rate)
        self._history = np.zeros(most + self.latency, np.complex64)

    def retune(self, channel: Streamable) -> None:
        raise ValueError("a measured response cannot be retuned")

    def _fill(
        self, received: NDArray[np.complex64], window: NDArray[np.complex64], at: int
    ) -> None:
        count = received.shape[1]
        first, done = at + self.latency + count - len(window), 0
        while done < count:
            lap, place = divmod(at + done, self._lap) if at + done >= 0 else (0, at + done)
            if lap == 1 and place == 0:
                warnings.warn(
                    f"the response lasts {self._replay.duration_s:.4g} s, and starts again after "
                    "that with a jump",
                    stacklevel=1,
                )
            size = min(count - done, _PIECE, self._lap - place)
            origin = lap * self._lap - first  # where in the window this lap began
            received[:, done : done + size] = self._piece(window, origin, place, size)
            done += size

    def _piece(self, window: NDArray[np.complex64], origin: int, place: int, size: int) -> Complex:
        times = np.arange(place, place + size)
        advance, phase = self._replay.motion(np.maximum(times, 0) / self._rate)
        if not self._moves:
            return np.asarray(self._filtered(window, origin, place, size) * np.exp(1j * phase.T))
        wanted = times + advance.T * self._rate
        near = np.ceil(wanted).astype(int)[..., None] + np.arange(-REACH, REACH)
        low = near.min()
        rows = self._filtered(window, origin, low, near.max() + 1 - low)
        around = np.array([row[index - low] for row, index in zip(rows, near, strict=True)])
        moved = np.sum(around * raised_cosine(near - wanted[..., None]), axis=2)
        return np.asarray(moved * np.exp(1j * phase.T))

    def _filtered(self, window: NDArray[np.complex64], origin: int, low: int, size: int) -> Complex:
        """The taps' output. Between two knots it is a cubic whose terms are convolutions."""
        from scipy import signal

        grid, seconds = self._grid, np.arange(low, low + size) / self._rate
        spline = self._replay.spline(self._record, seconds[0], seconds[-1], grid, self._rate)
        sent = window[origin + low - int(grid[-1]) : origin + low + size - int(grid[0])]
        if self._replay.response.time_rate_hz * _SHORT > self._rate:
            past = sliding_window_view(sent, len(grid))[:, ::-1]
            return np.asarray(np.einsum("tal,tl->at", spline(seconds), past))
        output = np.zeros((self._antennas, size), complex)
        edges = [0, *np.searchsorted(seconds, spline.x[1:-1]), size]
        for knot, (start, stop) in enumerate(itertools.pairwise(edges)):
            if stop > start:
                part = sent[None, None, start : stop + len(grid) - 1]
                filters = spline.c[:, knot].reshape(1, -1, len(grid))
                terms = signal.fftconvolve(part, filters, "valid", axes=2)
                terms = terms.reshape(-1, self._antennas, stop - start)
                for term in terms:  # Horner's rule
                    output[:, start:stop] *= seconds[start:stop] - spline.x[knot]
                    output[:, start:stop] += term
        return output
