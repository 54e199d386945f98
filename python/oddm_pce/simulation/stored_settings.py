"""Comparing the settings of a stored run with those that are wanted now."""

import contextlib
import json
import reprlib
import warnings
from collections.abc import Callable
from typing import Any

from ..channel import Channel
from ..receiver import Receiver
from ..waveform import Frame

Settings = dict[str, Any]

_RUN_DEFAULTS = {"seed": 0, "ebn0": False, "importance": False}


def as_stored(settings: Settings) -> Settings:
    """As they would come back from a file."""
    plain: Settings = json.loads(json.dumps(settings))
    return plain


def _filled(stored: Settings, wanted: Settings, make: Callable[..., Any]) -> Settings:
    """A setting that `stored` lacks takes the value that leaving it out gives."""
    if wanted.keys() - stored.keys():
        # If that makes nothing, the two differ in some other way, which the caller reports.
        with contextlib.suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            made = make(**{key: value for key, value in wanted.items() if key in stored})
            return {
                key: x for key, x in as_stored(made.settings()).items() if key in wanted
            } | stored
    return stored


def filled_link(stored: Settings, frame: Frame, receiver: Settings) -> Settings:
    """`stored`, whose "frame" and "receiver" have the settings that its version lacked."""
    return stored | {
        "frame": _filled(stored["frame"], frame.settings() | {"code": frame.code}, Frame),
        "receiver": _filled(stored["receiver"], receiver, lambda **kept: Receiver(frame, **kept)),
    }


def filled_channel(stored: Settings, frame: Frame | None, wanted: Settings) -> Settings:
    return _filled(stored, wanted, lambda **kept: Channel(frame=frame, **kept))


def filled_run(stored: Settings, wanted: Settings, frames: list[Frame]) -> Settings:
    """A run's config, with the settings that its version lacked."""
    links = zip(stored["receivers"], frames, wanted["receivers"], strict=False)
    receivers = [filled_link(old, frame, new["receiver"]) for old, frame, new in links]
    return (_RUN_DEFAULTS | stored) | {
        "channel": filled_channel(stored["channel"], frames[0], wanted["channel"]),
        "receivers": receivers + stored["receivers"][len(receivers) :],
    }


def first_difference(stored: Any, wanted: Any, name: str = "config") -> str | None:
    """Words to follow "was made with", or None if the two are the same."""
    if stored == wanted:
        return None
    if name == "own_code":
        old, new = (", ".join((one or {}).values()) or "no own code" for one in (stored, wanted))
        return f"{old[:200]}, not {new} (a # is a digest of the code and the values that it uses)"
    if isinstance(stored, dict) and isinstance(wanted, dict):
        keys = sorted(wanted | stored, key=lambda key: key == "label")  # labels only follow
        pairs = [(stored.get(key), wanted.get(key), key) for key in keys]
    elif name == "receivers" and isinstance(stored, list):
        if len(stored) != len(wanted):
            return f"{len(stored)} receivers, not {len(wanted)}"
        pairs = [(old, new, "receiver") for old, new in zip(stored, wanted, strict=True)]
    else:
        return f"{name} {reprlib.repr(stored)}, not {reprlib.repr(wanted)}"
    return next(filter(None, (first_difference(*pair) for pair in pairs)), None)
