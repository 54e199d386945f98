"""`oddm-pce export`: `export_run` and `export_frames` from the command line."""

import argparse

from ..simulation import export_frames, export_run, load_run
from .parts import add_part_options, as_esn0, label_of, run_at
from .values import count, decibels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", metavar="RUN", help="a results file of oddm-pce ber")
    add("--out", required=True, metavar="FILE", help="a .csv or .mat file; for frames .npz or .mat")
    add("--frames", type=count, metavar="COUNT",
        help="write so many frames' bits, samples and channels, not the rates")  # fmt: skip
    add("--snr", type=decibels, metavar="DB", help="of those frames (default: the run's only one)")
    add_part_options(parser)
    add("--force", action="store_true", help="overwrite --out")


def run(args: argparse.Namespace) -> int:
    if args.frames is None:
        given = [f"--{name}" for name in ("snr", "at", "receiver") if vars(args)[name] is not None]
        given += ["a .npz file"] if args.out.lower().endswith(".npz") else []
        if given:
            raise ValueError(f"{given[0]} is for frames; say how many with --frames")
        export_run(args.results, args.out, force=args.force)
        return 0
    results = run_at(load_run(args.results), args.at)
    label = label_of(results, args.receiver) if args.receiver else results.label(0)
    snr_db = as_esn0(results, label, args.snr)
    export_frames(results, args.out, args.frames, snr_db=snr_db, receiver=label, force=args.force)
    return 0
