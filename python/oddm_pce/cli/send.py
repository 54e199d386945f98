"""oddm-pce send"""

import argparse

from ..bench import send_file
from ..burst.modes import RATES
from .recording_options import (
    RECORDING_HELP,
    TUNING_KEYWORDS,
    add_format_options,
    add_output_options,
    add_tuning_options,
    announce,
    format_settings,
    given,
)
from .values import count, decibels, duration, quantity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the file to send, or - for stdin")
    add("recording", metavar="RECORDING", help=RECORDING_HELP.format("stdout"))
    add(
        "--datatype",
        metavar="TYPE",
        help="of the samples: cf32, cs16, cs8, cu8 ... (default: the extension's; cs16 for WAV, "
        "otherwise cf32)",
    )
    add(
        "--sample-rate",
        type=quantity,
        metavar="HZ",
        help="of the recording (default: the symbol rate times the samples per symbol; 48k for "
        "audio)",
    )
    add_tuning_options(parser, "0")
    add("--burst-version", type=count, metavar="VERSION",
        help="1 (default), or 2: as long as its data, in a mode that it announces")  # fmt: skip
    add(
        "--rate",
        metavar="RATE",
        help=f"the code rate of version 2: {', '.join(RATES)} (default 1/2)",
    )
    add("--packet-bytes", type=count, metavar="COUNT",
        help="the most in a burst (default 4000; for version 1, all that it holds)")  # fmt: skip
    add("--repeat", type=count, metavar="COUNT", help="send the file this often (default 1)")
    add(
        "--padding",
        dest="padding_s",
        type=duration,
        metavar="TIME",
        help="silence after the last burst, such as 50ms (default 0)",
    )
    add(
        "--level",
        dest="level_db",
        type=decibels,
        metavar="DB",
        help="of the highest peak against full scale (default 0); -24.1 for a bladeRF's 2047",
    )
    add_output_options(parser)
    add_format_options(parser)


def run(args: argparse.Namespace) -> int:
    version = {} if args.burst_version is None else {"version": args.burst_version}
    written = send_file(
        args.file,
        args.recording,
        format=format_settings(args) | version,
        progress=not args.quiet,
        **given(
            args, ("datatype", "rate", "packet_bytes", "repeat", "padding_s", "level_db", "force")
        ),
        **given(args, TUNING_KEYWORDS),
    )
    announce(args, args.recording, written)
    return 0
