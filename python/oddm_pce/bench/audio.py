"""Settings for sound cards. docs/audio.md gives their reasons."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._checks import choice, number
from .formats import FormatChoice


class AudioLink(NamedTuple):
    carrier_hz: float
    format: dict[str, Any]


AUDIO_LINKS = {
    "cable": AudioLink(10_000, {"symbol_rate": 16_000}),
    "room": AudioLink(
        3_000, {"symbol_rate": 2_000, "code": "nr-128-1/2", "delay_bins": 384, "data_rows": 224}
    ),
}


def audio_settings(
    audio: str | None, carrier_hz: float | None, format: FormatChoice, *, stored: bool = False
) -> tuple[float | None, FormatChoice]:
    """The carrier and the format: what was given, and else what the link named `audio` has.

    With only a carrier, the symbol rate equals it, unless the recording has `stored` its own.
    """
    defaults: dict[str, Any] = {}
    if carrier_hz is not None:
        carrier_hz = number("audio_carrier_hz", carrier_hz, 1)
        defaults = {} if stored else {"symbol_rate": carrier_hz}
    if audio is not None:
        link = AUDIO_LINKS[choice("audio", audio, tuple(AUDIO_LINKS))]
        carrier_hz, defaults = carrier_hz or link.carrier_hz, link.format
    if defaults and isinstance(format, Mapping | None):
        format = defaults | dict(format or {})
    return carrier_hz, format
