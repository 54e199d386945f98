"""`oddm-pce replay`: one frame of a results file again, for a closer look."""

import argparse
from typing import Any

import numpy as np

from .._files import check_writable
from ..simulation import Replay, Run, load_run, replay
from ..simulation.export_frames import array_format, save_arrays
from ..simulation.results_file import blaming
from ..simulation.trial import count_passes
from .parts import add_part_options, as_esn0, label_of, run_at
from .terminal import print_table
from .values import count, decibels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", metavar="RUN", help="a results file of oddm-pce ber")
    add(
        "--frame",
        type=count,
        metavar="INDEX",
        help="which (default: the first listed as failed)",
    )
    add("--snr", type=decibels, metavar="DB",
        help="as in --snr of a plain run (default: the highest with a failure)")  # fmt: skip
    add(
        "--out",
        metavar="FILE",
        help="save the bits, samples and paths as a NumPy .npz or MATLAB .mat file",
    )
    add_part_options(parser)
    add("--force", action="store_true", help="overwrite --out")


def _part(results: Run, args: argparse.Namespace) -> tuple[Run, str | None]:
    """The receivers on one channel at one swept value, and the one that was named."""
    results = run_at(results, args.at)
    label = label_of(results, args.receiver) if args.receiver else None
    return (results.part(label or 0) if "parts" in results.config else results), label


def _chosen(
    results: Run, label: str | None, index: int | None, level: float | None
) -> tuple[int, float | None]:
    """The frame and its Es/N0, filling in from the failures that the file lists."""
    if level is not None:
        level = as_esn0(results, results.label(0), level)
    if index is not None and (level is not None or results.importance):
        return index, level
    with blaming(results.source):
        failures = [
            (point["snr_db"], int(failed))
            for point in results.points
            for failed in point.get("failed_frames", ())
            if level in (None, point["snr_db"]) and index in (None, failed)
            if label in (None, point["receiver"])
        ]
    if failures:
        snr_db, index = max(failures, key=lambda failure: failure[0])
        return index, level if results.importance else snr_db
    if index is None:
        raise ValueError(f"{results.source} lists no failed frame there; choose one with --frame")
    return index, level


def _save(frame: Replay, path: str, force: bool) -> None:
    arrays: dict[str, Any] = {
        "noise_variance": np.array(frame.noise_variance),
        "gains": frame.paths.gains,
    }
    arrays |= {"delays": frame.paths.delays, "dopplers": frame.paths.dopplers}
    arrays["doppler_rate"] = np.array(frame.paths.doppler_rate)
    for receiver, reception in enumerate(frame.receptions):
        own: dict[str, Any] = {"bits": frame.bits[receiver], "received": frame.received[receiver]}
        own |= {"decoded": reception.bits, "ok": reception.ok}
        arrays |= {f"{name}_{receiver}" if receiver else name: x for name, x in own.items()}
    save_arrays(arrays, path, force)


def run(args: argparse.Namespace) -> int:
    if args.out:
        array_format(args.out)
        check_writable(args.out, force=args.force)
    results, label = _part(load_run(args.results), args)
    frame = replay(results, *_chosen(results, label, args.frame, args.snr))
    if args.out:
        _save(frame, args.out, args.force)
    power = np.sum(abs(np.atleast_2d(frame.paths.gains)) ** 2, axis=1).mean()
    print(f"frame {frame.index} at Es/N0 {frame.snr_db:.2f} dB, total path power {power:.3f}")
    rows = [
        [contender.label, after_pass, *counts]
        for contender, bits, reception in zip(
            results.experiment.contenders, frame.bits, frame.receptions, strict=True
        )
        for after_pass, counts in enumerate(count_passes(bits, reception, contender.passes), 1)
    ]
    print_table(["receiver", "pass", "bit errors", "open", "iterations", "decoder calls"], rows)
    return 0
