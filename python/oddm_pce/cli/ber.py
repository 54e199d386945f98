"""`oddm-pce ber`: `simulate` from the command line."""

import argparse
import math
import re
from typing import Any

from .._checks import number
from ..receiver import DETECTORS, Receiver
from ..simulation import Estimate, Run, simulate
from ..simulation.results_file import as_json
from . import options
from .parser import Parser
from .terminal import print_table
from .values import count, quantity, snr_list


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr", type=snr_list, nargs="+", required=True, metavar="DB",
        help="Es/N0: one value, a comma list, or start:step:stop")  # fmt: skip
    add("--ebn0", action="store_true", help="--snr is Eb/N0")
    add("--frame-errors", type=count, default=200, metavar="COUNT",
        help="stop an SNR at so many (default 200); 0 runs --max-frames")  # fmt: skip
    add("--max-frames", type=count, default=100_000, metavar="COUNT",
        help="the most frames at an SNR; with --importance, in all (default 100k)")  # fmt: skip
    add("--importance", action="store_true", help="draw deep fades on purpose, and weight them")
    add("--compare", action="append", default=[], metavar="FLAG=VALUE,...",
        help="one more receiver on the same frames, with these flags changed")  # fmt: skip
    add("--at-ber", type=quantity, action="append", default=[], metavar="BER",
        help="also print the SNR that each receiver and pass needs for this BER")  # fmt: skip
    add("--jobs", type=count, metavar="COUNT", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--flowgraph", action="store_true", help="send the frames through the GNU Radio blocks")
    add("--out", metavar="FILE", help="JSON results, which the same command resumes; - is stdout")
    add("--extend", action="store_true", help="resume --out with higher limits than it had")
    add("--quiet", action="store_true", help="no progress bar")
    _add_link_options(parser)
    options.add_channel_options(parser)


def _add_link_options(parser: argparse.ArgumentParser) -> None:
    options.add_frame_options(parser)
    options.add_receiver_options(parser, omit=["threads"])


def _changed(args: argparse.Namespace, changes: str) -> argparse.Namespace:
    """`args` with the flags of one --compare, such as scheme=sce,detector=mrc,refine=no."""
    parser = Parser("oddm-pce ber", "")
    _add_link_options(parser)
    words = []
    for change in re.split(r"\s*,\s*|\s+(?=[\w-]+=)", changes.strip()):
        flag, equals, value = (part.strip() for part in change.lstrip("-").partition("="))
        if flag.lower() in ("", "help"):
            raise ValueError(f"--compare is {changes!r}; write it like scheme=sce,detector=mrc")
        if flag.lower() in DETECTORS and not equals:
            words.append(f"--detector={flag}")
        elif f"--no-{flag}" in parser.flags() and value.lower() in ("no", "off", "false", "0"):
            words.append(f"--no-{flag}")
        elif f"--no-{flag}" in parser.flags() and value.lower() in ("yes", "on", "true", "1"):
            words.append(f"--{flag}")
        else:
            words.append(f"--{flag}{equals}{value}")
    try:
        given = vars(parser.parse(words))
    except ValueError as error:
        raise ValueError(f"--compare {changes} takes frame and receiver flags: {error}") from None
    given = {name: value for name, value in given.items() if value is not None}
    if "frame_scheme" in given:  # it stands for a number of rows
        given.setdefault("frame_rows_per_codeword", None)
    return argparse.Namespace(**vars(args) | given)


def _receiver(args: argparse.Namespace) -> Receiver:
    csi = options.receiver_settings(args).get("csi", "")
    frame = options.frame_from(args, pilot=str(csi).lower() == "estimated")
    return options.receiver_from(args, frame)


def run(args: argparse.Namespace) -> int:
    for ber in args.at_ber:
        number("--at-ber", ber, 1e-100, 0.5)
    receivers = [_receiver(args), *(_receiver(_changed(args, one)) for one in args.compare)]
    channel = options.channel_from(args, receivers[0].frame)
    out = None if args.out == "-" else args.out
    link = None
    if args.flowgraph:
        from ..blocks.link import run_link

        link = run_link
    try:
        results = simulate(
            receivers,
            channel,
            [level for levels in args.snr for level in levels],
            frame_errors=args.frame_errors or None,
            max_frames=args.max_frames,
            importance=args.importance,
            ebn0=args.ebn0,
            jobs=args.jobs,
            scheduler=args.scheduler,
            out=out,
            extend=args.extend,
            progress=not args.quiet,
            link=link,
        )
    except KeyboardInterrupt:
        kept = f"the same command resumes {out}" if out else "--out FILE would keep the work"
        raise KeyboardInterrupt(f"interrupted; {kept}") from None
    if args.out == "-":
        print(as_json(results.document))
        return 0
    for label in results.labels:
        _print_rates(results, label, args.ebn0)
    for ber in args.at_ber:
        _print_crossings(results, ber, args.ebn0)
    return 0


def _print_rates(results: Run, label: str, ebn0: bool) -> None:
    curves = [results.curve(label, one + 1) for one in range(results.passes(label))]
    header = [
        *("Eb/N0" if ebn0 else "Es/N0", "pass", "frames"),
        "effective errors" if results.importance else "frame errors",
        *("BER", "95% interval", "FER", "95% interval", "open", "iterations"),
    ]
    rows = [
        [
            f"{(c.ebn0_db if ebn0 else c.snr_db)[i]:g}",
            after_pass,
            f"{c.frames[i]:.0f}",
            f"{(c.effective_errors if results.importance else c.frame_errors)[i]:.0f}",
            *(f"{c.ber[i]:.2e}", f"{c.ber_low[i]:.1e} {c.ber_high[i]:.1e}"),
            *(f"{c.fer[i]:.2e}", f"{c.fer_low[i]:.1e} {c.fer_high[i]:.1e}"),
            "-" if math.isnan(c.open[i]) else f"{c.open[i]:.2e}",
            f"{c.iterations[i]:.1f}" if c.iterations[i] > 0 else "-",
        ]
        for i in range(curves[0].snr_db.size)
        for after_pass, c in enumerate(curves, 1)
    ]
    print(label)
    print_table(header, rows)
    if results.importance:
        own = (point for point in results.points if point["receiver"] == label)
        _print_extent(min(own, key=lambda point: point["snr_db"]))
    print()


def _print_extent(point: dict[str, Any]) -> None:
    if point["highest_failure_db"] is not None and point["frames_above"]:
        print(
            f"Frames failed up to a predicted SINR of {point['highest_failure_db']:.1f} dB. Above "
            f"it lie {point['mass_above']:.1%} of the channels at the lowest SNR, and all "
            f"{point['frames_above']} frames drawn there decoded."
        )


def _print_crossings(results: Run, ber: float, ebn0: bool) -> None:
    def cells(estimate: Estimate, sign: str = "", shift: float = 0.0) -> list[str]:
        value, low, high = (f"{x + shift:{sign}.2f}" for x in estimate)
        return [value, f"{low} {high}"]

    first = results.curve()
    shift = float(first.ebn0_db[0] - first.snr_db[0]) if ebn0 else 0.0
    rows = []
    for receiver, label in enumerate(results.labels):
        for after_pass in range(1, results.passes(label) + 1):
            row = [label, str(after_pass)]
            try:
                row += cells(results.snr_at(ber, label, after_pass), shift=shift)
                if receiver:
                    reference = (0, min(after_pass, results.passes()))
                    row += cells(results.gap(ber, (label, after_pass), reference), "+")
            except ValueError:
                row.append("not reached")
            rows.append(row + [""] * (6 - len(row)))
    header = ["receiver", "pass", f"dB for BER {ber:g}", "95% interval"]
    header += ["more than the first", "95% interval"] if len(results.labels) > 1 else []
    print_table(header, [row[: len(header)] for row in rows])
    print()
