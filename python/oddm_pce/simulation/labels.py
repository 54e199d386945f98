"""Names for curves, made of the settings in which they differ."""

import json
import os
import reprlib
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

Settings = Mapping[str, Any]

# These values say what they are, so a label shows them without their key.
_SELF_EVIDENT = "label modulation scheme detector decoder guard profile class digest waveform"


def link_settings(receiver: Settings, frame: Settings, channel: Settings) -> dict[str, Any]:
    """All in one. The channel's doppler_bins becomes max_doppler_bins, as the frame has its own."""
    renamed = {f"max_{key}" if key == "doppler_bins" else key: x for key, x in channel.items()}
    if isinstance(profile := renamed.get("profile"), Mapping):
        renamed["profile"] = _own_profile(profile)
    return {**receiver, **frame, **renamed}


def _own_profile(profile: Settings) -> str:
    """A measured response's file, or else a digest, since path lists are stored without a name."""
    if isinstance(file := profile.get("file"), str):
        return _short_path(file)
    return f"own channel #{zlib.crc32(json.dumps(profile, sort_keys=True).encode()):08x}"


def _short_path(name: str) -> str:
    return os.path.basename(name) if os.path.isabs(name) else name


def name_each(settings: Sequence[Settings], always: Sequence[str]) -> list[str]:
    """The keys in `always`, and as few others as tell apart those that agree on these."""
    names = []
    for one in settings:
        alike = [other for other in settings if all(other.get(k) == one.get(k) for k in always)]
        keys = list(always)
        for key in one:
            if _kinds(alike, [*keys, key]) > _kinds(alike, keys):
                keys.append(key)
        names.append(" ".join(filter(None, (_word(key, one.get(key)) for key in keys))))
    return names


def _kinds(settings: Sequence[Settings], keys: Sequence[str]) -> int:
    return len({repr([one.get(key) for key in keys]) for one in settings})


def _word(key: str, value: object) -> str:
    if key == "code":
        return _short_path("uncoded" if value is None else str(value))
    if value is None:
        return ""
    if key in _SELF_EVIDENT.split():
        return value if isinstance(value, str) else f"own {key}"
    return f"{key}={value if isinstance(value, str) else reprlib.repr(value)}"
