"""The flags that choose one swept value and one receiver of a results file."""

import argparse
import contextlib

from .._checks import integer
from ..simulation import Run
from .values import duration, quantity, speed


def _swept_value(text: str) -> float:
    for read in (duration, speed):
        with contextlib.suppress(argparse.ArgumentTypeError):
            return read(text)
    return quantity(text)


def add_part_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--at", type=_swept_value, metavar="VALUE", help="which value of a sweep")
    add("--receiver", metavar="WHICH", help="a receiver's label, or its place from 1")


def run_at(results: Run, value: float | None) -> Run:
    if value is None and results.sweep:
        values = ", ".join(f"{one:.15g}" for one in results.sweep.values)
        raise ValueError(
            f"{results.source} sweeps {results.sweep.setting}; choose one of {values} with --at"
        )
    return results if value is None else results.at(value)


def label_of(results: Run, which: str) -> str:
    results.passes()  # an empty run is refused
    if which.isdecimal() and which not in results.labels:
        return results.labels[integer("--receiver", int(which), 1, len(results.labels)) - 1]
    return results.label(which)


def as_esn0(results: Run, label: str, level: float | None) -> float | None:
    """A level that is given as the run's --snr was."""
    if level is None or not results.config.get("ebn0"):
        return level
    return round(level - results.contender(label).ebn0_offset_db, 9)
