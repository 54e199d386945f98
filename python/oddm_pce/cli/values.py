"""Argument types: each turns what people type into a value, or says what it expected."""

import math
import re
import reprlib
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable
from decimal import Decimal

from .._checks import choice

MAX_LIST_VALUES = 1000

# SI prefixes as powers of ten. "m" is milli and "M" is mega, so case matters there.
_PREFIXES = {"n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)", re.ASCII)


def _decimal(text: str, units: Iterable[str], example: str, prefixes: str = "") -> Decimal:
    """A number, then perhaps one of `prefixes`, then perhaps one of `units`."""
    plain = text.strip().replace("\u2212", "-").replace("\u2013", "-")
    match = _NUMBER.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", plain))
    if match and len(plain) <= 100:
        value, suffix = Decimal(match[1]), match[2]
        if suffix.lower() not in ("", *units) and suffix[0] in prefixes:
            value, suffix = value.scaleb(_PREFIXES[suffix[0]]), suffix[1:]
        if suffix.lower() in ("", *units) and math.isfinite(value):
            return value
    raise ArgumentTypeError(f"cannot read {reprlib.repr(text)}; write it like {example}")


def quantity(text: str) -> float:
    """A frequency, a rate or a plain number: 40e3, -40k, 1.98M, 4GHz, 3.96 MS/s."""
    units = ("hz", "s/s", "sps", "baud", "bd", "ppm")
    text = re.sub(r"(?i)([mg])(?=(hz|sps|s/s)\s*$)", lambda prefix: prefix[1].upper(), text)
    return float(_decimal(text, units, "40e3, 40k or 1.98M", "kKMG"))


def duration(text: str) -> float:
    """A time in seconds: 300e-9, 300n, 300ns, 0.3us."""
    return float(_decimal(text, ("s",), "300e-9, 300ns or 0.3us", "nu\u00b5\u03bcm"))


def decibels(text: str) -> float:
    """A level: 12, -3.5, 12dB."""
    return float(_decimal(text, ("db",), "12 or -3.5"))


def speed(text: str) -> float:
    """A speed in km/h: 120, 120km/h."""
    return float(_decimal(text, ("km/h", "kmh", "kph"), "120 or 120km/h"))


def count(text: str) -> int:
    """A whole number: 200, 1e6, 100k, 1,000,000."""
    if re.fullmatch(r"\d{1,3}(,\d{3})+", text):
        text = text.replace(",", "")
    value = _decimal(text, (), "200, 1e6 or 100k", "kKMG")
    if value != value.to_integral_value():
        raise ArgumentTypeError(f"{text} is not a whole number")
    return int(value)


def _range(text: str, read: Callable[[str], Decimal]) -> list[float]:
    parts = [read(part) for part in text.split(":")]
    if len(parts) == 1:
        return [float(parts[0])]
    if len(parts) > 3:
        raise ArgumentTypeError(f"cannot read {reprlib.repr(text)}; a range is start:step:stop")
    start, stop = parts[0], parts[-1]
    step = parts[1] if len(parts) == 3 else Decimal(1)
    steps = (stop - start) / step if step else Decimal(-1)
    # 0:20:2 is start:stop:step. Read our way it would silently give the single value 0.
    if steps < 0 or (0 < steps < 1 and len(parts) == 3):
        raise ArgumentTypeError(
            f"steps of {step} do not lead from {start} to {stop}; a range is start:step:stop"
        )
    if steps >= MAX_LIST_VALUES:
        raise ArgumentTypeError(f"{text} holds more than the limit of {MAX_LIST_VALUES} values")
    return [float(start + step * index) for index in range(int(steps) + 1)]


def snr_list(text: str) -> list[float]:
    """Levels in dB: one value, a comma list, start:step:stop with the stop included, or a mix."""
    return _list(text, lambda part: _decimal(part, ("db",), "8, 6,8,10 or 6:0.5:10"))


def list_of(read: Callable[[str], object], text: str) -> list[float]:
    """Like `snr_list`, for values that `read` takes: 0:100:500, or 30ns,100ns,1us."""

    def exactly(part: str) -> Decimal:
        if not isinstance(value := read(part), int | float):
            raise ArgumentTypeError("this flag does not take a single number; use --compare for it")
        return Decimal(repr(value))

    return _list(text, exactly)


def _list(text: str, read: Callable[[str], Decimal]) -> list[float]:
    text = re.sub(r"\s*:\s*|\s+(?=[^\W\d])", lambda found: found[0].strip(), text)
    values: list[float] = []
    for item in re.split(r"[,;\s]+", text.strip("[], \t")):
        values += _range(item, read)
        if len(values) > MAX_LIST_VALUES:
            raise ArgumentTypeError(f"the list holds more than {MAX_LIST_VALUES} values")
    return values


def count_list(text: str) -> list[int]:
    """Whole numbers with commas between them: 1,3."""
    return [count(item) for item in text.split(",")]


def one_of(*choices: str) -> Callable[[str], str]:
    """The type of a flag with fixed choices: case and hyphens are free, a near miss gets a hint."""

    def chosen(text: str) -> str:
        try:
            return choice("the value", text, choices)
        except ValueError as error:
            raise ArgumentTypeError(str(error)) from None

    return chosen
