"""Counting bit and frame errors between two streams."""

from collections import deque

import numpy as np
from gnuradio import gr

from .._checks import bit_array, flag, integer
from .._files import FilePath
from .._keywords import checks_keywords
from ..fec import LdpcCode, as_code
from ..waveform import Frame
from .base import Array, FrameBlock, Tag

MAX_WINDOW = 1_000_000  # frames

# The sent bits wait in their buffer while the link works on them. Were it shorter than a frame,
# the source would stall before the encoder had one; longer, it keeps a threaded receiver fed.
_WAITING_BITS = 1 << 20


class error_counter(FrameBlock):
    """Compares two streams of bits (bytes, one bit each), frame by frame.

    `frame` is a `Frame`, or a code, whose words then count as frames. The two optional float
    outputs give the bit and the frame error rate after each frame, over the last `window` frames
    (0: all of them). With `verbose`, the totals are printed when the streams end.

    The totals are the attributes `frames`, `bits`, `bit_errors`, `frame_errors`, `ber` and `fer`.
    """

    _takes_bits = True

    @checks_keywords()
    def __init__(
        self, frame: Frame | LdpcCode | FilePath, *, window: int = 0, verbose: bool = False
    ) -> None:
        size = frame.info_bits if isinstance(frame, Frame) else as_code(frame).k
        self._window = integer("window", window, 0, MAX_WINDOW)
        self._verbose = flag("verbose", verbose)
        super().__init__(
            "error_counter",
            [np.uint8, np.uint8],
            # A type for each port: before 3.10.5, GNU Radio fails to repeat the last one.
            gr.gateway.py_io_signature(0, 2, [np.float32] * 2),
            size,
            batch=True,
            input_buffer=max(_WAITING_BITS, size),
        )
        # Frames, bit errors and frame errors so far, after each frame of the window. Readers in
        # other threads see the last entry, whose three counts always belong together.
        self._totals = deque([(0, 0, 0)], maxlen=self._window + 1)

    @property
    def frames(self) -> int:
        return self._totals[-1][0]

    @property
    def bits(self) -> int:
        return self.frames * self._size

    @property
    def bit_errors(self) -> int:
        return self._totals[-1][1]

    @property
    def frame_errors(self) -> int:
        return self._totals[-1][2]

    @property
    def ber(self) -> float:
        """The bit error rate; NaN before the first frame."""
        return self._rates(self._totals[-1])[0]

    @property
    def fer(self) -> float:
        """The frame error rate; NaN before the first frame."""
        return self._rates(self._totals[-1])[1]

    def _rates(
        self, totals: tuple[int, int, int], since: tuple[int, int, int] = (0, 0, 0)
    ) -> tuple[float, float]:
        frames, bit_errors, frame_errors = (a - b for a, b in zip(totals, since, strict=True))
        if not frames:
            return np.nan, np.nan
        return bit_errors / (frames * self._size), frame_errors / frames

    def _process(self, items: Array, tags: list[Tag]) -> None:
        sent, received = bit_array("bits", items)
        wrong = (sent != received).reshape(-1, self._size)
        rates = []
        for errors in map(np.count_nonzero, wrong):
            frames, bit_errors, frame_errors = self._totals[-1]
            totals = (frames + 1, bit_errors + int(errors), frame_errors + bool(errors))
            self._totals.append(totals)
            rates.append(self._rates(totals, self._totals[0] if self._window else (0, 0, 0)))
        if self.detail().noutputs():
            self._emit(np.array(rates, np.float32).T)

    def _finish(self) -> None:
        super()._finish()
        if self._verbose:
            print(
                f"{self.frames} frames: {self.bit_errors} bit errors (BER {self.ber:.3g}), "
                f"{self.frame_errors} frame errors (FER {self.fer:.3g})",
                flush=True,
            )
