"""The cells of a text table, however a person or a spreadsheet saved it."""

import csv
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)

# Commas come after the other marks because they may be decimal commas. " " is any white space.
_SEPARATORS = ";\t|, "
# A spreadsheet's error value, such as #N/A, is a bad cell and must not hide its line.
_COMMENT = r"(?<!#)#(?![A-Z/0]+[!?]|N/A|#{3,}[,;\t])[^\n]*"
_QUOTED = r'(?<![^\s,;|])"(?:[^"]|"")*"(?![^\s,;|])'
# Among spaces, a unit in brackets belongs to the name before it.
_WORD = re.compile(rf"{_QUOTED}|\S+(?:(?<![])])\s+[(\[][^\s\])]*[])])?")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str, is_header: Callable[[list[str]], bool]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows below it. The header decides the separator."""
    records = list(_records(text))
    for index, (line, record) in enumerate(records):
        for separator in (mark for mark in _SEPARATORS if mark in record):
            if is_header(cells := _cells(line, record, separator)):
                return Row(line, cells), _rows(records[index + 1 :], separator)
    first = next((record for _, record in records if re.search(r"\d", record)), "")
    return None, _rows(records, _separator_of_numbers(first))


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each record less its comment, with its first line. One in quotes may run over lines."""
    text = text.replace("\u2212", "-").replace("\u200b", "")
    line = 1
    for match in re.finditer(rf"((?:{_QUOTED}|(?!{_COMMENT})[^\n])*)(?:{_COMMENT})?\n?", text):
        if match[1].strip() and not match[1].lower().lstrip('"').startswith("sep="):
            yield line, match[1].strip(" ")
        line += match[0].count("\n")


def _separator_of_numbers(record: str) -> str:
    spaced = "," not in record or re.search(r"[\d.]\s+[-+\d.]", record.replace('"', ""))
    return next((mark for mark in ";\t|" if mark in record.strip()), " " if spaced else ",")


def _rows(records: list[tuple[int, str]], separator: str) -> list[Row]:
    rows = (Row(line, _cells(line, record, separator)) for line, record in records)
    return [row for row in rows if row.cells]


def _cells(line: int, record: str, separator: str) -> list[str]:
    # People who type a table mix tabs and spaces.
    if separator == " " or (separator == "\t" and "\t" not in record):
        cells = [word.rstrip(",") for word in _WORD.findall(record)]
    else:
        try:
            cells = next(csv.reader([record], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            if "\n" in record:  # its quotes go with another separator
                return [record]
            raise ValueError(f"line {line}: {error}") from None
    cells = [" ".join(cell.split()).strip("\"' ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
