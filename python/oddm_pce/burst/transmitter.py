"""Payloads to pulse-shaped bursts."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from ..waveform import Transmitter
from .format import BurstFormat, Layout
from .packet import MAX_SEQUENCE, Packet, pack
from .tuner import Tuning

_FULL_SCALE = 0.9999  # leaves room for rounding, and maps into 16 bits by 32767 or by 32768


class BurstTransmitter:
    """Makes bursts of one format. It keeps no state, so threads may share one.

    sample_rate: of the bursts; by default the format's, or 48,000 with an audio carrier.
    offset_hz: where to put the signal, from the centre.
    audio_carrier_hz: make real samples, with the signal on this carrier; see docs/audio.md.
    """

    def __init__(
        self,
        format: BurstFormat | None = None,
        *,
        sample_rate: float | None = None,
        offset_hz: float = 0.0,
        audio_carrier_hz: float | None = None,
    ) -> None:
        self._format = _checks.instance(
            "format", BurstFormat() if format is None else format, BurstFormat
        )
        self._tuning = Tuning.checked(self._format, sample_rate, offset_hz, audio_carrier_hz)
        self._layout = Layout(self._format.frame)
        self._words = self._layout.words()
        self._frames = Transmitter(self._format.frame)
        pulse_energy = float(np.sum(self._format.pulse.taps**2))
        self._gain = math.sqrt(self._format.symbol_energy / pulse_energy)

    @property
    def format(self) -> BurstFormat:
        return self._format

    @property
    def sample_rate(self) -> float:
        return self._tuning.sample_rate

    @property
    def burst_samples(self) -> int:
        """A version 1 burst's length at `sample_rate`."""
        return self._tuning.burst_samples

    def samples_for(
        self, length: int, modulation: str | None = None, rate: str | float | None = None
    ) -> int:
        """The length, at `sample_rate`, of the burst that carries `length` bytes."""
        return self._tuning.length_of(self._format.samples_for(length, modulation, rate))

    def transmit(
        self,
        payload: bytes | ArrayLike,
        sequence: int = 0,
        *,
        modulation: str | None = None,
        rate: str | float | None = None,
    ) -> NDArray[Any]:
        """One burst, of complex64 or, for audio, float32. No sample is above magnitude 1.

        `payload` is up to `format.capacity` bytes, in any container, and `sequence` a
        number from 0 to 2^32 - 1 that the receiver hands back. A version 2 burst may have its own
        `modulation` and code `rate`; by default it has those of the format's frame.
        """
        packet = Packet(
            _checks.integer("sequence", sequence, 0, MAX_SEQUENCE), self._bytes(payload)
        )
        if self._format.version == 1 and modulation is None and rate is None:
            symbols = self._version_1(packet)
        else:
            mode = self._format.mode(modulation, rate)
            symbols = self._format.plan(mode, len(packet.payload)).burst(packet)
        samples = self._format.pulse.shape(symbols * np.float32(self._gain))
        if self._tuning.needed:
            samples = self._tuning.transmitted(samples)
        peaks = np.flatnonzero(samples.real**2 + samples.imag**2 > _FULL_SCALE**2)
        samples[peaks] *= _FULL_SCALE / np.abs(samples[peaks])
        return samples.real.copy() if self._tuning.real else samples

    def _version_1(self, packet: Packet) -> NDArray[np.complex64]:
        layout = self._layout
        symbols = np.zeros(layout.symbols, np.complex64)
        symbols[: layout.word] = self._words[0]
        symbols[layout.frame_start : layout.postamble_start] = self._frames.transmit(
            pack(packet, self._format.frame.info_bits)
        )
        symbols[layout.postamble_start : layout.postamble_end] = self._words[1]
        return symbols

    def _bytes(self, payload: bytes | ArrayLike) -> bytes:
        array = np.asarray(memoryview(payload) if isinstance(payload, bytes) else payload)
        whole = array.dtype.kind in "iu" and array.ndim == 1
        if array.size and not (whole and array.min() >= 0 and array.max() <= 255):
            raise TypeError(
                f"payload is {reprlib.repr(payload)}; it must be bytes, or a list or array of "
                "whole numbers from 0 to 255"
            )
        if array.size > self._format.capacity:
            raise ValueError(
                f"payload has {array.size} bytes; a burst holds at most {self._format.capacity}"
            )
        return array.astype(np.uint8).tobytes()
