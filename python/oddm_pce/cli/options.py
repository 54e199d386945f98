"""The flags of a Frame, a Channel and a Receiver, shared by every command that builds one.

A flag that is not given stays None and is not passed on, so defaults live in the classes alone.
`omit` names the keyword arguments whose flags a command leaves out or defines itself.
"""

import argparse
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

from .._checks import number
from ..channel import PROFILES, Channel
from ..receiver import Receiver
from ..receiver import options as declared
from ..waveform import MODULATIONS, Frame
from .own_code import load_code, names_code
from .values import count, duration, quantity, speed


@dataclass(frozen=True)
class Option:
    """A flag, and the keyword argument that it sets. Without `read` it is a switch."""

    flag: str
    keyword: str
    read: Callable[[str], Any] | None
    metavar: str | None
    help: str


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names)


# fmt: off
FRAME_OPTIONS = (
    Option("--modulation", "modulation", str, "NAME", f"{_listed(MODULATIONS)} (default 4qam)"),
    Option("--code", "code", str, "CODE", "wifi-N-RATE, dvbs2-N-RATE, nr-N-RATE, an alist or .qc "
           "file, or none (default wifi-648-1/2; dvbs2-64800-1/2 for sce)"),
    Option("--scheme", "scheme", str, "NAME", "pce (default): a codeword a row; sce: one a frame"),
    Option("--rows-per-codeword", "rows_per_codeword", count, "ROWS",
           "rows that one codeword covers (default 1; all for sce)"),
    Option("--delay-bins", "delay_bins", count, "M", "rows of the grid (default 132)"),
    Option("--data-rows", "data_rows", count, "ROWS", "rows with data (default 100; all for cp)"),
    Option("--guard", "guard", str, "NAME", "zp, zero rows (default), or cp, one cyclic prefix"),
    Option("--doppler-bins", "doppler_bins", count, "N", "columns of the grid, for --code none"),
    Option("--cyclic-prefix", "cyclic_prefix", count, "SAMPLES", "length (default 0; 32 for cp)"),
    Option("--pilot", "pilot", None, None, "add a pilot (default: with --csi estimated)"),
    Option("--waveform", "waveform", str, "NAME", "oddm (default), or ofdm on --data-rows "
           "subcarriers with a prefix of the other delay bins"),
    Option("--pilot-spacing", "pilot_spacing", count, "SYMBOLS",
           "from one OFDM symbol with pilots to the next (default: to suit the Doppler)"),
)
CHANNEL_OPTIONS = (
    Option("--channel", "profile", str, "PROFILE",
           f"{_listed(PROFILES)}, or a file: paths or a measured response (default paper)"),
    Option("--symbol-rate", "sample_rate", quantity, "HZ", "symbols a second (default 1.98M)"),
    Option("--roll-off", "roll_off", quantity, "FACTOR", "of the pulse (default 0.1)"),
    Option("--delay-spread", "delay_spread_s", duration, "TIME", "of a TDL profile, such as 300ns"),
    Option("--max-doppler", "doppler_hz", quantity, "HZ", "the largest Doppler shift in hertz"),
    Option("--max-doppler-bins", "doppler_bins", quantity, "BINS", "the same in Doppler bins"),
    Option("--speed", "speed_kmh", speed, "KM/H", "the same as a speed"),
    Option("--carrier", "carrier_hz", quantity, "HZ", "for --speed (default 4G)"),
    Option("--spectrum", "spectrum", str, "NAME", "of the Doppler shifts: uniform or jakes"),
    Option("--round-delay", "round_delay", None, None, "round the delays to the grid"),
    Option("--round-doppler", "round_doppler", None, None, "round the Doppler shifts to the grid"),
    Option("--fading", "fading", str, "NAME", "per-frame (default) or continuous"),
    Option("--antennas", "antennas", count, "COUNT", "receive antennas (default 1)"),
    Option("--doppler-shift", "doppler_shift_hz", quantity, "HZ", "of all paths (default 0)"),
    Option("--doppler-rate", "doppler_rate_hz_s", quantity, "HZ/S", "its change (default 0)"),
    Option("--time-rate", "time_rate_hz", quantity, "HZ", "of a measured response's times"),
    Option("--delay-rate", "delay_rate_hz", quantity, "HZ", "of a measured response's delays"),
    Option("--delay-window", "delay_window_s", lambda text: [*map(duration, text.split(":"))],
           "FIRST:LAST", "the delays of a measured response to keep, such as 2ms:9ms"),
    Option("--normalise", "normalise", None, None, "a measured response's power (default on)"),
    Option("--seed", "seed", count, "SEED", "of all randomness (default 0)"),
)
SPACING_OPTION = Option("--subcarrier-spacing", "subcarrier_spacing_hz", quantity, "HZ",
                        "set the symbol rate to M times this, such as 15k")
# fmt: on

_READERS: dict[type, tuple[Callable[[str], Any] | None, str | None]] = {
    str: (str, "NAME"),
    int: (count, "COUNT"),
    float: (quantity, "NUMBER"),
    bool: (None, None),
}


def _flag(option: declared.Option, shown_default: str | None = None) -> Option:
    choices = [*option.choices, *(["or your own, as FILE.py:NAME"] if option.takes_code else [])]
    default = {True: "on", False: "off"}[option.default] if option.kind is bool else option.default
    text = ": ".join(filter(None, [option.help, _listed(choices)]))
    text += "" if default is None else f" (default {shown_default or default})"
    return Option(f"--{option.name.replace('_', '-')}", option.name, *_READERS[option.kind], text)


RECEIVER_OPTIONS = tuple(map(_flag, declared.OPTIONS.values()))


def _add(
    parser: argparse.ArgumentParser, title: str, options: Iterable[Option], omit: Collection[str]
) -> None:
    group = parser.add_argument_group(title)
    for option in options:
        if option.keyword in omit:
            continue
        # Its own name keeps the value apart from a command's flag of the same spelling.
        dest = f"{title}_{option.keyword}"
        if option.read is None:
            switch = argparse.BooleanOptionalAction
            group.add_argument(option.flag, dest=dest, action=switch, help=option.help)
        else:
            group.add_argument(
                option.flag, dest=dest, type=option.read, metavar=option.metavar, help=option.help
            )


def _given(args: argparse.Namespace, title: str, options: Iterable[Option]) -> dict[str, Any]:
    values = {o.keyword: getattr(args, f"{title}_{o.keyword}", None) for o in options}
    return {keyword: value for keyword, value in values.items() if value is not None}


def add_frame_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    _add(parser, "frame", FRAME_OPTIONS, omit)


def add_channel_options(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    _add(parser, "channel", CHANNEL_OPTIONS, omit)


def add_spacing_option(parser: argparse.ArgumentParser) -> None:
    """For a command whose channel is made for a frame."""
    _add(parser, "grid", [SPACING_OPTION], ())


def add_receiver_options(
    parser: argparse.ArgumentParser,
    omit: Collection[str] = (),
    defaults: dict[str, str] | None = None,
) -> None:
    """`defaults` describes those that the command sets otherwise than `Receiver`."""
    flags = [_flag(option, (defaults or {}).get(name)) for name, option in declared.OPTIONS.items()]
    _add(parser, "receiver", flags, omit)


def frame_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Frame's keyword arguments, for the flags that were given."""
    settings = _given(args, "frame", FRAME_OPTIONS)
    if settings.get("code", "").lower() in ("none", "uncoded"):
        settings["code"] = None
    return settings


def channel_settings(args: argparse.Namespace, frame: Frame | None = None) -> dict[str, Any]:
    """Channel's keyword arguments, for the flags that were given."""
    settings = _given(args, "channel", CHANNEL_OPTIONS)
    spacing = _given(args, "grid", [SPACING_OPTION]).get(SPACING_OPTION.keyword)
    if spacing is not None and frame is not None:
        if "sample_rate" in settings:
            raise ValueError("--symbol-rate and --subcarrier-spacing each set the rate; give one")
        spacing = number("--subcarrier-spacing", spacing, 1e-3, 1e9)
        settings["sample_rate"] = spacing * frame.subcarrier_bins
    return settings


def receiver_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Receiver's keyword arguments, for the flags that were given."""
    return {
        name: load_code(value) if declared.OPTIONS[name].takes_code and names_code(value) else value
        for name, value in _given(args, "receiver", RECEIVER_OPTIONS).items()
    }


def frame_from(args: argparse.Namespace, **defaults: Any) -> Frame:
    """The Frame that the flags describe. `defaults` stand in for flags that were not given."""
    return Frame(**defaults | frame_settings(args))


def channel_from(args: argparse.Namespace, frame: Frame | None, **defaults: Any) -> Channel:
    """The Channel that the flags describe."""
    return Channel(frame=frame, **defaults | channel_settings(args, frame))


def receiver_from(args: argparse.Namespace, frame: Frame, **defaults: Any) -> Receiver:
    """The Receiver that the flags describe."""
    return Receiver(frame, **defaults | receiver_settings(args))
