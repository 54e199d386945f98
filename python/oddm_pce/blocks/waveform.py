"""The transmitter's stages and their inverses. Each keeps a frame's tags with that frame."""

import math
from functools import partial

import numpy as np

from .._checks import instance
from .._keywords import checks_keywords
from ..waveform import (
    Frame,
    Pulse,
    Transmitter,
    add_guard_rows,
    demodulate,
    modulate,
    remove_guard_rows,
)
from .base import Array, Stage, Tag
from .frame_tag import ENCODER_SETTINGS, FRAMER_SETTINGS, MODULATOR_SETTINGS, frame_tag

_SAMPLES = (np.complex64, np.complex64)


class _Sending(Stage):
    """A stage of the transmitter, which tags its first item with the frame's `_settings`."""

    frame: Frame
    _settings: tuple[str, ...]

    def _reset(self) -> None:
        super()._reset()
        self._first_tags = [frame_tag(self.frame, self._settings)]

    def _process(self, items: Array, tags: list[Tag]) -> None:
        first, self._first_tags = self._first_tags, []
        super()._process(items, tags + first)


class pce_encoder(_Sending):
    """Encodes, interleaves and maps bits: a codeword for each row (pce) or for the frame (sce).

    Input: bytes, one bit each, `frame.info_bits` a frame.
    Output: complex symbols of unit mean energy, row by row, `data_rows * doppler_bins` a frame.
    """

    _settings = ENCODER_SETTINGS
    _takes_bits = True

    @checks_keywords()
    def __init__(self, frame: Frame) -> None:
        self.frame = instance("frame", frame, Frame)
        encode = Transmitter(frame).encode
        super().__init__("pce_encoder", (np.uint8, np.complex64), frame.info_bits, encode)


class zp_framer(_Sending):
    """Appends the guard rows: zeros, and the pilot if the frame has one.

    Input: `data_rows * doppler_bins` complex symbols a frame, row by row.
    Output: the delay-Doppler grid, `delay_bins * doppler_bins` complex symbols, row by row.
    For OFDM it is the time-frequency grid, of `frame.grid_shape`, with the data spread over it.
    """

    _settings = FRAMER_SETTINGS

    @checks_keywords()
    def __init__(self, frame: Frame) -> None:
        self.frame = instance("frame", frame, Frame)
        size = frame.data_rows * frame.doppler_bins
        super().__init__("zp_framer", _SAMPLES, size, partial(add_guard_rows, frame))


class zp_deframer(Stage):
    """Removes the guard rows: the inverse of `zp_framer`."""

    @checks_keywords()
    def __init__(self, frame: Frame) -> None:
        self.frame = instance("frame", frame, Frame)
        size = math.prod(frame.grid_shape)
        super().__init__("zp_deframer", _SAMPLES, size, partial(remove_guard_rows, frame))


class oddm_modulator(_Sending):
    """Takes each row's unitary inverse DFT, interleaves the rows in time and adds any prefix.

    Input: the delay-Doppler grid, `delay_bins * doppler_bins` complex symbols, row by row.
    Output: `frame.samples` complex samples a frame, one sample a symbol.
    An OFDM frame's time-frequency grid becomes OFDM symbols, each after its prefix.
    """

    _settings = MODULATOR_SETTINGS

    @checks_keywords()
    def __init__(self, frame: Frame) -> None:
        self.frame = instance("frame", frame, Frame)
        size = math.prod(frame.grid_shape)
        super().__init__("oddm_modulator", _SAMPLES, size, partial(modulate, frame))


class oddm_demodulator(Stage):
    """Turns samples back into the delay-Doppler grid: the inverse of `oddm_modulator`."""

    @checks_keywords()
    def __init__(self, frame: Frame) -> None:
        self.frame = instance("frame", frame, Frame)
        super().__init__("oddm_demodulator", _SAMPLES, frame.samples, partial(demodulate, frame))


class pulse_shaper(Stage):
    """Shapes each frame with a root-raised cosine that reaches `span` symbols to either side.

    Input: `frame.samples` complex samples a frame.
    Output: `(frame.samples + 2 * span) * samples_per_symbol`: each frame has its own tails.
    """

    @checks_keywords()
    def __init__(
        self, frame: Frame, samples_per_symbol: int = 2, roll_off: float = 0.1, span: int = 16
    ) -> None:
        self.frame = instance("frame", frame, Frame)
        self.pulse = Pulse(samples_per_symbol, roll_off, span)
        super().__init__("pulse_shaper", _SAMPLES, frame.samples, self.pulse.shape)


class matched_filter(Stage):
    """Filters and samples frames from a `pulse_shaper` with the same settings, at unit gain."""

    @checks_keywords()
    def __init__(
        self, frame: Frame, samples_per_symbol: int = 2, roll_off: float = 0.1, span: int = 16
    ) -> None:
        self.frame = instance("frame", frame, Frame)
        self.pulse = Pulse(samples_per_symbol, roll_off, span)
        size = self.pulse.shaped_length(frame.samples)
        super().__init__("matched_filter", _SAMPLES, size, self.pulse.match)
