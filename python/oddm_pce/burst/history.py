"""The latest part of a stream."""

from collections.abc import Callable

import numpy as np

from .front_end import Samples

_PAGES = 3  # one that is being filled, and enough before it for `length` and an `append`

Cut = Callable[[int, int], Samples]


class History:
    """At least `length` values, and all of the last `append`, in a row for each antenna.

    They lie in pages that are written only once, so a cut can be kept, or go to another thread.
    """

    def __init__(self, length: int, antennas: int) -> None:
        self._length, self._antennas = length, antennas
        self._pages: dict[int, Samples] = {}  # page p starts at value p * length
        self.end = 0

    def append(self, samples: Samples) -> None:
        """Takes up to `length` values."""
        while samples.size:
            number, place = divmod(self.end, self._length)
            if not place:
                self._pages.pop(number - _PAGES, None)
                self._pages[number] = np.empty((self._antennas, self._length), np.complex64)
            count = min(samples.shape[1], self._length - place)
            self._pages[number][:, place : place + count] = samples[:, :count]
            samples, self.end = samples[:, count:], self.end + count

    def cut(self, first: int, end: int) -> Samples:
        """Values `first` to `end`, which must not be changed. Those not held are NaN."""
        number, place = divmod(first, self._length)
        if end <= min(self.end, (number + 1) * self._length) and number in self._pages:
            return self._pages[number][:, place : place + end - first]
        joined = np.empty((self._antennas, end - first), np.complex64)
        if end > self.end or number not in self._pages:
            joined.fill(np.nan)
        for number, page in self._pages.items():
            start = number * self._length
            low, high = max(first, start), min(end, self.end, start + self._length)
            if low < high:
                joined[:, low - first : high - first] = page[:, low - start : high - start]
        return joined
