"""What `oddm-pce ber` prints of a run."""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

from ..simulation import Curve, Estimate, Run
from ..simulation.channels import grid_in_words
from .terminal import print_table, printable

# Columns that only some tables have: the heading, and the format.
_FURTHER = {"goodput": ("goodput", ".3f"), "nmse_db": ("NMSE dB", ".1f")}


def print_results(results: Run, at_bers: Sequence[float], all_passes: bool) -> None:
    for label in results.labels:
        _print_rates(results, label, all_passes)
    print_grids(results, sys.stdout)
    print()
    for ber in at_bers:
        _print_crossings(results, ber, all_passes)


def _each_value(results: Run) -> Iterator[tuple[list[str], Run]]:
    """The run at each swept value, with the cell that names the value."""
    if results.sweep is None:
        yield [], results
    else:
        yield from (([f"{value:.15g}"], results.at(value)) for value in results.sweep.values)


def _swept(results: Run) -> list[str]:
    return [results.sweep.setting] if results.sweep else []


def _passes(run: Run, label: str, all_passes: bool) -> Sequence[int]:
    last = run.passes(label)
    return range(1, last + 1) if all_passes else sorted({1, last})


def _print_rates(results: Run, label: str, all_passes: bool) -> None:
    own = [point for point in results.points if point["receiver"] == label]
    further = ["goodput"] if results.sweep else []
    further += ["nmse_db"] if any("nmse_db" in point for point in own) else []
    header = [
        *_swept(results),
        *("Eb/N0" if results.config.get("ebn0") else "Es/N0", "pass", "frames"),
        "effective errors" if results.importance else "frame errors",
        *(
            "BER",
            "95% interval",
            "FER",
            "95% interval",
            "open",
            "iterations",
        ),
        *(_FURTHER[name][0] for name in further),
    ]
    rows = []
    for value, run in _each_value(results):
        curves = {one: run.curve(label, one) for one in _passes(run, label, all_passes)}
        for i, level in enumerate(run.levels_of(curves[1])):
            for after_pass, curve in curves.items():
                more = [f"{getattr(curve, name)[i]:{_FURTHER[name][1]}}" for name in further]
                rates = _rates(curve, i, results.importance)
                rows.append([*value, f"{level:g}", str(after_pass), *rates, *more])
    print(label)
    print_table(header, rows)
    if results.importance and not results.sweep:
        _print_extent(min(own, key=lambda point: point["snr_db"]))
    print()


def _rates(c: Curve, i: int, importance: bool) -> list[str]:
    return [
        f"{c.frames[i]:.0f}",
        f"{(c.effective_errors if importance else c.frame_errors)[i]:.0f}",
        *(f"{c.ber[i]:.2e}", f"{c.ber_low[i]:.1e} {c.ber_high[i]:.1e}"),
        *(f"{c.fer[i]:.2e}", f"{c.fer_low[i]:.1e} {c.fer_high[i]:.1e}"),
        "-" if math.isnan(c.open[i]) else f"{c.open[i]:.2e}",
        f"{c.iterations[i]:.1f}" if c.iterations[i] > 0 else "-",
    ]


def _print_extent(point: dict[str, Any]) -> None:
    if point["highest_failure_db"] is not None and point["frames_above"]:
        print(
            f"Frames failed up to a predicted SINR of {point['highest_failure_db']:.1f} dB. Above "
            f"it lie {point['mass_above']:.1%} of the channels at the lowest SNR, and all "
            f"{point['frames_above']} frames drawn there decoded."
        )


def print_grids(results: Run, file: TextIO) -> None:
    """What the channel amounted to on each grid. A sweep shows each figure's range."""
    labels_of: dict[str, list[str]] = {}
    for label in results.labels:
        links = []
        for _, run in _each_value(results):
            frame = run.contender(label).frame
            links.append((frame, run.part(label).experiment.channels[frame]))
        labels_of.setdefault(grid_in_words(links), []).append(label)
    for words, labels in labels_of.items():
        whose = f" of {' and '.join(labels)}" if len(labels_of) > 1 else ""
        print(printable(f"Grid{whose}: {words}."), file=file)


def _print_crossings(results: Run, ber: float, all_passes: bool) -> None:
    header = [*_swept(results), "receiver", "pass", f"dB for BER {ber:g}", "95% interval"]
    header += ["more than the first", "95% interval"] if len(results.labels) > 1 else []
    rows = [
        [*value, label, str(after_pass), *_crossing(run, ber, label, after_pass)]
        for value, run in _each_value(results)
        for label in run.labels
        for after_pass in _passes(run, label, all_passes)
    ]
    print_table(header, [row + [""] * (len(header) - len(row)) for row in rows])
    print()


def _crossing(run: Run, ber: float, label: str, after_pass: int) -> list[str]:
    def cells(estimate: Estimate, shift: float, sign: str = "") -> list[str]:
        value, low, high = (f"{x + shift:{sign}.2f}" for x in estimate)
        return [value, f"{low} {high}"]

    own, first = (float(run.levels_of(c)[0] - c.snr_db[0]) for c in (run.curve(label), run.curve()))
    row = []
    try:
        row += cells(run.snr_at(ber, label, after_pass), own)
        if label != run.labels[0]:
            reference = (0, min(after_pass, run.passes()))
            row += cells(run.gap(ber, (label, after_pass), reference), own - first, "+")
    except ValueError:
        row.append("not reached")
    return row
