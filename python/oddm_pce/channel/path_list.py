"""A user's list of paths in a text file; docs/channels.md describes the format."""

import re
import warnings

import numpy as np

from .. import _checks
from .._files import FilePath, read_text
from .paths import Paths
from .profiles import Profile
from .table import NUMBER, Row, read_table

MAX_FILE_BYTES = 2**20

_NANOSECONDS = {"delay_ns": 1.0, "delay_us": 1e3, "delay_ms": 1e6, "delay_s": 1e9}
_COLUMNS = (*_NANOSECONDS, "delay_symbols", "power_db", "los", "doppler_hz", "phase_deg")
_ALIASES = {
    "delay_samples": "delay_symbols",
    "delay_nsec": "delay_ns",
    "delay_usec": "delay_us",
    "delay_sec": "delay_s",
    "line_of_sight": "los",
    "phase_degrees": "phase_deg",
}
_UNNAMED: tuple[str | None, ...] = ("delay_ns", "power_db", "los")
_OURS = re.compile(r"del|pow|dop|pha|gain|los|line.of", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(grand |sub-?)?totals?|sums?|summe|gesamt|mean|averages?|avg|median|r\.?m\.?s\.?|count"
    r"|std\.?( ?dev)?|stdev|standard deviation|variance|min(imum)?|max(imum)?|(delay )?spread"
    r"|\u03a3|\u2211",
    re.IGNORECASE,
)
# What may follow such a word, as in "RMS delay spread (ns):". "Mean building echo" is a path.
_QUANTITY = re.compile(r"(\W+(excess|delays?|spread|powers?|paths|taps|[mnu]?s|db))*\W*", re.I)
_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def read_path_list(path: FilePath, symbol_rate: float) -> Profile | Paths:
    """A fading profile, or fixed paths if the file gives Dopplers or phases."""
    text = read_text(path, MAX_FILE_BYTES)
    try:
        columns, left_out = _read_columns(text)
        channel = _to_channel(columns, symbol_rate)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for line, cells in left_out:
        label = next(filter(None, cells))[:40]
        warnings.warn(f"{path}: line {line} ({label!r}) is not a path; left out", stacklevel=2)
    return channel


def _is_header(cells: list[str]) -> bool:
    starts = {match[0].lower() for cell in cells if (match := _OURS.match(cell))}
    return "del" in starts and bool(starts & {"pow", "gain"}) and not _has_number(cells)


def _has_number(cells: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell) for cell in cells)


def _plain(cell: str) -> str:
    return re.sub(r"[()\[\]/]", "", re.sub("[\u00b5\u03bc]", "u", cell)).replace("\u00b0", "deg")


def _name(cell: str, unit: str) -> str | None:
    """None for a column of the user's own, such as remarks; a near miss of ours is an error."""
    if not _OURS.match(cell):
        return None
    cell, unit = _plain(cell), _plain(unit).strip("- ")
    if unit and cell.lower() in ("delay", "power", "doppler", "phase"):
        cell, unit = f"{cell}_{unit}", ""
    name = _checks.choice("a column's name", cell, _COLUMNS, _ALIASES)
    if unit and name != "los":
        spelt = f"{name.partition('_')[0]}_{unit.lower()}"
        if _ALIASES.get(spelt, spelt) != name:
            raise ValueError(f"the column is named {name}, but the unit below it is {unit[:40]!r}")
    return name


def _names(header: list[str], units: list[str]) -> list[str | None]:
    padded = units + [""] * len(header)
    names = [_name(cell, unit) for cell, unit in zip(header, padded, strict=False)]
    ours = [name for name in names if name]
    delays = [name for name in ours if name.startswith("delay")]
    if len(delays) != 1 or "power_db" not in ours or len(set(ours)) < len(ours):
        raise ValueError(
            "a header needs one delay column, such as delay_ns, and power_db, and no name twice"
        )
    return names


def _is_summary(cells: list[str]) -> bool:
    """Whether the row's first text is just a label such as Total or "RMS delay spread"."""
    label = next((_plain(cell) for cell in cells if cell and not NUMBER.fullmatch(cell)), "")
    word = _SUMMARY.match(label)
    return bool(word and _QUANTITY.fullmatch(label, word.end()))


def _is_footer(cells: list[str], names: list[str | None]) -> bool:
    """Whether the row is only words, such as "Measured on 3 May", and so no mistyped path."""
    ours = [cell for name, cell in zip(names, cells, strict=False) if name]
    return not any(re.match(r"[-+.,#\d]", cell) for cell in ours) or bool(
        re.match(r"[^\W\d]{3}", cells[0]) and len(ours) < 2 and names[0]
    )


def _without_summaries(rows: list[Row], names: list[str | None]) -> tuple[list[Row], list[Row]]:
    """The paths, and the rest. Above the last path, "max" after the numbers is only a remark."""
    end = len(rows)
    while end > 1 and (_is_summary(rows[end - 1].cells) or _is_footer(rows[end - 1].cells, names)):
        end -= 1
    subtotals = {row.line for row in rows[:end] if _is_summary(row.cells[:1])}
    paths = [row for row in rows[:end] if row.line not in subtotals]
    return paths, [row for row in rows[:end] if row.line in subtotals] + rows[end:]


def _value(name: str, cell: str, decimal_commas: bool) -> float:
    marks = "[.,]" if decimal_commas else ","
    if name.startswith("d") and re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{marks}\d{{3}}", cell):
        raise ValueError(
            f"{name} is {cell!r}, which is ambiguous; leave out a thousands mark, or add a 0 to "
            "a decimal"
        )
    text = _FLAGS.get(cell.lower(), cell) if name == "los" else cell.replace(",", ".")
    if not NUMBER.fullmatch(text):
        raise ValueError(f"{name} is {cell[:40]!r}; it must be a number")
    if name == "los" and float(text) not in (0, 1):
        raise ValueError(f"los is {text}; it must be 0 or 1. A header line can name other columns")
    return _checks.number(name, float(text), 0 if name.startswith("delay") else -np.inf)


def _read_columns(text: str) -> tuple[dict[str, list[float]], list[Row]]:
    """Each column's values, and the rows that were left out."""
    header, rows = read_table(text, _is_header)
    first = next((i for i, row in enumerate(rows) if _has_number(row.cells)), None)
    if first is None:
        raise ValueError("found no paths; each line needs a delay in ns and a power in dB")
    # A rule under the header, such as |---|---|, says nothing.
    above = [row for row in rows[:first] if re.search(r"[^-=:+_ ]", "".join(row.cells))]
    if header is None and above:
        header, above = above[-1], []
    rows = rows[first:]
    commas = any(re.fullmatch(r"\S*\d,\d+", cell) for row in rows for cell in row.cells)
    line = (header or rows[0]).line
    try:
        if header is None:
            names = list(_UNNAMED[: max(2, len(rows[0].cells))])
        else:
            names = _names(header.cells, above[0].cells if above else [])
        paths, left_out = _without_summaries(above[1:] + rows, names)
        columns: dict[str, list[float]] = {name: [] for name in names if name}
        for row in paths:
            line, cells = row
            if len(cells) > len(names) or any(names[len(cells) :]):
                raise ValueError(f"found {len(cells)} values; expected {', '.join(columns)}")
            for name, cell in zip(names, cells, strict=False):
                if name:
                    columns[name].append(_value(name, cell, commas))
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None
    return columns, left_out


def _to_channel(columns: dict[str, list[float]], symbol_rate: float) -> Profile | Paths:
    name = next(name for name in columns if name.startswith("delay"))
    delays = np.array(columns[name]) * _NANOSECONDS.get(name, 1.0)
    profile = Profile(
        tuple(delays),
        tuple(columns["power_db"]),
        unit="ns" if name in _NANOSECONDS else "symbols",
        line_of_sight=tuple(np.flatnonzero(columns.get("los", []))),
    )
    if "doppler_hz" not in columns and "phase_deg" not in columns:
        return profile
    if "los" in columns:
        raise ValueError("doppler_hz or phase_deg fixes every path, so los has no meaning")
    zeros = np.zeros(delays.size)
    return Paths(
        np.sqrt(profile.powers) * np.exp(1j * np.radians(columns.get("phase_deg", zeros))),
        delays * (symbol_rate / 1e9 if profile.unit == "ns" else 1.0),
        np.array(columns.get("doppler_hz", zeros)) / symbol_rate,
    )
