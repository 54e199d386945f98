"""`oddm-pce plot`: `plot_runs` from the command line."""

import argparse

from ..simulation.plot import AGAINST, plot_runs
from ..simulation.traces import METRICS
from .values import count_list, one_of, quantity, snr_list


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="+", metavar="RUN", help="results files of oddm-pce ber")
    add("--out", required=True, metavar="FILE", help="a .png, .svg, .pdf or .eps file")
    add("--metric", type=one_of(*METRICS), default="ber",
        help="ber (default), fer, open, goodput, nmse, or snr with --at-ber")  # fmt: skip
    add("--at-ber", type=quantity, metavar="BER", help="draw the SNR that a sweep needs for this")
    add("--against", type=one_of(*AGAINST), metavar="AXIS",
        help="sweep (default for a sweep), or snr for a curve at each swept value")  # fmt: skip
    add("--snr", type=snr_list, metavar="DB", help="which of a sweep's SNRs (default: all)")
    add("--passes", type=count_list, metavar="LIST", help="such as 1,2 (default: first and last)")
    add("--ebn0", action="store_true", help="put Eb/N0 on the axis")
    add("--charged", action="store_true", help="count pilots and prefixes in the axis's SNR")
    add("--no-intervals", action="store_true", help="hide the 95%% intervals")
    add("--label", action="append", metavar="TEXT", help="a legend entry; once for each receiver")
    add("--title", metavar="TEXT", help="above the plot (default: none)")
    add("--force", action="store_true", help="overwrite --out")


def run(args: argparse.Namespace) -> int:
    plot_runs(
        args.runs,
        args.out,
        metric=args.metric,
        passes=args.passes,
        ebn0=args.ebn0,
        labels=args.label,
        title=args.title,
        force=args.force,
        at_ber=args.at_ber,
        snr_db=args.snr,
        against=args.against,
        charged=args.charged,
        intervals=not args.no_intervals,
    )
    return 0
