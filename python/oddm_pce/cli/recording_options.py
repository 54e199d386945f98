"""The flags and the wording that send, impair and receive share."""

import argparse
from collections.abc import Iterable
from typing import Any

from ..bench import AUDIO_LINKS, WrittenRecording
from .options import add_frame_options, frame_settings
from .terminal import report
from .values import count, one_of, quantity

RECORDING_HELP = "SigMF, .wav, .npy, .mat, raw samples (.cf32, .cs16, .cs8, .cu8 ...), or - for {}"

TUNING_KEYWORDS = ("sample_rate", "offset_hz", "audio", "audio_carrier_hz")
_FORMAT_KEYWORDS = ("samples_per_symbol", "symbol_rate", "roll_off", "span")


def add_format_options(parser: argparse.ArgumentParser) -> None:
    """The flags of a BurstFormat and its Frame."""
    add_frame_options(parser, omit=("guard", "pilot", "waveform", "pilot_spacing"))
    add = parser.add_argument_group("pulse").add_argument
    add("--samples-per-symbol", type=count, metavar="COUNT", help="2 or more (default 2)")
    add("--symbol-rate", type=quantity, metavar="HZ", help="default 1.98M")
    add("--roll-off", type=quantity, metavar="FACTOR", help="of the pulse (default 0.1)")
    add("--span", type=count, metavar="SYMBOLS", help="of the pulse, each side (default 16)")


def add_tuning_options(parser: argparse.ArgumentParser, default_offset: str) -> None:
    """Where the signal lies in the recording."""
    add = parser.add_argument
    add(
        "--offset",
        dest="offset_hz",
        type=quantity,
        metavar="HZ",
        help=f"of the signal from the recording's centre (default: {default_offset})",
    )
    add(
        "--audio",
        type=one_of(*AUDIO_LINKS),
        metavar="LINK",
        help=f"a carrier and a format for a sound card: {' or '.join(AUDIO_LINKS)}",
    )
    add(
        "--audio-carrier",
        dest="audio_carrier_hz",
        type=quantity,
        metavar="HZ",
        help="real samples, with the signal on this carrier; also the default symbol rate",
    )


def given(args: argparse.Namespace, keywords: Iterable[str]) -> dict[str, Any]:
    """The values of those flags that were given."""
    return {key: getattr(args, key) for key in keywords if getattr(args, key) is not None}


def format_settings(args: argparse.Namespace) -> dict[str, Any]:
    return frame_settings(args) | given(args, _FORMAT_KEYWORDS)


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """What a recording that is read may not say about itself."""
    parser.add_argument(
        "--datatype",
        metavar="TYPE",
        help="of the samples read: cf32, cs16, cs8, cu8, ci16_be ... (default: the recording's or "
        "its extension's; cf32 on stdin)",
    )
    parser.add_argument(
        "--sample-rate",
        type=quantity,
        metavar="HZ",
        help="of the samples read (default: the recording's, or else 3.96M, which is the symbol "
        "rate times the samples per symbol)",
    )
    parser.add_argument(
        "--variable",
        metavar="NAME",
        help="the samples in a .mat or .npz file that holds several arrays, such as capture.iq",
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite existing output")
    parser.add_argument("--quiet", action="store_true", help="print only what went wrong")


def duration_text(samples: int, rate: float) -> str:
    speed = f"{rate / 1e6:.6g} MS/s" if rate >= 2e5 else f"{rate / 1e3:.6g} kS/s"
    return f"{samples:,} samples, {samples / rate:.3f} s at {speed}"


def announce(args: argparse.Namespace, name: str, written: WrittenRecording) -> None:
    """Say what was written, on stderr so that samples can take stdout."""
    if not args.quiet:
        bursts = f"{counted(written.bursts, 'burst')}, " if written.bursts else ""
        shown = "standard output" if name == "-" else name
        report(f"wrote {shown}: {bursts}{duration_text(written.samples, written.sample_rate)}")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
