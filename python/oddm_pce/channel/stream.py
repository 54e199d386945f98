"""A channel on an endless stream that has no frames."""

import threading
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .paths import Paths, delay_range, multipath_kernels
from .randomness import add_noise_in_place, noise_variance


class Streamable(Protocol):
    """A `Channel`, as far as a stream needs to know it."""

    def stream(self) -> "ChannelStream": ...


class ChannelStream:
    """Made by `Channel.stream()`. Its output does not depend on how the input is cut.

    paths: the channel, in samples of the stream, with t = 0 at the first.
    latency: a delay between samples needs samples still to come, so the output is that of
        `paths.apply`, this many samples late. It is 0 for whole delays and at most 15.
        A measured response has no `paths`, and may need a longer latency.
    """

    def __init__(self, paths: Paths, seed: int, samples_per_symbol: int) -> None:
        least, most = delay_range(paths)
        self.paths = paths
        self.latency = max(0, -least)
        self._antennas, self._has_rows = paths.antennas, paths.gains.ndim == 2
        self._seed = seed
        self._samples_per_symbol = samples_per_symbol
        self._kernels = multipath_kernels(paths)
        self._history = np.zeros(most + self.latency, np.complex64)
        self._position = 0
        self._lock = threading.Lock()

    def push(self, samples: ArrayLike, snr_db: float = np.inf) -> NDArray[np.complex64]:
        """As many samples out as went in, in a row for each antenna if there are several."""
        sent = _checks.complex_array("samples", samples)
        if sent.ndim != 1:
            raise ValueError(f"samples has shape {sent.shape}; a stream has one axis")
        variance = noise_variance(snr_db) * self._samples_per_symbol
        with self._lock:
            start = self._position
            window = np.concatenate([self._history, sent])
            self._history = window[sent.size :].copy()
            self._position += sent.size
            received = np.empty((self._antennas, sent.size), np.complex64)
            self._fill(received, window, start - self.latency)
        add_noise_in_place(received, variance, self._seed, 0, start)
        return received if self._has_rows else received.reshape(-1)

    def _fill(
        self, received: NDArray[np.complex64], window: NDArray[np.complex64], at: int
    ) -> None:
        """The output from time `at` on. The input in `window` ends `latency` samples after it."""
        first = at + self.latency + received.shape[1] - window.size
        for kernel, row in zip(self._kernels, received, strict=True):
            kernel.apply(window, first, row, at)
        self.paths.drift(received, at)

    def retune(self, channel: Streamable) -> None:
        """Carry on with the Dopplers of `channel`, at another speed say, with no jump in gain."""
        other = channel.stream().paths
        if not np.array_equal(other.delays, self.paths.delays):
            raise ValueError("a stream can only be retuned to a channel with the same delays")
        with self._lock:
            elapsed = self._position - self.latency - other.delays
            cycles = (self.paths.dopplers - other.dopplers) * elapsed
            self.paths = other.with_gains(self.paths.gains * np.exp(2j * np.pi * cycles))
            self._kernels = multipath_kernels(self.paths)
