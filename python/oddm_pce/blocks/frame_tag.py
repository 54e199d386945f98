"""The tag by which a receiver notices that the transmitter has another frame.

Each stage of the transmitter states the settings that it applied, once, on its first item.
"""

from collections.abc import Iterable

import pmt

from ..waveform import Frame
from .base import Tag
from .messages import to_pmt

FRAME = pmt.intern("oddm_frame")

ENCODER_SETTINGS = ("modulation", "code", "code_digest", "codewords", "data_rows", "doppler_bins")
FRAMER_SETTINGS = ("delay_bins", "pilot", "waveform", "pilot_spacing")
MODULATOR_SETTINGS = ("cyclic_prefix",)


def _settings(frame: Frame) -> dict[str, str]:
    digest = None if frame.code is None else frame.code.digest
    settings = frame.settings() | {"code_digest": digest, "codewords": frame.codewords}
    settings |= {"waveform": frame.waveform, "pilot_spacing": frame.symbols_between_pilots}
    return {name: str(value) for name, value in settings.items()}


def frame_tag(frame: Frame, names: Iterable[str]) -> Tag:
    settings = _settings(frame)
    return Tag(0, 0, FRAME, to_pmt({name: settings[name] for name in names}))


class FrameComparison:
    """Compares one stream's tags with the receiver's frame.

    A setting is right once any tag has agreed, since the others may be an added interferer's.
    """

    def __init__(self, frame: Frame) -> None:
        self._own = _settings(frame)
        self._agreed: set[str] = set()

    def differences(self, tags: Iterable[Tag]) -> dict[str, str]:
        """A phrase for each setting in which the transmitter differs."""
        sent = [item for tag in tags for item in pmt.to_python(tag.value).items()]
        self._agreed |= {name for name, value in sent if self._own.get(name, value) == value}
        found = {
            name: f"{name} is {value} there and {self._own[name]} here"
            for name, value in sent
            if name not in self._agreed
        }
        # Codes are equal when their graphs are, whatever their names.
        if found.pop("code_digest", None):
            found.setdefault("code", "code has the same name but other parity checks")
        else:
            found.pop("code", None)
        return found
