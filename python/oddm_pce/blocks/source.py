"""Random bits that match those of a simulation with the same seed."""

from collections.abc import Sequence

import numpy as np

from .._checks import instance, integer
from .._keywords import checks_keywords
from ..channel import frame_bits
from ..channel.randomness import MAX_INDEX, MAX_SEED
from ..waveform import Frame
from .base import Array, Block


class bit_source(Block):
    """Random information bits for `frames` frames, or without end if that is None.

    Output: bytes, one bit each. A frame's bits depend only on `seed` and its index, which counts
    from `first_index`.
    """

    @checks_keywords()
    def __init__(
        self, frame: Frame, frames: int | None = None, seed: int = 0, *, first_index: int = 0
    ) -> None:
        self.frame = instance("frame", frame, Frame)
        self._frames = None if frames is None else integer("frames", frames, 0, MAX_INDEX)
        self._seed = integer("seed", seed, 0, MAX_SEED)
        self._index = integer("first_index", first_index, 0, MAX_INDEX)
        self._made = 0
        super().__init__("bit_source", None, [np.uint8])

    def _take(self, inputs: Sequence[Array]) -> None:
        self._exhausted = self._made == self._frames
        if not self._exhausted:
            self._emit(frame_bits(self._seed, self._index, self.frame.info_bits))
            self._index += 1
            self._made += 1
