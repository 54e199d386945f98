"""Streaming conversion between any two sample rates."""

from collections.abc import Iterable, Iterator

import numpy as np

from .datatypes import Samples

MAX_RATE_RATIO = 1000
_BLOCK_SAMPLES = 1 << 16  # the most that one step puts out when the rate goes up


def resample(blocks: Iterable[Samples], from_rate: float, to_rate: float) -> Iterator[Samples]:
    """The same signal at `to_rate`, with no delay and with its tail.

    The response is flat over 91% of the narrower of the two bands, and aliases are 120 dB down.
    """
    ratio = to_rate / from_rate
    if not 1 / MAX_RATE_RATIO <= ratio <= MAX_RATE_RATIO:
        raise ValueError(
            f"cannot resample from {from_rate:g} to {to_rate:g} samples a second; the rates must "
            f"be within a factor of {MAX_RATE_RATIO} of each other"
        )
    return iter(blocks) if ratio == 1 else _resample(blocks, ratio)


def _resample(blocks: Iterable[Samples], ratio: float) -> Iterator[Samples]:
    import soxr

    stream = soxr.ResampleStream(1.0, ratio, 2, dtype="float32", quality="HQ")

    def convert(samples: Samples, last: bool) -> Iterator[Samples]:
        pairs = np.ascontiguousarray(samples, np.complex64).view(np.float32).reshape(-1, 2)
        converted = np.ascontiguousarray(stream.resample_chunk(pairs, last=last))
        if len(converted):
            yield converted.view(np.complex64).ravel()

    step = int(_BLOCK_SAMPLES / ratio)
    for block in blocks:
        for start in range(0, len(block), step):
            yield from convert(block[start : start + step], False)
    yield from convert(np.zeros(0, np.complex64), True)
