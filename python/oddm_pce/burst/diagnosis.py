"""Says why a stream gave no packet.

While the stream runs, only its loudest part is kept. The search for a cause comes on request. A
setting is called wrong only if another has found or read a burst; all else is what was measured.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from .._kernels.burst import InputLevels, condition
from ..waveform import MODULATIONS
from .effort import shannon_limit_db
from .format import BurstFormat
from .front_end import Samples
from .mismatch import mismatches
from .report import Burst
from .survey import block_contrast_db, interference, occupied_band

_EXCERPT_SYMBOLS = 2**18  # three BPSK bursts
_MAX_EXCERPT_SAMPLES = 2**21
_CLIPPED = 0.005  # share of I and Q values at the extremes; unclipped bursts have about none
_PILE_UP = 5  # of the top hundredth of the range over the next; a sinusoid gives 2.4
_PLAIN_DB = 3.0  # of contrast: 7 dB above that of noise, and 10 above where bursts are found
_UNEXPLAINED_DB = 5.0  # of contrast over the estimated SNR; a median's bias accounts for 1.6
_WEAK_DB = 7.0  # over Shannon's limit; the codes need 2 to 4, and a selective channel some more
_FAST = 0.2  # rms cycles a block: a Jakes spectrum with this spread is at the search's limit


@dataclass
class Examination:
    """What was kept of a stream. Calling it gives the findings, which takes up to a second."""

    format: BurstFormat
    pieces: list[Samples] = field(default_factory=list)
    failures: int = 0
    best: dict[str, Any] | None = None  # the report of the failed burst that came closest

    def __call__(self) -> list[str]:
        if not self.pieces:
            return []
        raw = np.concatenate(self.pieces)
        samples, levels = condition(raw)
        if levels.blanked == len(raw):
            return ["Every sample is NaN or infinite. Check the sample format."]
        if levels.power == 0:
            seen = "the same: there is only a DC offset" if levels.dc else "zero"
            return [f"The samples are all {seen}. Check that the radio or source is running."]
        faults = list(_front_end_faults(raw, levels))
        others = interference(self.format, samples)
        if causes := mismatches(self.format, samples, crowded=bool(others)):
            return faults + causes
        contrast = block_contrast_db(self.format, samples)
        if self.best is not None:
            outcome = self._failures(self.best, contrast, explained=bool(faults or others))
        elif contrast > _PLAIN_DB:
            outcome = (
                f"No burst was found, though a signal with our blocks' rhythm stands about "
                f"{contrast:.0f} dB above the noise."
            ) + ("" if others else f" Its pilot could not be followed, {self._too_fast()}.")
        else:
            outcome = (
                "No burst was found. The loudest part of the input has a level of "
                f"{10 * math.log10(levels.power):.1f} dB. "
            )
            if others:
                outcome += "Try another frequency, or more distance from what interferes."
            else:
                outcome += occupied_band(self.format, samples)
                outcome += (
                    "Check the antenna, the gain, the tuning, and that bursts are being sent."
                )
        return [*faults, *others, outcome]

    @property
    def _block_rate(self) -> float:
        return self.format.symbol_rate / self.format.frame.delay_bins

    def _too_fast(self) -> str:
        limit = float(f"{math.sqrt(2) * _FAST * self._block_rate:.2g}")
        return (
            f"as happens with too much Doppler (a spread beyond about {limit:g} Hz each side), "
            "phase noise or carrier drift"
        )

    def _failures(self, report: dict[str, Any], contrast: float, explained: bool) -> str:
        snr = report["snr_db"]
        bits = MODULATIONS[report["modulation"]] * float(Fraction(report["rate"]))
        text = (
            f"Found {self.failures} burst{'s' * (self.failures > 1)} but could read none. In the "
            f"best, {'' if snr is None else f'at an SNR of {snr:.1f} dB, '}{report['rows_open']} "
            f"of {report['codewords']} codewords stayed open and {report['failure']}."
        )
        if explained or not report["rows_open"]:
            return text
        if (spread := report["doppler_spread_hz"] or 0) > _FAST * self._block_rate:
            return f"{text} There is too much Doppler: its rms spread is {spread:.0f} Hz."
        if contrast > max(_PLAIN_DB, -math.inf if snr is None else snr + _UNEXPLAINED_DB):
            return (
                f"{text} The signal stands about {contrast:.0f} dB above the noise, but does not "
                f"fit the channel that its pilot shows, {self._too_fast()}, and with lost samples, "
                "echoes beyond the zero rows, or a frame unlike any that was tried."
            )
        if snr is not None and snr < shannon_limit_db(bits) + _WEAK_DB:
            return (
                f"{text} The signal is too weak for the noise and whatever else fills its band. "
                "It needs more power, or fewer bits a symbol."
            )
        return text


class Witness:
    """Keeps what a diagnosis needs of the stream since the last burst that was read."""

    def __init__(self, format: BurstFormat) -> None:
        self._format = format
        wanted = max(_EXCERPT_SYMBOLS * format.samples_per_symbol, 3 * format.samples)
        self._room = min(wanted, _MAX_EXCERPT_SAMPLES)
        self._satisfied = False
        self._skip = 0
        self._forget()

    def _forget(self) -> None:
        self._recent: deque[tuple[Samples, float]] = deque()
        self._recent_loudness = 0.0
        self._loudness = -math.inf
        self._kept = Examination(self._format)

    def see_samples(self, samples: Samples, levels: InputLevels) -> None:
        if self._skip > 0:
            self._skip -= len(samples)
            return
        # Levels are summed in decibels, so that a short glitch cannot outweigh a long signal.
        level = 10 * math.log10(levels.power + abs(levels.dc) ** 2 + 1e-100)
        self._recent.append((samples, level))
        filling = (len(self._recent) - 1) * len(self._recent[0][0]) < self._room
        leaving, its_level = (None, 0.0) if filling else self._recent.popleft()
        self._recent_loudness += level - its_level
        if filling or self._recent_loudness > self._loudness:
            self._kept.pieces = [piece for piece, _ in self._recent]
            self._loudness = self._recent_loudness
        else:  # a piece that stays on is copied, or it would keep its whole page of the stream
            self._kept.pieces = [one.copy() if one is leaving else one for one in self._kept.pieces]

    def see_burst(self, burst: Burst) -> None:
        if burst.ok:
            self._satisfied = True
            self._skip = self._format.samples  # the rest of this burst; a busy link keeps nothing
            self._forget()
            return
        self._kept.failures += 1
        if self._kept.best is None or _closeness(burst.report) > _closeness(self._kept.best):
            self._kept.best = burst.report

    def examination(self) -> Examination:
        """Hands over what has been kept, and starts afresh."""
        kept = self._kept
        self._forget()
        return kept

    def findings(self, samples_seen: int) -> list[str]:
        """Empty once a burst has been read."""
        if self._satisfied:
            return []
        if samples_seen == 0:
            return ["There were no samples."]
        found = self._kept()
        announced = self._kept.best is not None and self._kept.best["version"] > 1
        if samples_seen < self._format.samples_for(0) and not announced:
            found.append(
                f"There were only {samples_seen} samples, and one burst has "
                f"{self._format.samples_for(0)}. Record for longer."
            )
        return found


def _closeness(report: dict[str, Any]) -> tuple[int, float]:
    return -report["rows_open"], -math.inf if report["snr_db"] is None else report["snr_db"]


def _front_end_faults(raw: Samples, levels: InputLevels) -> Iterator[str]:
    if levels.blanked > 0.01 * len(raw):
        yield (
            f"{levels.blanked / len(raw):.0%} of the samples are NaN, infinite or far too large. "
            "Check the sample format."
        )
    values = np.abs(raw.view(np.float32))
    values = values[np.isfinite(values)]
    clipped = np.mean(values >= 0.99 * values.max())
    piled_up = (1 + _PILE_UP) * clipped > _PILE_UP * np.mean(values >= 0.98 * values.max())
    # A few quantiser steps crowd the extremes too, and so does a signal of steady magnitude.
    steady = np.std(np.abs(raw[np.isfinite(raw)].astype(complex))) < 0.02 * values.max()
    if len(np.unique(values)) < 5 and clipped < 0.5:
        yield "The samples take only a few values. Raise the gain."
    elif clipped > _CLIPPED and piled_up and not steady:
        yield f"The signal is clipping: {clipped:.1%} of I and Q are at full scale. Lower the gain."
    if abs(levels.impropriety) > 0.7:
        yield (
            "I and Q are nearly the same signal, or one is missing. Check that the samples are "
            "complex and that both channels work."
        )
    if abs(levels.dc) ** 2 > 100 * levels.power:
        yield (
            f"The DC offset is {10 * math.log10(abs(levels.dc) ** 2 / levels.power):.0f} dB above "
            "all else. Check the gain, and whether the samples are signed or unsigned."
        )
