"""What the receiver says about each burst."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ..receiver import Reception
from ..waveform import Frame
from .capture import Capture
from .channel_summary import ChannelSummary
from .effort import shannon_limit_db
from .format import BurstFormat
from .front_end import Samples
from .modes import carried_by
from .packet import BadPacket, Packet

_LEAST_SNR_DB = -20.0  # no burst is found this far down, so such a channel was fitted to noise
# Over Shannon's limit. At such an SNR codewords close, so if most do not, the estimate is not true.
_AMPLE_DB = 12.0
_TOO_WEAK = "too little signal was found to try decoding"


@dataclass(frozen=True, eq=False)
class Burst:
    """A burst that was found, whether or not it could be read.

    payload, sequence: as sent, or None if the CRC did not match.
    start: the number of its first sample in the stream, by the earliest path. It is negative if
        the stream began later than the burst.
    report: measurements, fit for JSON, and None where not known;
        docs/synchronisation.md lists them.
    reception: the frame as decoded, still scrambled, with the channel estimate. Of a version 2
        burst with several frames, it is the weakest.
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

    def end(self, sample_rate: float) -> float:
        """The sample at which it ends, in a stream of that rate."""
        return float(self.start + self.report["duration_s"] * sample_rate)


@dataclass(frozen=True, eq=False)
class Reading:
    """What one frame gave when it was read at this carrier. One that was not heard gave nothing."""

    capture: Capture
    frame: Frame
    carrier: float = 0.0
    symbols: Samples = field(default_factory=lambda: np.zeros((0, 0), np.complex64))  # by antenna
    reception: Reception | None = None
    excised: dict[str, Any] | None = None
    channel: ChannelSummary = field(default_factory=ChannelSummary)

    @property
    def open_words(self) -> int:
        return (
            self.frame.codewords if self.reception is None else self.reception.open_after_pass[-1]
        )

    @property
    def ok(self) -> bool:
        """Whether every codeword passed parity."""
        return not self.open_words


def reported(
    format: BurstFormat,
    reading: Reading,
    outcome: Packet | BadPacket,
    open_words: int | None = None,
    copies: int = 1,
) -> Burst:
    """The burst that this frame is, or is part of. `open_words` are those of all its frames."""
    capture, frame, reception = reading.capture, reading.frame, reading.reception
    assert reception is not None
    lock, part, levels = capture.lock, capture.part, capture.levels[capture.lock.antennas[0]]
    sequence, payload = outcome if isinstance(outcome, Packet) else (None, None)
    lead = (lock.first_path - format.span) * format.samples_per_symbol
    start = part.start if part else capture.first + round(lock.origin + lead)
    samples = format.pulse.shaped_length(part.plan.symbols) if part else format.samples

    channel = reading.channel
    snr_db = decibels(channel.power, reception.noise_variance or 0.0)
    fitted = payload is not None or (snr_db is not None and snr_db > _LEAST_SNR_DB)
    if payload is None and snr_db is not None and 2 * reading.open_words > frame.codewords:
        fitted &= snr_db < shannon_limit_db(frame.info_bits_per_symbol) + _AMPLE_DB
    # The pilot leaves the carrier in doubt by multiples of the block rate.
    proven = payload is not None or reading.open_words < frame.codewords or lock.postamble_heard
    tuned = part is not None or (fitted and proven)
    cfo_hz = reading.carrier * format.sample_rate + channel.mean_doppler * format.symbol_rate
    carried = carried_by(channel.effective_snr_db) if fitted else None
    if carried and payload is None and carried.bits >= frame.info_bits_per_symbol:
        carried = None  # the burst itself shows that the channel is not as it seems
    passes = len(reception.open_after_pass) if reception.seconds else 0
    failure = str(outcome) if passes or (part and part.plan.count > 1) else _TOO_WEAK
    report = {
        "ok": payload is not None,
        "failure": None if payload is not None else failure,
        "sequence": part.header.sequence if part else sequence,
        "bytes": part.header.length if part else None if payload is None else len(payload),
        "version": 2 if part else 1,
        "modulation": frame.modulation,
        "rate": part.header.mode.rate if part else _code_rate(frame),
        "start": start,
        "duration_s": samples / format.sample_rate,
        "snr_db": snr_db if fitted else None,
        "carried_modulation": carried and carried.modulation,
        "carried_rate": carried and carried.rate,
        "cfo_hz": cfo_hz if tuned else None,
        # A short frame is timed by its beacon, which cannot tell the clock's error.
        "clock_ppm": 1e6 * lock.clock_error if fitted and (lock.clock_error or not part) else None,
        "delay_spread_s": channel.delay_spread / format.symbol_rate if fitted else None,
        "doppler_spread_hz": channel.doppler_spread * format.symbol_rate if fitted else None,
        "level_db": decibels(levels.power),
        "dc_db": decibels(abs(levels.dc) ** 2, levels.power),
        "excised": reading.excised,
        "codewords": frame.codewords * (part.plan.count if part else 1),
        "rows_open": int(reading.open_words if open_words is None else open_words),
        "passes": passes,
        "given_up": capture.hurry and payload is None,
        "copies": copies,
        "antennas": sorted(lock.antennas),
    }
    return Burst(payload, sequence, start, report, reception)


def _code_rate(frame: Frame) -> str:
    return str(Fraction(frame.code.k, frame.code.n)) if frame.code else "1"


def decibels(power: float, reference: float = 1.0) -> float | None:
    """The ratio in decibels, or None if it has no finite value."""
    return 10 * math.log10(power / reference) if power > 0 and reference > 0 else None
