"""`oddm-pce ber`: `simulate` from the command line."""

import argparse
import sys

from .._checks import number
from ..simulation import simulate
from ..simulation.results_file import as_json
from .links import Links, add_link_options
from .tables import print_grids, print_results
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
        help="one more receiver on the same draws, with these flags changed")  # fmt: skip
    add("--sweep", action="append", default=[], metavar="FLAG=VALUES",
        help="run at each value of a numeric flag, such as speed=0,100,500")  # fmt: skip
    add("--all-passes", action="store_true", help="print every pass, not just the first and last")
    add("--at-ber", type=quantity, action="append", default=[], metavar="BER",
        help="also print the SNR that each receiver and pass needs for this BER")  # fmt: skip
    add("--jobs", type=count, metavar="COUNT", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--flowgraph", action="store_true", help="send the frames through the GNU Radio blocks")
    add("--out", metavar="FILE", help="JSON results, which the same command resumes; - is stdout")
    add("--extend", action="store_true", help="resume --out with higher limits than it had")
    add("--quiet", action="store_true", help="no progress bar")
    add_link_options(parser)


def run(args: argparse.Namespace) -> int:
    for ber in args.at_ber:
        number("--at-ber", ber, 1e-100, 0.5)
    links = Links(args)
    out = None if args.out == "-" else args.out
    link = None
    if args.flowgraph:
        from ..blocks.link import run_link

        link = run_link
    try:
        results = simulate(
            links.receivers if links.sweep else links.receivers(None),
            links.channels if links.sweep else links.channels(None),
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
            sweep=links.sweep,
        )
    except KeyboardInterrupt:
        kept = f"the same command resumes {out}" if out else "--out FILE would keep the work"
        raise KeyboardInterrupt(f"interrupted; {kept}") from None
    if args.out == "-":
        print(as_json(results.document))
        print_grids(results, sys.stderr)
    else:
        print_results(results, args.at_ber, args.all_passes)
    return 0
