"""Packets to real samples for a sound card, and back. See docs/audio.md."""

from typing import Any

from .._keywords import checks_keywords, keywords_of
from ..bench import audio_settings, chosen_format
from ..burst import BurstFormat
from ..receiver.options import OPTIONS
from .burst import burst_receiver, burst_transmitter

_RECEIVING = [name for name in OPTIONS if name != "csi"]


def _arguments(link: str, given: dict[str, Any]) -> dict[str, Any]:
    """The link's settings, but for those that are given and not None."""
    given = {name: value for name, value in given.items() if value is not None}
    carrier_hz, settings = audio_settings(link, given.pop("audio_carrier_hz", None), None)
    format = chosen_format(settings)
    own = {name: getattr(format, name) for name in ("frame", *keywords_of(BurstFormat))}
    return own | given | {"audio_carrier_hz": carrier_hz}


class audio_transmitter(burst_transmitter):
    """A `burst_transmitter` with a float output, and the settings of a `link`: cable or room.

    Any argument of `burst_transmitter` replaces the link's.
    """

    @checks_keywords(keywords_of(burst_transmitter), keywords_of(BurstFormat))
    def __init__(self, link: str = "cable", **options: Any) -> None:
        super().__init__(**_arguments(link, options))


class audio_receiver(burst_receiver):
    """A `burst_receiver` with a float input, and the settings of a `link`: cable or room.

    Any argument of `burst_receiver` replaces the link's.
    """

    @checks_keywords(keywords_of(burst_receiver), keywords_of(BurstFormat), _RECEIVING)
    def __init__(self, link: str = "cable", **options: Any) -> None:
        super().__init__(**_arguments(link, options))
