"""A code's Tanner graph, in the quasi-cyclic form that the kernels take, and as matrices."""

import hashlib
import itertools
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._kernels import fec as kernels

MAX_CODE_BITS = kernels.MAX_CODE_BITS
MAX_CODE_EDGES = kernels.MAX_CODE_EDGES
MAX_CHECK_DEGREE = kernels.MAX_CHECK_DEGREE

Indexes = NDArray[np.int32]
Layer = Sequence[tuple[int, int]]  # (column, shift) for each circulant
SparseMatrix = Any  # scipy.sparse.csr_matrix; SciPy is imported only where it is used


def ones_at(rows: NDArray[Any], columns: NDArray[Any], shape: tuple[int, int]) -> SparseMatrix:
    """A sparse matrix of zeros and ones."""
    from scipy import sparse

    return sparse.csr_matrix((np.ones(len(rows), np.int32), (rows, columns)), shape)


@dataclass(frozen=True, eq=False)
class TannerGraph:
    """The fields of LdpcGraph in ldpc_code.h, with the layers as the rows of a CSR matrix."""

    lifting: int
    column_count: int
    starts: Indexes
    columns: Indexes
    shifts: Indexes
    sent: Indexes
    fillers: int = 0
    open_accumulator: bool = False

    @classmethod
    def from_layers(
        cls,
        lifting: int,
        layers: Sequence[Layer],
        sent: NDArray[Any] | None = None,
        fillers: int = 0,
        open_accumulator: bool = False,
    ) -> "TannerGraph":
        """A lifted graph. All its bits are sent, in order, unless `sent` says otherwise."""
        columns, shifts = np.array(list(itertools.chain(*layers)), np.int32).T
        starts = np.cumsum([0, *map(len, layers)], dtype=np.int32)
        count = int(columns.max()) + 1
        sent = (np.arange(count * lifting) if sent is None else sent).astype(np.int32)
        return cls(
            lifting, count, starts, columns, shifts % lifting, sent, fillers, open_accumulator
        )

    @classmethod
    def from_checks(cls, bits: int, weights: NDArray[Any], columns: NDArray[Any]) -> "TannerGraph":
        """An unstructured graph, from each check's weight and, one after another, their bits."""
        starts = np.cumsum([0, *weights[weights > 0]], dtype=np.int32)
        columns = columns.astype(np.int32)
        return cls(
            1, bits, starts, columns, np.zeros_like(columns), np.arange(bits, dtype=np.int32)
        )

    @classmethod
    def from_matrix(cls, matrix: object) -> "TannerGraph":
        """An unstructured graph, from a dense or sparse matrix with a row for each check."""
        from scipy import sparse

        values: Any = matrix
        if not sparse.issparse(values):
            values = _checks.bit_array("matrix", values)
        if values.ndim != 2 or 0 in values.shape or max(values.shape) > MAX_CODE_BITS:
            raise ValueError(
                f"matrix has shape {reprlib.repr(values.shape)}; it must be (checks, bits), "
                f"each from 1 to {MAX_CODE_BITS}"
            )
        ones = values.count_nonzero() if sparse.issparse(values) else np.count_nonzero(values)
        _checks.integer("the number of ones in the matrix", ones, 1, MAX_CODE_EDGES)
        rows = sparse.csr_matrix(values, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        _checks.bit_array("matrix", rows.data)
        return cls.from_checks(rows.shape[1], np.diff(rows.indptr), rows.indices)

    def compile(self) -> kernels.LdpcCode:
        """The C++ code, with its encoder worked out."""
        return kernels.LdpcCode(*self._fields())

    @cached_property
    def digest(self) -> str:
        """Equal for equal graphs, on any machine."""
        digest = hashlib.sha256()
        for value in self._fields():
            digest.update(np.append(value, -1).astype("<i4").tobytes())
        return digest.hexdigest()

    def matrix(self) -> SparseMatrix:
        """The lifted parity-check matrix, less the columns of the fillers."""
        lanes = np.arange(self.lifting)
        layer_count = len(self.starts) - 1
        layers = np.repeat(np.arange(layer_count), np.diff(self.starts))[:, None]
        # With an accumulator, the standard's order of checks takes the layers in turn.
        rows = (
            layers + layer_count * lanes if self.open_accumulator else layers * self.lifting + lanes
        )
        bits = self.columns[:, None] * self.lifting + (self.shifts[:, None] + lanes) % self.lifting
        kept = (bits < self._first_filler) | (bits >= self._first_filler + self.fillers)
        if self.open_accumulator:
            kept[self.starts[1] - 1, 0] = False
        shape = (layer_count * self.lifting, self.column_count * self.lifting - self.fillers)
        return ones_at(rows[kept], self.matrix_columns(bits[kept]), shape)

    def matrix_columns(self, bits: NDArray[Any]) -> Indexes:
        """Where bits of the graph lie in matrix(): in the order sent, if each is sent just once."""
        if len(self.sent) == self.column_count * self.lifting == len(np.unique(self.sent)):
            columns = np.argsort(self.sent)[bits]
        else:
            columns = bits - self.fillers * (bits >= self._first_filler)
        return np.asarray(columns, np.int32)

    @property
    def _first_filler(self) -> int:
        return (self.column_count - len(self.starts) + 1) * self.lifting - self.fillers

    def _fields(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self.__dataclass_fields__)
