"""Quasi-cyclic codes from a text file of their base matrix; docs/codes.md describes the forms.

Entry s in row i and column j joins check i Z + z to bit j Z + (z + s) mod Z, for z from 0 to Z - 1,
where Z is the lifting size. -1 joins nothing. AFF3CT, MATLAB and IEEE 802.11 all shift this way.
"""

import itertools
import re
import reprlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .puncturing import recovers
from .tanner import MAX_CHECK_DEGREE, MAX_CODE_BITS, MAX_CODE_EDGES, TannerGraph

MAX_BASE_MATRIX_BYTES = 4 << 20

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//")  # a spreadsheet's #N/A is a bad entry
_LIFTING = re.compile(
    r"\b(?:zc?|lifting(?:[ _]size)?|expansion[ _]factor|block[ _]?size)\s*[=:]\s*(\d{1,9})\b",
    re.IGNORECASE,
)
_NOT_ENTRIES = re.compile(r"""^\s*sep=.|\w+\s*=\s*(?=\[)|[][{},;|"'\u200b]""")
_DASH = re.compile("[\u2212\u2013\u2014]")
_NUMBER = re.compile(r"[+-]?\d{1,18}(\.\d*)?(e[+-]?\d\d?)?", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    words: list[str]

    def entries(self) -> list[int]:
        values = ["-1" if word == "-" else word for word in self.words]
        for word in values:
            if not (_NUMBER.fullmatch(word) and float(word).is_integer() and float(word) >= -1):
                raise ValueError(
                    f"line {self.number}: found {reprlib.repr(word)}; a base matrix holds whole "
                    "numbers, with -1 or - for an empty block"
                )
        return [int(float(word)) for word in values]


def _lines(text: str) -> Iterator[_Line]:
    """The lines that hold entries."""
    for number, line in enumerate(text.split("\n"), 1):
        line = _LIFTING.sub("", _COMMENT.split(_DASH.sub("-", line), 1)[0])
        # Within MATLAB's brackets a semicolon ends a row; in a spreadsheet's file it parts cells.
        matlab = re.search(r"\d[ ,]+-?\d", line) or "[" in line
        for row in re.split(r";|\]\s*,\s*\[", line) if matlab else [line]:
            if words := _NOT_ENTRIES.sub(" ", row).split():
                yield _Line(number, words)


def is_base_matrix(text: str) -> bool:
    """Whether a code's file is one. An alist file starts with two pairs, and has no dash."""
    start = text[:MAX_BASE_MATRIX_BYTES]
    sizes = [len(line.words) for line in itertools.islice(_lines(start), 2)]
    if sizes in ([], [2, 2]):
        return False
    return sizes[0] > 2 or bool(_LIFTING.search(start) or re.search(r"\s-1?\s|[,;]-1", start))


def parse_base_matrix(text: str, lifting: int | None = None) -> TannerGraph:
    """The graph of a file's text. `lifting` is needed only if the text does not state it."""
    lines = list(_lines(text))
    rows = [line.entries() for line in lines]
    stated = {int(size) for size in _LIFTING.findall(text)}
    if lifting is not None:
        stated.add(_checks.integer("lifting", lifting))
    # A header is shorter than the rows, or else is the only place left for the lifting size.
    header: list[int] = []
    if len(rows) > 1 and len(rows[0]) <= 3 and (len(rows[1]) > 3 or not stated):
        header, rows, lines = rows[0], rows[1:], lines[1:]
    if len(header) in (1, 3):
        stated.add(header.pop())
    if not rows:
        raise ValueError("found no base matrix")
    if not stated:
        raise ValueError(
            "the base matrix has no lifting size; start the file with a line such as Z = 27"
        )
    if len(stated) > 1:
        raise ValueError(f"the lifting size is given as {' and '.join(map(str, sorted(stated)))}")
    lifting = _checks.integer("the lifting size", stated.pop(), 1, MAX_CODE_BITS)

    # A code has more bits than checks, so the header may give the two sizes in either order.
    height, width = sorted(header) or (len(rows), len(rows[0]))
    for line, row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise ValueError(f"line {line.number}: found {len(row)} entries; expected {width}")
    if not 1 <= height <= len(rows) <= height + 1:
        raise ValueError(f"found {len(rows)} rows, but the header says {height}")
    if height >= width:
        raise ValueError(f"found {height} rows of {width}; a code needs more columns than rows")
    sent = rows.pop() if len(rows) > height else [1] * width
    if not set(sent) <= {0, 1}:
        raise ValueError(
            f"line {lines[-1].number}: after the {height} rows only a puncturing line may follow, "
            "with 1 for a column that is sent and 0 for one that is not"
        )
    if not header and height > 1 and set(rows[-1]) == {0, 1} and any(-1 in row for row in rows):
        raise ValueError(
            f"line {lines[-1].number} may be a row or a puncturing line; start the file with the "
            "numbers of columns and rows and the lifting size"
        )
    return _graph(rows, lifting, np.array(sent, bool))


def _graph(rows: list[list[int]], lifting: int, sent: NDArray[np.bool_]) -> TannerGraph:
    layers = [[(j, shift % lifting) for j, shift in enumerate(row) if shift >= 0] for row in rows]
    layers = [layer for layer in layers if layer]
    unchecked = set(range(sent.size)) - {column for layer in layers for column, _ in layer}
    if unchecked:
        raise ValueError(f"column {min(unchecked) + 1} is empty, so no check protects its bits")
    _checks.integer("the number of bits", sent.size * lifting, 2, MAX_CODE_BITS)
    _checks.integer("the number of bits in a check", max(map(len, layers)), 1, MAX_CHECK_DEGREE)
    _checks.integer("the number of ones", sum(map(len, layers)) * lifting, 1, MAX_CODE_EDGES)
    # Whole columns are punctured, so every lane fares alike and one will do.
    if not recovers(layers, sent[:, None]):
        raise ValueError("it punctures so many columns that even a clean word cannot be decoded")
    return TannerGraph.from_layers(lifting, layers, np.flatnonzero(np.repeat(sent, lifting)))
