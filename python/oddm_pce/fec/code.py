"""LDPC codes."""

import os
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._files import FilePath, read_text
from .._kernels import fec as kernels
from .alist import MAX_ALIST_BYTES, read_alist
from .base_matrix import MAX_BASE_MATRIX_BYTES, is_base_matrix, parse_base_matrix
from .families import named_graph, standard_name
from .puncturing import checks_on_sent_bits
from .tanner import Indexes, SparseMatrix, TannerGraph


def check_word_length(name: str, array: NDArray[Any], length: int) -> tuple[int, ...]:
    """The shape of a batch of words, less the last axis, which must have this length."""
    if array.shape == (0,):
        return (0,)
    if array.shape[-1] != length:
        raise ValueError(
            f"{name} has shape {array.shape}; its last axis must have length {length}, "
            f"so give several words as (-1, {length})"
        )
    return tuple(array.shape[:-1])


class LdpcCode:
    """A binary LDPC code that sends k information bits as n.

    Make one with `named`, `from_alist`, `from_qc` or `from_parity_check`. Codes are immutable, and
    equal when their graphs are.
    """

    def __init__(self, tanner: TannerGraph, name: str) -> None:
        if not isinstance(tanner, TannerGraph):
            raise TypeError("make a code with LdpcCode.named, from_alist or from_parity_check")
        self._tanner = tanner
        self._name = name
        self._kernel = tanner.compile()

    @staticmethod
    def named(name: str) -> "LdpcCode":
        """A standard code: wifi-N-RATE, dvbs2-N-RATE or nr-N-RATE. See `code_names`."""
        return _named(standard_name(name))

    @staticmethod
    def from_alist(path: FilePath) -> "LdpcCode":
        """The code whose parity-check matrix is in an alist file. Checks may be redundant."""
        tanner = read_alist(path)
        try:
            return LdpcCode(tanner, os.path.abspath(path))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @staticmethod
    def from_qc(path: FilePath, lifting: int | None = None) -> "LdpcCode":
        """The quasi-cyclic code whose base matrix is in a text file, such as AFF3CT's .qc.

        `lifting` is the side of a block, for a file that does not state it.
        """
        text, name = read_text(path, MAX_BASE_MATRIX_BYTES), os.path.abspath(path)
        try:
            return LdpcCode(parse_base_matrix(text, lifting), name)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @staticmethod
    def from_parity_check(matrix: object) -> "LdpcCode":
        """The code of a dense or scipy.sparse matrix of bits, with a row for each check."""
        tanner = TannerGraph.from_matrix(matrix)
        return LdpcCode(tanner, f"matrix-{tanner.column_count}-{tanner.digest[:12]}")

    @property
    def name(self) -> str:
        """The standard name, its file's absolute path, or a label made from the matrix."""
        return self._name

    @property
    def digest(self) -> str:
        """A SHA-256 of the graph, which tells codes apart whatever their names."""
        return self._tanner.digest

    @property
    def n(self) -> int:
        """Bits sent."""
        return self._kernel.n

    @property
    def k(self) -> int:
        """Information bits."""
        return self._kernel.k

    @property
    def rate(self) -> float:
        """k / n. DVB-S2's short codes are named by a nominal rate, which may differ."""
        return self.k / self.n

    @property
    def kernel(self) -> kernels.LdpcCode:
        """The C++ code, for other kernels."""
        return self._kernel

    @property
    def parity_check(self) -> SparseMatrix:
        """A new scipy.sparse matrix H, of n columns, with H word = 0 (mod 2) just for codewords.

        It equals `graph` except for punctured codes, where it is denser and not meant for decoding.
        """
        return checks_on_sent_bits(self.graph, self.sent_columns)

    @property
    def graph(self) -> SparseMatrix:
        """A new scipy.sparse matrix of the checks that the decoder runs on, punctured bits too."""
        return self._tanner.matrix()

    @property
    def sent_columns(self) -> Indexes:
        """The column of `graph` behind each of the n bits sent."""
        return self._tanner.matrix_columns(self._tanner.sent)

    @property
    def info_columns(self) -> Indexes:
        """The column of `graph` that holds each of the k information bits."""
        return self._tanner.matrix_columns(self._kernel.info_bits())

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Codewords, one bit an element: (..., k) -> (..., n)."""
        info = _checks.bit_array("bits", bits)
        batch = check_word_length("bits", info, self.k)
        return self._kernel.encode(info).reshape(*batch, self.n)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LdpcCode) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._tanner.lifting > 1 and not os.path.isabs(self.name):
            return _named, (self.name,)
        return LdpcCode, (self._tanner, self.name)

    def __repr__(self) -> str:
        return f"<LdpcCode {self.name!r}, n={self.n}, k={self.k}>"


@lru_cache(maxsize=64)
def _named(name: str) -> LdpcCode:
    return LdpcCode(named_graph(name), name)


def _from_file(path: FilePath) -> LdpcCode:
    if is_base_matrix(read_text(path, MAX_ALIST_BYTES)):
        return LdpcCode.from_qc(path)
    return LdpcCode.from_alist(path)


def as_code(code: LdpcCode | FilePath) -> LdpcCode:
    """A code from itself, its name, or the path of an alist or .qc file. A name wins."""
    if isinstance(code, LdpcCode):
        return code
    if isinstance(code, os.PathLike):
        return _from_file(code)
    try:
        name = standard_name(code)
    except (TypeError, ValueError) as error:
        if isinstance(code, str) and os.path.exists(os.path.expanduser(code)):
            return _from_file(os.path.expanduser(code))
        if isinstance(code, str) and code.lower().endswith((".alist", ".qc")):
            raise ValueError(f"code is {code!r}, but there is no such file") from None
        raise type(error)(f"{error}, or be the path of an alist file or a .qc file") from None
    return _named(name)
