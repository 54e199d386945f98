"""`oddm-pce analyse`: the paper's section IV from the command line. Each topic is one table."""

import argparse
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import analysis
from ..analysis.codeword import FLOODING_ITERATIONS_PER_LAYERED
from ..analysis.turbo import TurboModel
from ..channel import Channel
from ..receiver import Receiver
from ..simulation import simulate
from . import options
from .parser import Parser
from .terminal import print_table
from .values import count, count_list, one_of, snr_list

Rows = list[dict[str, Any]]

_LEAST_IMPORTANCE_FRAMES = 100  # about half of these go to finding the waterfall


def _only_snr(args: argparse.Namespace) -> float:
    if len(args.snr) != 1:
        raise ValueError(f"--snr has {len(args.snr)} values; {args.topic} takes one")
    return float(args.snr[0])


def _link(args: argparse.Namespace) -> tuple[Receiver, Channel]:
    """The paper's receiver, unless the flags name another."""
    frame = options.frame_from(args)
    paper = {"detector": "window-mmse", "decoder": "sum-product", "refine": False}
    return options.receiver_from(args, frame, **paper), options.channel_from(args, frame)


def _code_and_modulation(args: argparse.Namespace) -> tuple[str, str]:
    given = {"code": "wifi-648-1/2", "modulation": "bpsk"} | options.frame_settings(args)
    if given["code"] is None:
        raise ValueError(f"--code is none; {args.topic} needs a code")
    return given["code"], given["modulation"]


def _threshold(args: argparse.Namespace) -> Rows:
    code, modulation = _code_and_modulation(args)
    if args.regular is None:
        profile = analysis.DegreeProfile.from_code(code)
    elif len(args.regular) != 2 or args.frame_code is not None:
        raise ValueError("--regular takes two degrees, such as 3,6, and stands in place of --code")
    else:
        profile = analysis.DegreeProfile.regular(*args.regular)
    degrees = {
        "lambda": {degree: round(share, 4) for degree, share in profile.bit_edges},
        "rho": {degree: round(share, 4) for degree, share in profile.check_edges},
    }
    limit = analysis.decoding_threshold(profile, modulation)
    return [{"rate": profile.rate} | vars(limit) | degrees]


def _rates(prediction: analysis.Prediction, at: Any) -> dict[str, float]:
    return {name: float(rate[at]) for name, rate in vars(prediction).items() if rate is not None}


def _awgn(args: argparse.Namespace) -> Rows:
    code, modulation = _code_and_modulation(args)
    prediction = analysis.predict_awgn(
        code, args.snr, modulation, **options.receiver_settings(args)
    )
    return [{"snr_db": snr_db} | _rates(prediction, i) for i, snr_db in enumerate(args.snr)]


def _mixture(args: argparse.Namespace) -> Rows:
    receiver, channel = _link(args)
    llr = analysis.detector_llr(receiver, channel, _only_snr(args), args.index or 0)
    mixture = analysis.fit_mixture(llr, 3 if args.components is None else args.components)
    row = {
        "weights": [round(weight, 4) for weight in mixture.weights],
        "means": [round(mean, 3) for mean in mixture.means],
        "fitted_channel_ber": mixture.error_rate,
        "measured_channel_ber": float(np.mean(llr < 0)),
    }
    if receiver.frame.code is not None and receiver.frame.scheme == "sce":
        iterations = FLOODING_ITERATIONS_PER_LAYERED * receiver.settings()["iterations"]
        profile = analysis.DegreeProfile.from_code(receiver.frame.code)
        decoded = analysis.evolve(profile, mixture, iterations)
        row |= {"ber": decoded.ber, "paper_ber": decoded.paper_ber}
    return [row]


def _ber(args: argparse.Namespace) -> Rows:
    receiver, channel = _link(args)
    TurboModel(receiver)  # refuses what it cannot predict before the simulation starts
    frames = 300 if args.frames is None else args.frames
    work: dict[str, Any] = {"jobs": args.jobs, "progress": not args.quiet}
    results = simulate(
        receiver,
        channel,
        args.snr,
        frame_errors=None,
        max_frames=frames,
        importance=channel.rayleigh and frames >= _LEAST_IMPORTANCE_FRAMES,
        **work,
    )
    prediction = analysis.predict_run(results, **work)
    curves = [results.curve(0, done + 1) for done in range(receiver.passes)]
    return [
        {"snr_db": float(snr_db), "pass": done + 1}
        | _rates(prediction, (i, done))
        | {"simulated_ber": float(curve.ber[i]), "simulated_open_share": float(curve.open[i])}
        for i, snr_db in enumerate(curves[0].snr_db)
        for done, curve in enumerate(curves)
    ]


def _complexity(args: argparse.Namespace) -> Rows:
    receiver, channel = _link(args)
    frames = 50 if args.frames is None else args.frames
    table = vars(analysis.measure_complexity(receiver, channel, _only_snr(args), frames))
    return [
        {"pass": done + 1} | {name: float(column[done]) for name, column in table.items()}
        for done in range(receiver.passes)
    ]


@dataclass(frozen=True)
class Topic:
    summary: str
    table: Callable[[argparse.Namespace], Rows]
    takes: tuple[str, ...]  # the beginnings of its flags' attributes in `args`


_CODE = ("frame_code", "frame_modulation")
_LINK = ("snr", "frame_", "channel_", "grid_", "receiver_")
TOPICS = {
    "threshold": Topic("a code's degrees and threshold", _threshold, (*_CODE, "regular")),
    "awgn": Topic("its error rates in white noise", _awgn, (*_CODE, "snr", "receiver_iterations")),
    "mixture": Topic("the EM fit to a frame's LLRs", _mixture, (*_LINK, "components", "index")),
    "ber": Topic("prediction beside simulation", _ber, (*_LINK, "frames", "jobs")),
    "complexity": Topic("operations and time by pass", _complexity, (*_LINK, "frames")),
}
_ALWAYS = ("topic", "json", "quiet", "run", "flags")


def add_arguments(parser: Parser) -> None:
    parser.epilog = (
        "Defaults differ here: the receiver is the paper's (window-mmse, sum-product, no "
        "refinements), and threshold and awgn use bpsk."
    )
    add = parser.add_argument
    add("topic", type=one_of(*TOPICS), metavar="TOPIC",
        help="; ".join(f"{name}: {topic.summary}" for name, topic in TOPICS.items()))  # fmt: skip
    add("--snr", type=snr_list, metavar="DB",
        help="Es/N0; awgn and ber take a comma list or start:step:stop too")  # fmt: skip
    add("--regular", type=count_list, metavar="BIT,CHECK",
        help="threshold: the regular ensemble of these degrees, in place of --code")  # fmt: skip
    add("--components", type=count, metavar="COUNT", help="mixture: its Gaussians (default 3)")
    add("--index", type=count, metavar="FRAME", help="mixture: which frame (default 0)")
    add("--frames", type=count, metavar="COUNT", help="default 300 for ber, 50 for complexity")
    add("--jobs", type=count, metavar="COUNT", help="ber: processes (default: one for each core)")
    add("--json", action="store_true", help="print the rows as JSON")
    add("--quiet", action="store_true", help="no progress bar")
    options.add_frame_options(parser)
    options.add_receiver_options(parser, omit=["threads", "csi"])
    options.add_channel_options(parser)
    options.add_spacing_option(parser)
    parser.set_defaults(flags={a.dest: a.option_strings[:1] for a in parser.flags().values()})


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return " ".join(f"{key}:{item}" for key, item in value.items())
    if isinstance(value, list):
        return " ".join(map(str, value))
    return f"{value:.4g}"


def run(args: argparse.Namespace) -> int:
    topic = TOPICS[args.topic]
    for name, value in vars(args).items():
        if value is not None and not name.startswith((*topic.takes, *_ALWAYS)):
            raise ValueError(f"{args.flags[name][0]} does not apply to {args.topic}")
    if "snr" in topic.takes and args.snr is None:
        raise ValueError(f"{args.topic} needs --snr")
    rows = topic.table(args)
    if args.json:
        print(json.dumps(rows, indent=1))
    elif len(rows) == 1:
        width = max(map(len, rows[0]))
        for name, value in rows[0].items():
            print(f"{name:{width}}  {_cell(value)}")
    else:
        print_table(list(rows[0]), [[_cell(value) for value in row.values()] for row in rows])
    return 0
