"""What the receiver says about each burst."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..channel import TapResponse
from ..receiver import Reception
from ..waveform import Frame
from .finder import Capture
from .format import BurstFormat
from .packet import BadPacket, Packet

_LEAST_SNR_DB = -20.0  # no burst is found this far down, so such a channel was fitted to noise
# Over Shannon's limit. At such an SNR codewords close, so if most do not, the estimate is not true.
_AMPLE_DB = 12.0


@dataclass(frozen=True, eq=False)
class Burst:
    """A burst that was found, whether or not it could be read.

    payload, sequence: as sent, or None if the CRC did not match.
    start: the number of its first sample in the stream, by the earliest path. It is negative if
        the stream began later than the burst.
    report: measurements, fit for JSON, and None where not known;
        docs/synchronisation.md lists them.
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
    rows_open, codewords = int(reception.open_after_pass[-1]), format.frame.codewords
    snr_db = decibels(channel.power, reception.noise_variance or 0.0)
    fitted = payload is not None or (snr_db is not None and snr_db > _LEAST_SNR_DB)
    if payload is None and snr_db is not None and 2 * rows_open > codewords:
        fitted &= snr_db < shannon_limit_db(format.frame) + _AMPLE_DB
    # The pilot leaves the carrier in doubt by multiples of the block rate.
    tuned = fitted and (payload is not None or rows_open < codewords or lock.postamble_heard)
    cfo_hz = carrier * format.sample_rate + channel.mean_doppler * format.symbol_rate
    report = {
        "ok": payload is not None,
        "failure": str(outcome) if payload is None else None,
        "sequence": sequence,
        "bytes": None if payload is None else len(payload),
        "start": start,
        "snr_db": snr_db if fitted else None,
        "cfo_hz": cfo_hz if tuned else None,
        "clock_ppm": 1e6 * lock.clock_error if fitted else None,
        "delay_spread_s": channel.delay_spread / format.symbol_rate if fitted else None,
        "doppler_spread_hz": channel.doppler_spread * format.symbol_rate if fitted else None,
        "level_db": decibels(levels.power),
        "dc_db": decibels(abs(levels.dc) ** 2, levels.power),
        "rows_open": rows_open,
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


def decibels(power: float, reference: float = 1.0) -> float | None:
    """The ratio in decibels, or None if it has no finite value."""
    return 10 * math.log10(power / reference) if power > 0 and reference > 0 else None


def shannon_limit_db(frame: Frame) -> float:
    """The Es/N0 below which no code of the frame's bits a symbol can work."""
    return 10 * math.log10(2 ** (frame.info_bits / (frame.data_rows * frame.doppler_bins)) - 1)
