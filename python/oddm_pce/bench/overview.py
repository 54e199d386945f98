"""The spectrum and the waterfall of a whole recording, in constant memory."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..burst import spectrogram
from ..recordings import Samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 512
_MOST_ROWS = 512  # when these are full, neighbours merge
_RANGE_DB = 90  # the window's sidelobes lie 92 dB down
_LARGEST = 1e15  # a sample whose square, summed over a row, fits single precision


class Overview:
    """Sums the spectra of a stream into rows of equal length."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._sums = np.zeros((_MOST_ROWS, _BINS))
        self._spectra, self._per_row = 0, 1
        self._left = np.zeros(0, np.complex64)

    @property
    def is_empty(self) -> bool:
        return not self._spectra

    def watch(self, blocks: Iterable[Samples], until: Callable[[], bool]) -> Iterator[Samples]:
        """The same blocks. Of several channels, a column each, the first is drawn."""
        blocks = iter(blocks)
        for block in blocks:
            samples = np.concatenate([self._left, block if block.ndim == 1 else block[:, 0]])
            parts = samples.view(np.float32)
            np.clip(parts, -_LARGEST, _LARGEST, out=parts)
            self._add(spectrogram(samples, _BINS))
            self._left = samples[len(samples) // _BINS * _BINS :]
            yield block
            if until():
                break
        yield from blocks

    def _add(self, spectra: NDArray[np.float64]) -> None:
        while self._spectra + len(spectra) > _MOST_ROWS * self._per_row:
            merged = self._sums[::2] + self._sums[1::2]
            self._sums = np.concatenate([merged, np.zeros_like(merged)])
            self._per_row *= 2
        if len(spectra):
            rows = (self._spectra + np.arange(len(spectra))) // self._per_row
            distinct, starts = np.unique(rows, return_index=True)
            self._sums[distinct] += np.add.reduceat(spectra, starts)
            self._spectra += len(spectra)

    def draw(self, spectrum: "Axes", waterfall: "Axes", band_hz: tuple[float, float]) -> None:
        """`band_hz` is where the receiver looked for bursts."""
        counts = np.minimum(
            self._spectra - np.arange(0, self._spectra, self._per_row), self._per_row
        )
        sums = self._sums[: len(counts)]
        rows = 10 * np.log10(sums / counts[:, None] + 1e-30)
        top = rows.max()
        rows = np.maximum(rows, top - _RANGE_DB)
        mean = np.maximum(10 * np.log10(sums.sum(axis=0) / self._spectra + 1e-30), top - _RANGE_DB)
        unit, name = (1e6, "MHz") if self._rate >= 2e6 else (1e3, "kHz")
        edge = self._rate / 2 / unit
        frequencies = np.linspace(-edge, edge, _BINS, endpoint=False)

        low, high = band_hz
        spectrum.axvspan(low / unit, high / unit, color="0.85", label="band of the bursts")
        spectrum.plot(frequencies, rows.max(axis=0), "C1", linewidth=0.6, label="highest")
        spectrum.plot(frequencies, mean, "C0", linewidth=1, label="mean")
        spectrum.set(title="Spectrum", ylabel=f"Power in {self._rate / _BINS:.4g} Hz (dB)")
        spectrum.margins(y=0.15)
        spectrum.legend(loc="upper center", ncol=3, fontsize="small", framealpha=1)

        image = waterfall.imshow(
            rows,
            aspect="auto",
            extent=(-edge, edge, len(rows) * self._per_row * _BINS / self._rate, 0),
            vmin=min(np.quantile(rows, 0.05), top - 10),
            vmax=top,
        )
        waterfall.set(title="Waterfall", ylabel="Time (s)")
        waterfall.figure.colorbar(image, ax=waterfall, label="dB")
        for axes in (spectrum, waterfall):
            axes.set(xlim=(-edge, edge), xlabel=f"Frequency from the centre ({name})")
