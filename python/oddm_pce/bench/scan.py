"""Finds the signal anywhere in a wide capture, and then receives it there.

Until a burst has been read, the stream is held in windows that overlap by a burst. One Fourier
transform cuts a window into overlapping channels, and a receiver tries each. Once one finds a
burst, the real receiver is tuned there and given the window from its start, so nothing is lost.
Channels that never rise above the noise are not tried, which makes waiting for a signal cheap.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..burst import Burst, BurstReceiver, Tuning
from ..recordings import Samples

MAX_WINDOW_SAMPLES = 1 << 25  # over all antennas: 256 MiB

_SPACING = 0.25  # of the channels, in symbol rates: half of what the synchroniser can bridge
_OVERLAP = 1.05  # bursts; the rest is for echoes and the filters' edges
_MIN_OVERLAP = 1 << 14  # of the format's samples, so that short bursts do not mean many windows
_OVERLAPS_PER_WINDOW = 3
_LEVELS = 128  # parts of a channel whose power is measured
_CEILING = 2.0  # times the channel's median power; a stronger part is another signal
_SLICE_SYMBOLS = 1024  # over which a channel's power is measured; well under any burst's length
_BANDS = 8  # to a symbol rate; most of a channel's must rise, so that a narrow signal is passed by
_FLOOR = 0.25  # the quantile of all bands and slices that is taken for the noise
_RISE = 1.35  # over that: 4 standard deviations of noise, and a signal at an Es/N0 of -5 dB
_BETTER_DB = 1.0  # by which a failed burst elsewhere must be stronger, for the receiver to move


class Scanner:
    """A `BurstReceiver` that finds its own offset, unless `search` is off.

    It stays where the first burst is read. Until then it follows the strongest that fails, so
    that a diagnosis is made at the signal.
    """

    def __init__(self, tuning: Tuning, antennas: int, search: bool, **options: Any) -> None:
        self.tuning = tuning
        self._antennas, self._options = antennas, options
        self.receiver = self._receiver()
        self._overlap = math.ceil(
            max(_OVERLAP * tuning.format.samples, _MIN_OVERLAP) * tuning.ratio
        )
        self._window = _OVERLAPS_PER_WINDOW * self._overlap
        self.too_wide = search and self._window * antennas > MAX_WINDOW_SAMPLES
        self._searching = search and not self.too_wide
        self._held: list[Samples] = []
        self._first = self._end = 0  # the stream's numbers of what is held
        self._origin = 0  # the stream's number of the receiver's first sample
        self._failed: list[Burst] = []  # kept back, since a better offset may yet read them

    def push(self, samples: Samples) -> Iterator[Burst]:
        """Takes a row for each antenna."""
        while self._searching and samples.shape[1]:
            room = self._first + self._window - self._end
            part, samples = samples[:, :room], samples[:, room:]
            self._held.append(part)
            self._end += part.shape[1]
            yield from self._sorted(self.receiver.push(part))
            if self._searching and self.receiver.hears_header:
                self._searching, self._held = False, []
                yield from self._release(math.inf)
            if self._searching and part.shape[1] == room:
                yield from self._search(last=False)
        if samples.shape[1]:
            yield from self._sorted(self.receiver.push(samples, wait=False))

    def flush(self) -> Iterator[Burst]:
        yield from self._sorted(self.receiver.flush())
        if self._searching and self._end:
            yield from self._search(last=True)
        yield from self._release(math.inf)

    def _receiver(self) -> BurstReceiver:
        options = self._options | self.tuning.keywords
        return BurstReceiver(self.tuning.format, antennas=self._antennas, **options)

    def _sorted(self, bursts: list[Burst]) -> Iterator[Burst]:
        """The bursts that are final, numbered by the stream's samples."""
        for burst in bursts:
            if self._origin:
                if burst.start < 0 and not burst.ok:
                    continue  # cut by the window's start, and whole in the window before
                start = burst.start + self._origin
                burst = dataclasses.replace(
                    burst, start=start, report=burst.report | {"start": start}
                )
            if burst.ok or burst.report["version"] > 1:  # a header is proof too
                self._searching, self._held = False, []
                yield from self._release(math.inf)
            if self._searching:
                self._failed.append(burst)
            else:
                yield burst

    def _release(self, before: float) -> Iterator[Burst]:
        while self._failed and self._failed[0].start < before:
            yield self._failed.pop(0)

    def _search(self, last: bool) -> Iterator[Burst]:
        window = np.concatenate(self._held, axis=1)
        self._held = [window[:, -self._overlap :].copy()]
        if (offset := self._better_offset(window, last)) is not None:
            self.tuning = dataclasses.replace(self.tuning, offset_hz=offset)
            self.receiver, self._origin, self._failed = self._receiver(), self._first, []
            yield from self._sorted(self.receiver.push(window))
            if last:
                yield from self._sorted(self.receiver.flush())
        self._first = self._end - self._overlap
        yield from self._release(self._first)

    def _better_offset(self, window: Samples, last: bool) -> float | None:
        format, rate = self.tuning.format, self.tuning.sample_rate
        best, least = None, max(map(_strength, self._failed), default=-math.inf) + _BETTER_DB
        # A failed burst does not prove that the signal sticks out, so it tunes only where it fits.
        room = max((rate - format.bandwidth_hz) // 2 - 1, 0)
        for centre, samples in _channels(window, self.tuning):
            ended = window.shape[1] / self.tuning.ratio
            probe = BurstReceiver(format, antennas=self._antennas, passes=1)
            for burst in probe.push(samples) + probe.flush():
                announced = burst.report["version"] > 1  # its header has been read
                if not (burst.ok or announced or last or burst.end(format.sample_rate) < ended):
                    continue  # it is whole in the next window
                offset = (centre + (burst.report["cfo_hz"] or 0) + rate / 2) % rate - rate / 2
                if burst.ok or announced:
                    return float(round(offset))
                whole = burst.start >= 0 or not self._first
                fits = abs(offset) <= (rate - format.symbol_rate) / 2
                if whole and fits and _strength(burst) > least:
                    best, least = float(np.clip(round(offset), -room, room)), _strength(burst)
        near = _SPACING / 2 * format.symbol_rate
        if best is None or abs(best - self.tuning.offset_hz) < near:
            return None
        return best


def _strength(burst: Burst) -> float:
    """The SNR in decibels; one that is not known ranks below all that are."""
    snr_db = burst.report["snr_db"]
    return -1000.0 if snr_db is None else float(snr_db)


def _occupied(window: Samples, tuning: Tuning) -> list[float]:
    """The centres of the channels that rise above the noise at some time, the loudest first."""
    from scipy import fft

    rate, symbol_rate = tuning.sample_rate, tuning.format.symbol_rate
    bands = round(_BANDS * rate / symbol_rate)
    length = bands * _SLICE_SYMBOLS // _BANDS
    if window.shape[1] < length:
        return []
    slices = window[:, : window.shape[1] // length * length].reshape(len(window), -1, length)
    spectra = fft.fft(slices * np.hanning(length).astype(np.float32), overwrite_x=True)
    parts = spectra.view(np.float32).reshape(*slices.shape[:2], bands, -1)
    powers = np.einsum("asbk,asbk->asb", parts, parts).astype(float)
    powers /= np.quantile(powers, _FLOOR, axis=(1, 2), keepdims=True) + 1e-30
    most = int((rate / symbol_rate - 1) / 2 / _SPACING) + 1
    centres = np.arange(-most, most + 1) * _SPACING * symbol_rate
    places = np.rint(centres / rate * bands).astype(int)[:, None] + np.arange(_BANDS) - _BANDS // 2
    cells = powers[..., places % bands]  # antenna, slice, channel, band
    rises = np.median(cells, axis=-1).max(axis=(0, 1))
    loudness = np.log(cells + 1e-30).mean(axis=-1).max(axis=(0, 1))
    return [float(centres[index]) for index in np.argsort(-loudness) if rises[index] > _RISE]


def _channels(window: Samples, tuning: Tuning) -> Iterator[tuple[float, Samples]]:
    """Each occupied channel's centre, and its samples at the format's rate.

    Parts of a channel that stand above its median power are turned down to it, and by as much
    again, which removes a DC spike, narrow signals and the edge of a neighbour.
    """
    from scipy import fft

    peak = max(float(np.abs(window.view(np.float32)).max()), 1e-30)
    window = window * np.float32(1 / peak)  # so that no power overflows
    if not (centres := _occupied(window, tuning)):
        return
    format = tuning.format
    length = fft.next_fast_len(math.ceil(window.shape[1] / tuning.ratio) + _MIN_OVERLAP // 8)
    count = round(length * tuning.ratio)
    spectrum = fft.fft(window - window.mean(axis=1, keepdims=True), count)
    bin_hz = tuning.sample_rate / count
    width_hz = min(format.bandwidth_hz, tuning.sample_rate)
    part = max(int(width_hz / bin_hz) // _LEVELS, 1)
    bins = np.arange(part * _LEVELS) - part * _LEVELS // 2
    for centre in (round(centre_hz / bin_hz) for centre_hz in centres):
        parts = spectrum.take(centre + bins, axis=1, mode="wrap").reshape(-1, _LEVELS, part)
        powers = np.mean(parts.real**2 + parts.imag**2, axis=2, keepdims=True) + 1e-30
        parts *= np.minimum(_CEILING * np.median(powers, axis=1, keepdims=True) / powers, 1)
        channel = np.zeros((len(window), length), np.complex64)
        channel[:, bins] = parts.reshape(len(window), -1)
        yield centre * bin_hz, fft.ifft(channel, overwrite_x=True)
