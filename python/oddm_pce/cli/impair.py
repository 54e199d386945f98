"""oddm-pce impair"""

import argparse
import os
import re
from collections.abc import Callable
from typing import Any

from .._checks import choice
from ..bench import RecordedInterferer, impair_recording
from ..channel import INTERFERERS, Interferer
from .options import Option, add_channel_options, channel_settings
from .recording_options import (
    RECORDING_HELP,
    add_format_options,
    add_input_options,
    add_output_options,
    announce,
    format_settings,
    given,
)
from .values import count, decibels, duration, quantity

# fmt: off
_FAULTS = (
    Option("--snr", "snr_db", decibels, "DB", "Es/N0 of a data symbol (default: no noise)"),
    Option("--cfo", "cfo_hz", quantity, "HZ", "carrier offset (default 0)"),
    Option("--clock-ppm", "clock_ppm", quantity, "PPM", "clock error, + is fast (default 0)"),
    Option("--linewidth", "linewidth_hz", quantity, "HZ", "phase noise: the oscillator's 3 dB "
           "linewidth (default 0)"),
    Option("--iq-gain", "iq_gain_db", decibels, "DB", "Q's gain over I's (default 0)"),
    Option("--iq-phase", "iq_phase_deg", quantity, "DEGREES", "Q's phase error (default 0)"),
    Option("--dc", "dc_db", decibels, "DB", "DC power over the signal's (default: no DC)"),
    Option("--gain", "gain_db", decibels, "DB", "of signal, noise and DC alike (default 0)"),
    Option("--bits", "bits", count, "BITS", "quantise, and clip at +-1 (default: neither)"),
    Option("--delay", "delay_s", duration, "TIME", "before the signal, such as 3ms (default 0)"),
    Option("--gap", "gap_s", duration, "TIME", "the longest random gap between bursts (default 0)"),
)
# fmt: on
_OTHERS = (
    "drops",
    "interferers",
    "datatype",
    "sample_rate",
    "variable",
    "out_datatype",
    "out_sample_rate",
    "force",
)


# The settings of --interferer: each one's keyword, and how it is read.
_Settings = dict[str, tuple[str, Callable[[str], Any]]]
_PLACED: _Settings = {"level": ("level_db", decibels), "frequency": ("frequency_hz", quantity)}
_GENERATED: _Settings = _PLACED | {
    "width": ("width_hz", quantity),
    "duty": ("duty", lambda text: quantity(text.rstrip("%")) / (100 if "%" in text else 1)),
    "length": ("length_s", duration),
    "span": ("span_hz", quantity),
}
_RECORDED: _Settings = _PLACED | {
    "datatype": ("datatype", str),
    "sample-rate": ("sample_rate", quantity),
    "variable": ("variable", str),
}


def _interferer(text: str) -> Interferer | RecordedInterferer:
    # A file's name may hold commas too, so only one before NAME= begins a setting.
    what, *pairs = re.split(r",\s*(?=[\w-]+\s*=)", text)
    try:
        try:
            Interferer(what)
            make, known = Interferer, _GENERATED
        except ValueError as error:
            if not any(map(os.path.exists, (what, f"{what}.sigmf-meta"))):
                raise ValueError(
                    f"{error}, or a recording that exists; settings follow as in fm,level=20"
                ) from None
            make, known = RecordedInterferer, _RECORDED  # type: ignore[assignment]
        settings = {}
        for name, _, value in (pair.partition("=") for pair in pairs):
            aliases = {keyword: short for short, (keyword, _) in known.items()}
            keyword, read = known[choice(f"a setting of {what}", name, known, aliases)]
            if keyword in settings:
                raise ValueError(f"{name} is given twice")
            settings[keyword] = read(value)
        return make(what, **settings)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _drop(text: str) -> tuple[int, int]:
    start, colon, length = text.partition(":")
    if not colon:
        raise argparse.ArgumentTypeError("write it as START:COUNT in samples, like 200k:4096")
    return count(start), count(length)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="RECORDING", help=RECORDING_HELP.format("stdin"))
    add("destination", metavar="OUTPUT", help="the recording to write, or - for stdout")
    add_input_options(parser)
    add("--out-datatype", metavar="TYPE", help="of the samples written (default: as for send)")
    add("--out-sample-rate", type=quantity, metavar="HZ", help="resample (default: the input's)")
    add_output_options(parser)
    add_channel_options(parser, omit=("sample_rate", "roll_off", "fading", "antennas"))
    add = parser.add_argument_group("radio").add_argument
    for fault in _FAULTS:
        add(
            fault.flag,
            dest=fault.keyword,
            type=fault.read or str,
            metavar=fault.metavar,
            help=fault.help,
        )
    add(
        "--drop",
        dest="drops",
        type=_drop,
        action="append",
        metavar="START:COUNT",
        help="lose these samples, as in an overflow; can be repeated",
    )
    add(
        "--interferer",
        dest="interferers",
        type=_interferer,
        action="append",
        metavar="KIND,level=DB,...",
        help=f"add another signal: {', '.join(INTERFERERS)}, with any of {', '.join(_GENERATED)}; "
        f"or a recording, with any of {', '.join(_RECORDED)}; can be repeated",
    )
    add_format_options(parser)


def run(args: argparse.Namespace) -> int:
    channel = channel_settings(args)
    own = {"profile": "channel", "seed": "seed"}
    written = impair_recording(
        args.source,
        args.destination,
        format=format_settings(args),
        progress=not args.quiet,
        channel_options={key: value for key, value in channel.items() if key not in own},
        **{own[key]: value for key, value in channel.items() if key in own},
        **given(args, (*_OTHERS, *(fault.keyword for fault in _FAULTS))),
    )
    announce(args, args.destination, written)
    return 0
