"""The LDPC codes on their own, for use with any modulation."""

import numpy as np

from .._checks import flag
from .._files import FilePath
from .._keywords import checks_keywords
from ..fec import LdpcCode, LdpcDecoder, as_code
from .base import Array, FrameBlock, Stage, Tag, rescaled
from .messages import parity_tags


class ldpc_encoder(Stage):
    """Encodes `code.k` bits into `code.n`. Both ports carry bytes, one bit each.

    `code` is an `LdpcCode`, a code's name or an alist or .qc file.
    """

    _takes_bits = True

    @checks_keywords()
    def __init__(self, code: LdpcCode | FilePath = "wifi-648-1/2") -> None:
        self.code = as_code(code)
        super().__init__("ldpc_encoder", (np.uint8, np.uint8), self.code.k, self.code.encode)


class ldpc_decoder(FrameBlock):
    """Decodes `code.n` log-likelihood ratios (floats) into `code.k` bits (bytes, one bit each).

    A positive input means 1, as with GNU Radio's soft bits; `positive_is_one=False` takes
    ln P(0) / P(1), as the array API does. The first bit of a word that fails parity is tagged
    `parity_failed`.
    """

    @checks_keywords()
    def __init__(
        self,
        code: LdpcCode | FilePath = "wifi-648-1/2",
        algorithm: str = "fast",
        iterations: int = 50,
        *,
        positive_is_one: bool = True,
    ) -> None:
        self.code = as_code(code)
        self._decoder = LdpcDecoder(self.code, algorithm, iterations)
        self._negate = flag("positive_is_one", positive_is_one)
        super().__init__("ldpc_decoder", [np.float32], [np.uint8], self.code.n, batch=True)

    def _process(self, items: Array, tags: list[Tag]) -> None:
        llr = items.reshape(-1, self.code.n)
        decoded = self._decoder.decode(-llr if self._negate else llr)
        tags = rescaled(tags, self.code.n, self.code.k) + parity_tags(decoded.ok, self.code.k)
        self._emit(decoded.bits.reshape(-1), tags)
