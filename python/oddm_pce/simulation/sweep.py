"""From `simulate`'s arguments to experiments: one for each channel at each value of a sweep."""

import inspect
import itertools
import reprlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .. import _checks
from ..channel import Channel
from ..receiver import Receiver
from ..receiver.options import OPTIONS
from ..waveform import Frame
from .channels import DOPPLER_FORMS, fitted_frame
from .experiment import MAX_RESULTS, Experiment, Link, Receivers, labelled, listed_receivers
from .own_parts import receiver_parts, route_parts

MAX_SWEEP_VALUES = 200
MAX_VALUE = 1e15  # a float holds every whole number up to here, so no seed is rounded

Channels = Channel | Sequence[Channel] | Mapping[str, Channel]
Links = list[tuple[Receiver, Channel]]


class Sweep(NamedTuple):
    setting: str
    values: tuple[float, ...]

    @classmethod
    def of(cls, given: Any) -> "Sweep":
        """Check a caller's {setting: values}."""
        if not isinstance(given, Mapping) or len(given) != 1:
            raise ValueError(
                f"sweep is {reprlib.repr(given)}; it must name one setting and its values, like "
                "{'speed_kmh': [0, 100, 500]}"
            )
        ((setting, values),) = given.items()
        _checks.instance("the swept setting", setting, str)
        if isinstance(values, str) or not isinstance(values, Iterable):
            values = [values]
        numbers = [
            _checks.number(f"a value of {setting}", value, -MAX_VALUE, MAX_VALUE)
            for value in itertools.islice(values, MAX_SWEEP_VALUES + 1)
        ]
        _checks.integer("the number of swept values", len(numbers), 1, MAX_SWEEP_VALUES)
        return cls(setting, tuple(sorted({int(x) if x.is_integer() else x for x in numbers})))


def experiments(
    receivers: Receivers | Callable[[Any], Receivers],
    channel: Channels | Callable[[Any], Channels],
    sweep: Sweep | None,
    snr_db: Any,
    ebn0: bool,
    link: Link | None,
) -> tuple[list[str], list[tuple[float | None, Experiment]]]:
    """The receivers' labels, and each experiment with its swept value."""
    names, by_value = _links_by_value(receivers, channel, sweep)
    if sweep and len(by_value) > 1 and _all_alike(list(by_value.values())):
        warnings.warn(f"{sweep.setting} changes nothing with these settings", stacklevel=3)
    labels = labelled(names, list(by_value.values()))
    if isinstance(snr_db, Iterator):
        snr_db = list(itertools.islice(snr_db, MAX_RESULTS))
    parts = []
    for value, links in by_value.items():
        for shared, group in _by_channel(dict(zip(labels, links, strict=True))):
            parts.append((value, Experiment.of(group, shared, snr_db, ebn0, link)))
    results = sum(len(one.snr_db) * one.columns for _, one in parts)
    _checks.integer("SNRs times swept values times all receivers' passes", results, 1, MAX_RESULTS)
    return labels, parts


def _links_by_value(
    receivers: Any, channel: Any, sweep: Sweep | None
) -> tuple[list[str] | None, dict[float | None, Links]]:
    if sweep is None:
        names, links = _links(receivers, channel)
        return names, {None: links}
    made = [
        callable(one) and not isinstance(one, Receiver | Channel) for one in (receivers, channel)
    ]
    if not any(made):
        names, links = _links(receivers, channel)
        owner, keyword = _owner(sweep.setting)
    elif not made[0] and isinstance(receivers, Iterable) and not isinstance(receivers, Mapping):
        receivers = list(receivers)
    by_value: dict[float | None, Links] = {}
    shapes = []
    for value in sweep.values:
        try:
            if any(made):
                names, by_value[value] = _links(
                    receivers(value) if made[0] else receivers,
                    channel(value) if made[1] else channel,
                )
            else:
                by_value[value] = _changed(links, owner, {keyword: value})
        except ValueError as error:
            raise ValueError(f"at {sweep.setting} {value:.15g}: {error}") from error
        shapes.append((names, len(by_value[value])))
        if shapes[-1] != shapes[0]:
            raise ValueError(
                "each value of a sweep must have as many receivers, with the same labels"
            )
    return names, by_value


def _all_alike(by_value: list[Links]) -> bool:
    """As when the carrier is swept, but the Doppler is not given as a speed."""
    seen = (
        [
            (
                r.frame,
                r.settings(),
                receiver_parts(r),
                route_parts(c, None),
                c.seed,
                c.max_doppler_hz,
                c.paths(1),
            )
            for r, c in links
        ]
        for links in by_value
    )
    first = next(seen)
    return all(other == first for other in seen)


def _links(receivers: Receivers, channel: Any) -> tuple[list[str] | None, Links]:
    """The labels, if they were given, and each receiver with its channel."""
    names, listed = listed_receivers(receivers)
    if isinstance(channel, Mapping):
        if names is None or set(channel) != set(names):
            raise ValueError("a dict of channels needs a dict of receivers with the same labels")
        channel = [channel[name] for name in names]
    if not isinstance(channel, list | tuple):
        channel = [channel] * len(listed)
    if len(listed) == 1 and names is None:
        listed *= len(channel) or 1
    if len(channel) != len(listed):
        raise ValueError(f"there are {len(channel)} channels for {len(listed)} receivers")
    channels = [_checks.instance("channel", one, Channel) for one in channel]
    return names, list(zip(listed, channels, strict=True))


def _by_channel(links: dict[str, tuple[Receiver, Channel]]) -> list[tuple[Channel, Receivers]]:
    groups: list[tuple[Channel, dict[str, Receiver]]] = []
    for label, (receiver, channel) in links.items():
        for other, group in groups:
            if other is channel or (other == channel and not _own(other, channel)):
                group[label] = receiver
                break
        else:
            groups.append((channel, {label: receiver}))
    return list(groups)


def _own(*channels: Channel) -> bool:
    return any(route_parts(channel, None) for channel in channels)


def _owner(setting: str) -> tuple[str, str]:
    """Whose keyword a setting is. "frame.doppler_bins" says so where two have it."""
    keywords = {"channel": inspect.signature(Channel).parameters, "receiver": OPTIONS}
    keywords["frame"] = inspect.signature(Frame).parameters
    names = {f"{owner}.{key}": (owner, key) for owner in keywords for key in keywords[owner]}
    found = [full for full, (_, key) in names.items() if setting in (full, key)]
    if len(found) > 1:
        raise ValueError(f"the swept setting {setting} could be {' or '.join(found)}; say which")
    if not found:
        return _owner(_checks.choice("the swept setting", setting, [k for _, k in names.values()]))
    return names[found[0]]


def _changed(links: Links, owner: str, change: dict[str, Any]) -> Links:
    """The same links with one setting changed. Those that shared a channel still do."""
    changed: Links = []
    channels: dict[int, Channel] = {}
    for receiver, channel in links:
        frame = _changed_frame(receiver.frame, change) if owner == "frame" else receiver.frame
        if id(channel) not in channels:
            meant = channel.frame or frame
            meant = _changed_frame(meant, change) if owner == "frame" else meant
            channels[id(channel)] = _changed_channel(channel, meant, change, owner == "channel")
        channel = channels[id(channel)]
        frame = fitted_frame(frame, channel)
        if owner == "receiver" or frame != receiver.frame:
            receiver = _changed_receiver(receiver, frame, change if owner == "receiver" else {})
        changed.append((receiver, channel))
    return changed


def _changed_frame(frame: Frame, change: dict[str, Any]) -> Frame:
    settings: dict[str, Any] = frame.settings() | {"code": frame.code}
    if frame.code is not None:
        del settings["doppler_bins"]  # it follows from the code and the rows
    if frame.guard == "cp":
        del settings["data_rows"]
    if "rows_per_codeword" in change:
        del settings["scheme"]
    return Frame(**settings | change)


def _changed_channel(channel: Channel, frame: Frame, change: dict[str, Any], own: bool) -> Channel:
    if not own and frame == channel.frame:
        return channel
    if _own(channel):
        raise ValueError(_cannot_remake("channel", channel))
    settings = channel.settings()
    if own:
        others = dict.fromkeys(DOPPLER_FORMS) if change.keys() & DOPPLER_FORMS else {}
        settings |= others | change
    return Channel(frame=frame, **settings)


def _changed_receiver(receiver: Receiver, frame: Frame, change: dict[str, Any]) -> Receiver:
    if "class" in receiver_parts(receiver):
        raise ValueError(_cannot_remake("receivers", receiver))
    return Receiver(frame, **receiver.settings() | {"threads": receiver.threads} | change)


def _cannot_remake(argument: str, given: object) -> str:
    return (
        f"your own {type(given).__name__} cannot be made again with another setting; give "
        f"`{argument}` as a function of the swept value"
    )
