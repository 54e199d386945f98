"""The receivers and channels that `ber`'s flags describe, with `--compare` and `--sweep`."""

import argparse
import contextlib
import re
import warnings
from typing import Any

from .._checks import choice
from ..channel import Channel
from ..receiver import ALL_DETECTORS, Receiver
from ..simulation.channels import DOPPLER_FORMS, channel_for, fitted_frame, frame_for
from ..waveform import Frame
from . import options
from .parser import Parser
from .values import count, list_of

Flags = dict[str, Any]

# Each group sets one thing in several ways, so a --compare that names one drops the others.
_RIVALS = (
    {f"channel_{form}" for form in DOPPLER_FORMS},
    {"channel_sample_rate", "grid_subcarrier_spacing_hz"},
    {"frame_scheme", "frame_rows_per_codeword"},
)


def add_link_options(parser: argparse.ArgumentParser) -> None:
    options.add_frame_options(parser)
    options.add_receiver_options(parser, omit=["threads"])
    options.add_channel_options(parser)
    options.add_spacing_option(parser)


class Links:
    """`sweep` is for `simulate`, and `receivers` and `channels` are functions of its value."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._parser = Parser("oddm-pce ber", "")
        add_link_options(self._parser)
        self._flags = vars(args)
        self._compared = [self._changes(text) for text in args.compare]
        self._made: dict[float | None, list[tuple[Receiver, Channel]]] = {}
        self.sweep: dict[str, list[float]] | None = None
        if len(args.sweep) > 1:
            raise ValueError(
                "--sweep varies one flag; for a second, give a --compare for each value"
            )
        for text in args.sweep:
            self._swept, values = self._sweep(text)
            # The frame and the channel both have doppler_bins.
            name = self._swept.replace("channel_doppler_bins", "channel_max_doppler_bins")
            self.sweep = {name.partition("_")[2]: values}

    def receivers(self, value: float | None) -> list[Receiver]:
        return [receiver for receiver, _ in self._at(value)]

    def channels(self, value: float | None) -> list[Channel]:
        return [channel for _, channel in self._at(value)]

    def _at(self, value: float | None) -> list[tuple[Receiver, Channel]]:
        if value not in self._made:
            flags = self._flags | ({} if value is None else {self._swept: value})
            first = _link(flags)
            self._made[value] = [first, *(_compared(flags, one, first) for one in self._compared)]
        return self._made[value]

    def _sweep(self, text: str) -> tuple[str, list[float]]:
        """The attribute that one --sweep sets, and its values."""
        flag, _, listed = (part.strip() for part in text.strip().lstrip("-").partition("="))
        if not listed:
            raise ValueError(f"--sweep is {text!r}; write it like speed=0,100,500 or passes=1:5")
        if flag.lower() == "snr":
            raise ValueError("the SNR needs no --sweep; give --snr a list, such as 6:1:10")
        actions = {name[2:]: one for name, one in self._parser.flags().items() if name[1] == "-"}
        numeric = {name: one for name, one in actions.items() if one.type not in (None, str)}
        if flag.lower().replace("_", "-") in actions.keys() - numeric.keys():
            raise ValueError(f"--sweep needs a number, and --{flag} is none; use --compare for it")
        keywords = {one.dest.partition("_")[2]: name for name, one in numeric.items()}
        flag = keywords.get(flag, flag) if flag.replace("_", "-") not in numeric else flag
        flag = choice("the flag of --sweep", flag, numeric)
        action = numeric[flag]
        if self._flags[action.dest] is not None:
            raise ValueError(f"--{flag} is both given and swept; leave one out")
        read: Any = action.type
        try:
            values = list_of(read, listed)
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"--sweep {flag}: {error}") from None
        return action.dest, [int(x) for x in values] if read is count else values

    def _changes(self, text: str) -> Flags:
        """The flags of one --compare, such as scheme=sce,detector=mrc,refine=no."""
        known, words = self._parser.flags(), []
        for change in re.split(r"\s*,\s*|\s+(?=[\w-]+=)", text.strip()):
            flag, equals, value = (part.strip() for part in change.lstrip("-").partition("="))
            switch = f"--no-{flag.lower().replace('_', '-')}" in known
            if flag.lower() in ("", "help"):
                raise ValueError(f"--compare is {text!r}; write it like scheme=sce,detector=mrc")
            if flag.lower() in ALL_DETECTORS and not equals:
                words.append(f"--detector={flag}")
            elif switch and value.lower() in ("no", "off", "false", "0"):
                words.append(f"--no-{flag}")
            elif switch and value.lower() in ("yes", "on", "true", "1"):
                words.append(f"--{flag}")
            else:
                words.append(f"--{flag}{equals}{value}")
        try:
            given = vars(self._parser.parse(words))
        except ValueError as error:
            raise ValueError(
                f"--compare {text} takes frame, receiver and channel flags: {error}"
            ) from None
        given = {name: value for name, value in given.items() if value is not None}
        dropped = [name for group in _RIVALS if group & given.keys() for name in group]
        return dict.fromkeys(dropped) | given


def _frame(args: argparse.Namespace) -> Frame:
    csi = options.receiver_settings(args).get("csi", "")
    return options.frame_from(args, pilot=str(csi).lower() == "estimated")


def _link(flags: Flags) -> tuple[Receiver, Channel]:
    args = argparse.Namespace(**flags)
    frame = _frame(args)
    frame = frame_for(frame, **options.channel_settings(args, frame))
    return options.receiver_from(args, frame), options.channel_from(args, frame)


def _compared(
    flags: Flags, changes: Flags, first: tuple[Receiver, Channel]
) -> tuple[Receiver, Channel]:
    """It keeps the first link's bandwidth and its Doppler in hertz, unless it names others."""
    args = argparse.Namespace(**flags | changes)
    frame, channel = _frame(args), first[1]
    if any(name.startswith(("channel_", "grid_")) for name in changes):
        if "grid_subcarrier_spacing_hz" not in changes and args.grid_subcarrier_spacing_hz:
            args.grid_subcarrier_spacing_hz, args.channel_sample_rate = None, channel.sample_rate
        settings = options.channel_settings(args, frame)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            channel = Channel(frame=frame, **settings)
            if changes.get("channel_doppler_bins") is None:
                # Bins are those of the first frame, if this channel fits that frame at all.
                with contextlib.suppress(ValueError):
                    channel = channel_for(Channel(frame=first[0].frame, **settings), frame)
        if channel.settings() == first[1].settings() and not settings.get("doppler_bins"):
            channel = first[1]
    return options.receiver_from(args, fitted_frame(frame, channel)), channel
