"""What follows when a graph's bits are punctured or repeated."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .tanner import Indexes, Layer, SparseMatrix, ones_at


def recovers(layers: Sequence[Layer], known: NDArray[np.bool_]) -> bool:
    """Whether message passing finds all bits from the known ones, given as (column, lane)."""
    known = known.copy()
    while not known.all():
        before = known.sum()
        for layer in layers:
            unknowns = sum(np.roll(~known[column], -shift).astype(int) for column, shift in layer)
            for column, shift in layer:
                known[column] |= np.roll(unknowns == 1, shift)
        if known.sum() == before:
            return False
    return True


def checks_on_sent_bits(graph: SparseMatrix, sent_columns: Indexes) -> SparseMatrix:
    """A matrix with a column for each bit sent, whose null space is the code."""
    n = len(sent_columns)
    if np.array_equal(sent_columns, np.arange(graph.shape[1])):
        return graph
    # Unsent columns are numbered from n up, so that they are the top bits of a row held as an int.
    sent, first_places = np.unique(sent_columns, return_index=True)
    places = np.full(graph.shape[1], -1)
    places[sent] = first_places
    places[places < 0] = n + np.arange(graph.shape[1] - len(sent))

    checks = []
    pivots: dict[int, int] = {}
    for columns in np.split(places[graph.indices], graph.indptr[1:-1]):
        row = sum(1 << place for place in columns.tolist())
        while row.bit_length() > n and row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row.bit_length() > n:
            pivots[row.bit_length()] = row
        elif row:
            packed = np.frombuffer(row.to_bytes((row.bit_length() + 7) // 8, "little"), np.uint8)
            checks.append(np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool)))

    repeats = np.flatnonzero(places[sent_columns] != np.arange(n))
    checks.extend(np.column_stack([places[sent_columns[repeats]], repeats]))
    rows = np.repeat(np.arange(len(checks)), [len(check) for check in checks])
    return ones_at(rows, np.concatenate(checks), (len(checks), n))
