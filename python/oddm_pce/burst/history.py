"""The latest part of a stream."""

import numpy as np

from .front_end import Samples


class History:
    """At least `length` values, and all of the last `append`, in a row for each antenna."""

    def __init__(self, length: int, antennas: int) -> None:
        self._length = length
        self._store = np.empty((antennas, 3 * length), np.complex64)
        self._first = 0
        self.end = 0

    def append(self, samples: Samples) -> None:
        """Takes up to `length` values."""
        held, count = self.end - self._first, samples.shape[1]
        if held + count > self._store.shape[1]:
            self._store[:, : self._length] = self._store[:, held - self._length : held]
            self._first, held = self.end - self._length, self._length
        self._store[:, held : held + count] = samples
        self.end += count

    def cut(self, first: int, end: int) -> Samples:
        """Values `first` to `end`, valid until the next `append`. Those not held are NaN."""
        low, high = max(first, self._first), min(end, self.end)
        held = self._store[:, low - self._first : max(high, low) - self._first]
        if held.shape[1] == end - first:
            return held
        padded = np.full((len(held), end - first), np.nan, np.complex64)
        padded[:, low - first : low - first + held.shape[1]] = held
        return padded
