"""What the receiver returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channel import TapResponse
from ..waveform import Frame


class PassSeconds(NamedTuple):
    detector: float
    decoder: float
    whole: float  # with the DFTs, demapping and soft symbols


@dataclass(frozen=True, eq=False)
class Reception:
    """The outcome of a frame, or of several laid out as their samples were.

    Each per-pass list has an entry for each pass run: the receiver stops once nothing is open, or
    more passes are of no use.

    bits: the information bits, one an element. Those of a codeword that is not `ok` are guesses.
    ok: for each codeword, whether it passed parity. Nothing checks an uncoded row, so none is ok.
    open_after_pass: the codewords that had not passed.
    bits_after_pass: `bits` as they stood, with the pass as a first axis.
    decodes, iterations: calls of the decoder in each pass, and their iterations in all.
    taps, noise_variance: the channel as given or as estimated; None for several frames.
    symbols, variances: with `trace`, each data row's latest detected symbols, and the variance of
        their error, averaged over the row.
    seconds: the time that each pass took; None for several frames.
    """

    bits: NDArray[np.uint8]
    ok: NDArray[np.bool_]
    open_after_pass: list[int]
    bits_after_pass: NDArray[np.uint8]
    decodes: list[int]
    iterations: list[int]
    taps: TapResponse | None = None
    noise_variance: float | None = None
    symbols: NDArray[np.complex64] | None = None
    variances: NDArray[np.float32] | None = None
    seconds: list[PassSeconds] | None = None


def joined(
    parts: Sequence[Reception], frame: Frame, shape: tuple[int, ...], trace: bool
) -> Reception:
    """Several frames' receptions as one. `shape` is the leading axes, then the number of frames."""
    passes = max((len(part.open_after_pass) for part in parts), default=0)

    def laid_out(arrays: list[Any], dtype: type, length: int, *tail: int) -> NDArray[Any]:
        return np.array(arrays, dtype).reshape(*shape[:-1], shape[-1] * length, *tail)

    def summed(counts: list[list[int]]) -> list[int]:
        return [sum(sum(count[i : i + 1]) for count in counts) for i in range(passes)]

    def bits_after(index: int) -> NDArray[np.uint8]:
        latest = [part.bits_after_pass[: index + 1][-1] for part in parts]
        return laid_out(latest, np.uint8, frame.info_bits)

    bits = laid_out([part.bits for part in parts], np.uint8, frame.info_bits)
    symbols = variances = None
    if trace:
        rows, blocks = frame.data_rows, frame.doppler_bins
        symbols = laid_out([part.symbols for part in parts], np.complex64, rows, blocks)
        variances = laid_out([part.variances for part in parts], np.float32, rows)
    return Reception(
        bits,
        laid_out([part.ok for part in parts], np.bool_, frame.codewords),
        summed([part.open_after_pass for part in parts]),
        np.array([bits_after(i) for i in range(passes)], np.uint8).reshape(passes, *bits.shape),
        summed([part.decodes for part in parts]),
        summed([part.iterations for part in parts]),
        symbols=symbols,
        variances=variances,
    )
