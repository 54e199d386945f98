"""What a simulation measures: a channel, the receivers behind it, and the SNRs."""

import functools
import itertools
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..channel import Channel
from ..receiver import Receiver, Reception
from ..waveform import Frame
from .channels import channel_for, frame_size
from .labels import link_settings, name_each
from .own_parts import Part, packed, receiver_parts, route_parts

MAX_RECEIVERS = 16
MAX_SNR_POINTS = 1000
MAX_SNR_DB = 150.0
MAX_RESULTS = 50_000

Receivers = Receiver | Iterable[Receiver] | Mapping[str, Receiver]
Link = Callable[[Frame, Channel, dict[str, Any], float, int, int], Sequence[Reception]]
"""Another route for frames: (frame, channel, receiver settings, snr_db, first index, count)."""


@dataclass(frozen=True)
class Contender:
    """One of the receivers compared. Read from a file, one with `own_code` has no `receiver`."""

    label: str
    frame: Frame
    settings: dict[str, Any]
    receiver: Receiver | None
    own_code: dict[str, Part]

    @property
    def passes(self) -> int:
        return int(self.settings["passes"])

    @property
    def ebn0_offset_db(self) -> float:
        """Eb/N0 less Es/N0. A pilot's energy counts; a prefix's does not."""
        return self.frame.pilot_energy_db - 10 * math.log10(self.frame.info_bits_per_symbol)

    def charges(self, snr_db: float) -> dict[str, float]:
        """A point's fields that count all that is sent: pilots and prefixes too."""
        charged_db = snr_db + self.frame.overhead_energy_db
        bits_db = 10 * math.log10(self.frame.info_bits_per_symbol)
        return {
            "charged_ebn0_db": round(charged_db - bits_db, 6),
            "charged_snr_db": round(charged_db, 6),
            "spectral_efficiency": self.frame.info_bits / self.frame.samples,
        }

    def config(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "frame": self.frame.settings(),
            "code_digest": _digest(self.frame),
            "receiver": self.settings,
        } | _records(self.own_code)

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Contender":
        frame = Frame(**config["frame"])
        if _digest(frame) != config["code_digest"]:
            raise ValueError(f"the code {config['frame']['code']} has changed since it was used")
        own = _stored_parts(config)
        given = {key: value for key, value in config["receiver"].items() if key not in own}
        stock = Receiver(frame, **({"passes": given["passes"]} if "class" in own else given))
        if own:
            return cls(config["label"], frame, stock.settings() | config["receiver"], None, own)
        return cls(config["label"], frame, stock.settings(), stock, own)


@dataclass(frozen=True)
class Experiment:
    """Counts have a column for each pass of each receiver, in order."""

    channel: Channel
    contenders: tuple[Contender, ...]
    snr_db: tuple[float, ...]
    link: Link | None = None
    own_code: dict[str, Part] = field(default_factory=dict)  # the channel's and the link's
    from_file: bool = False

    def __post_init__(self) -> None:
        results = len(self.snr_db) * self.columns
        _checks.integer("the number of SNRs times all receivers' passes", results, 1, MAX_RESULTS)
        _ = self.channels  # a frame that the channel does not fit is refused here

    @functools.cached_property
    def channels(self) -> dict[Frame, Channel]:
        """The channel as each frame meets it. Frames of one size share theirs."""
        assert self.channel.frame is not None
        by_size = {frame_size(self.channel.frame): self.channel}
        return {
            frame: by_size.setdefault(frame_size(frame), channel_for(self.channel, frame))
            for frame in dict.fromkeys(contender.frame for contender in self.contenders)
        }

    @classmethod
    def of(
        cls,
        receivers: Receivers,
        channel: Channel,
        snr_db: ArrayLike,
        ebn0: bool = False,
        link: Link | None = None,
    ) -> "Experiment":
        """Check a caller's arguments. With `ebn0`, `snr_db` holds Eb/N0."""
        contenders = _contenders(receivers)
        channel = _for_the_first(_checks.instance("channel", channel, Channel), contenders)
        levels = _levels(snr_db)
        if _checks.flag("ebn0", ebn0):
            offsets = [contender.ebn0_offset_db for contender in contenders]
            if max(offsets) - min(offsets) > 1e-9:
                raise ValueError(
                    "these frames differ in rate or pilot, so one Eb/N0 is not the same noise for "
                    "all; give Es/N0 (the results hold both), or simulate them one by one"
                )
            levels = [round(level - offsets[0], 9) for level in levels]
        own = route_parts(channel, link)
        if link is not None:
            _check_link(link, contenders, own)
        return cls(channel, contenders, tuple(levels), link, own)

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Experiment":
        contenders = tuple(map(Contender.from_config, config["receivers"][:MAX_RECEIVERS]))
        channel = Channel(frame=contenders[0].frame, **config["channel"], seed=config["seed"])
        channel = _for_the_first(channel, contenders)
        return cls(
            channel, contenders, tuple(_levels(config["snr_db"])), None, _stored_parts(config), True
        )

    def config(self) -> dict[str, Any]:
        channel = self.channel.settings()
        return {
            "snr_db": list(self.snr_db),
            "seed": channel.pop("seed"),
            "channel": channel,
            "receivers": [contender.config() for contender in self.contenders],
        } | _records(self.own_code)

    def receivers(self) -> list[Receiver]:
        """Those that made the counts. A file holds no code, so it cannot give the user's own."""
        missing = [part.name for part in self._own_parts()] if self.from_file else []
        if missing:
            raise ValueError(
                f"the run was made with your own code ({', '.join(missing)}), which a results file "
                "only names; call simulate() on it again, and use the run that it returns"
            )
        return [one.receiver for one in self.contenders if one.receiver is not None]

    def chosen_snr(self, snr_db: float | None, source: object) -> float:
        """The caller's Es/N0, or else the only one."""
        if snr_db is None and len(self.snr_db) > 1:
            levels = ", ".join(f"{level:g}" for level in self.snr_db)
            raise ValueError(f"{source} has several SNRs ({levels}); say which")
        return self.snr_db[0] if snr_db is None else _checks.number("snr_db", snr_db)

    def packed(self) -> bytes:
        """For a worker to unpickle."""
        return packed(self, self._own_parts())

    def _own_parts(self) -> list[Part]:
        by_role = [self.own_code, *(contender.own_code for contender in self.contenders)]
        return [part for parts in by_role for part in parts.values()]

    @property
    def columns(self) -> int:
        return sum(contender.passes for contender in self.contenders)

    def columns_of(self, receiver: int) -> range:
        first = sum(contender.passes for contender in self.contenders[:receiver])
        return range(first, first + self.contenders[receiver].passes)


def _records(parts: dict[str, Part]) -> dict[str, Any]:
    return {"own_code": {role: part.record for role, part in parts.items()}} if parts else {}


def _stored_parts(config: Mapping[str, Any]) -> dict[str, Part]:
    return {role: Part(str(record)) for role, record in config.get("own_code", {}).items()}


def _check_link(link: Link, contenders: Iterable[Contender], own: dict[str, Part]) -> None:
    if not callable(link):
        raise TypeError(f"link is {reprlib.repr(link)}; it must be a function or None")
    for parts in (own, *(contender.own_code for contender in contenders)):
        if part := parts.get("class") or parts.get("channel"):
            raise ValueError(
                f"a link builds its own receiver and channel from their settings, so {part.name} "
                "would not run; leave the link out"
            )


def _digest(frame: Frame) -> str | None:
    """Tells apart two alist files of the same name."""
    return None if frame.code is None else frame.code.digest


def _levels(snr_db: Any) -> list[float]:
    values = snr_db.ravel() if isinstance(snr_db, np.ndarray) else snr_db
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    first = list(itertools.islice(values, MAX_SNR_POINTS + 1))
    if not 1 <= len(first) <= MAX_SNR_POINTS:
        raise ValueError(
            f"snr_db is {reprlib.repr(snr_db)}; it must hold from 1 to {MAX_SNR_POINTS} values"
        )
    checked = (_checks.number("snr_db", value, -MAX_SNR_DB, MAX_SNR_DB) for value in first)
    return list(dict.fromkeys(round(value, 9) + 0.0 for value in checked))


def listed_receivers(receivers: Receivers) -> tuple[list[str] | None, list[Receiver]]:
    """The labels, if any were given, and the receivers."""
    if isinstance(receivers, Receiver):
        receivers = [receivers]
    if isinstance(receivers, str) or not isinstance(receivers, Iterable):
        raise TypeError(
            f"receivers is {reprlib.repr(receivers)}; it must be a Receiver, a list of them, or "
            "a dict of them by label"
        )
    listed = list(receivers.values() if isinstance(receivers, Mapping) else receivers)
    _checks.integer("the number of receivers", len(listed), 1, MAX_RECEIVERS)
    listed = [_checks.instance("a receiver", one, Receiver) for one in listed]
    if isinstance(receivers, Mapping):
        return [_checks.instance("a label", label, str) for label in receivers], listed
    return None, listed


def labelled(
    names: list[str] | None, by_value: Sequence[Sequence[tuple[Receiver, Channel | None]]]
) -> list[str]:
    """`names`, or else labels that tell the links apart and hold for all values of a sweep."""
    if names is not None:
        return names
    flat = []
    for link in zip(*by_value, strict=True):
        first, *others = (_describing(*one) for one in link)
        keys = dict.fromkeys(key for one in (first, *others) for key in one)
        moving = {key for key in keys for one in others if one.get(key) != first.get(key)}
        flat.append({key: "swept" if key in moving else first.get(key) for key in keys})
    labels = name_each(flat, ["class", "waveform", "scheme", "rows_per_codeword", "detector"])
    if len(set(labels)) < len(labels):
        raise ValueError(f"the receiver {max(labels, key=labels.count)!r} is given twice")
    return labels


def _contenders(receivers: Receivers) -> tuple[Contender, ...]:
    names, listed = listed_receivers(receivers)
    labels = labelled(names, [[(one, None) for one in listed]])
    return tuple(
        Contender(label, one.frame, one.settings(), one, receiver_parts(one))
        for label, one in zip(labels, listed, strict=True)
    )


def _describing(receiver: Receiver, channel: Channel | None) -> dict[str, Any]:
    """What a label may show. Digests come last, for code that differs in nothing else."""
    own = receiver_parts(receiver)
    parts = [*own.values(), *(route_parts(channel, None).values() if channel else ())]
    digests = "".join(part.record.rpartition(" ")[2] for part in parts)
    names = {"class": own["class"].name if "class" in own else None, "digest": digests or None}
    settings = link_settings(
        receiver.settings(), receiver.frame.settings(), channel.settings() if channel else {}
    )
    return settings | names


def _for_the_first(channel: Channel, contenders: Sequence[Contender]) -> Channel:
    """A results file's channel is that of its first frame."""
    if channel.samples_per_symbol != 1:
        raise ValueError(
            f"the channel has {channel.samples_per_symbol} samples a symbol; a simulation needs 1, "
            "which includes the pulse pair's response"
        )
    if channel.frame is None:
        raise ValueError("the channel has no frame; make it with Channel(profile, frame)")
    grids = [frame_size(contender.frame)[0] for contender in contenders]
    first = contenders[0].frame
    if frame_size(channel.frame)[0] not in grids:
        raise ValueError(
            f"{contenders[0].label} has {_grid(first)}, but the channel is for "
            f"{_grid(channel.frame)}; a channel is made for frames of one size, so make it "
            "with the frame of one of its receivers"
        )
    same = frame_size(first) == frame_size(channel.frame)
    return channel if same else channel_for(channel, first)


def _grid(frame: Frame) -> str:
    return f"a {frame.delay_bins} x {frame.doppler_bins} grid in {frame.samples} samples"
