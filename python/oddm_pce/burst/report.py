"""What the receiver says about each burst."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..channel import TapResponse
from ..receiver import Reception
from .finder import Capture
from .format import BurstFormat
from .packet import BadPacket, Packet

_MAX_DB = 200.0  # JSON has no infinity


@dataclass(frozen=True, eq=False)
class Burst:
    """A burst that was found, whether or not it could be read.

    payload, sequence: as sent, or None if the CRC did not match.
    start: the number of its first sample in the stream, by the earliest path. It is negative if
        the stream began later than the burst.
    report: measurements, fit for JSON; docs/synchronisation.md lists them.
    reception: the frame as decoded, still scrambled, with the channel estimate.
    """

    payload: bytes | None
    sequence: int | None
    start: int
    report: dict[str, Any]
    reception: Reception

    @property
    def ok(self) -> bool:
        """Whether the CRC matched."""
        return self.payload is not None


def reported(
    format: BurstFormat,
    capture: Capture,
    carrier: float,
    reception: Reception,
    outcome: Packet | BadPacket,
) -> Burst:
    """The burst that a capture gave when it was read at this carrier."""
    lock, levels = capture.lock, capture.levels[capture.lock.antennas[0]]
    channel = channel_moments(reception.taps, format.frame.samples)
    lead = (lock.first_path - format.span) * format.samples_per_symbol
    start = capture.first + round(lock.origin + lead)
    sequence, payload = outcome if isinstance(outcome, Packet) else (None, None)
    report = {
        "ok": payload is not None,
        "failure": str(outcome) if payload is None else None,
        "sequence": sequence,
        "bytes": None if payload is None else len(payload),
        "start": start,
        "snr_db": decibels(channel.power, reception.noise_variance or 0.0),
        "cfo_hz": carrier * format.sample_rate + channel.mean_doppler * format.symbol_rate,
        "clock_ppm": 1e6 * lock.clock_error,
        "delay_spread_s": channel.delay_spread / format.symbol_rate,
        "doppler_spread_hz": channel.doppler_spread * format.symbol_rate,
        "level_db": decibels(levels.power),
        "dc_db": decibels(abs(levels.dc) ** 2, levels.power),
        "rows_open": int(reception.open_after_pass[-1]),
        "passes": len(reception.open_after_pass),
        "antennas": sorted(lock.antennas),
    }
    return Burst(payload, sequence, start, report, reception)


class ChannelMoments(NamedTuple):
    """Over one frame and all antennas. Spreads are rms, in symbols and in cycles a symbol."""

    power: float
    delay_spread: float
    mean_doppler: float
    doppler_spread: float


def channel_moments(taps: TapResponse | None, samples: int) -> ChannelMoments:
    """The moments of a response over its first `samples` samples."""
    if taps is None or not taps.weights.any():
        return ChannelMoments(0.0, 0.0, 0.0, 0.0)
    # An estimate's Dopplers need not be orthogonal over the frame, so their products count too.
    weights = taps.weights * np.exp(1j * np.pi * samples * taps.dopplers)
    overlap = np.sinc(samples * np.subtract.outer(taps.dopplers, taps.dopplers))
    slopes = weights * taps.dopplers
    projected = (weights @ overlap).conj()
    powers = np.sum(weights * projected, axis=(0, 2)).real
    power = float(powers.sum())
    mean_delay = powers @ taps.delays / power
    mean_doppler = float(np.sum(slopes * projected).real) / power
    mean_square = float(np.sum(slopes * (slopes @ overlap).conj()).real) / power
    return ChannelMoments(
        power,
        math.sqrt(max(powers @ (taps.delays - mean_delay) ** 2 / power, 0)),
        mean_doppler,
        math.sqrt(max(mean_square - mean_doppler**2, 0)),
    )


def decibels(power: float, reference: float = 1.0) -> float:
    """The ratio in decibels, always finite."""
    if power <= 0 or reference <= 0:
        return _MAX_DB if power > 0 else -_MAX_DB
    return 10 * math.log10(power / reference)
