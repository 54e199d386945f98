"""Looks in samples for bursts that were sent, or recorded, otherwise than the receiver assumes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..receiver import Receiver
from ..waveform import MODULATIONS, SCHEMES, Frame
from .capture import Capture
from .finder import Finder
from .format import BurstFormat
from .front_end import Samples
from .reader import Reader

_PERIODIC = 8.0  # standard deviations by which the envelope must repeat
_RATE_TOLERANCE = 1e-3
_MAX_RATE_RATIO = 32
_SWAPPED = "I and Q are swapped. Swap them back (oddm-pce receive has --swap-iq)."
_USUAL_CODES = [f"wifi-{n}-{r}" for n in (648, 1296, 1944) for r in ("1/2", "2/3", "3/4", "5/6")]


def mismatches(format: BurstFormat, samples: Samples, crowded: bool) -> list[str]:
    """A sentence for each setting whose correction finds or reads a burst in the `samples`.

    They are conditioned. If they are `crowded` with interference, a postamble proves nothing.
    """
    expected = format.frame.delay_bins * format.samples_per_symbol
    period = _block_period(samples, format.frame.delay_bins // 2, _MAX_RATE_RATIO * expected)
    if period is None and not crowded:
        return []
    if period is not None and abs(period / expected - 1) > _RATE_TOLERANCE:
        found = _as_it_is_or_mirrored(format, _resampled(samples, expected / period), crowded)
        if found is not None:
            return [
                f"The sample rate is wrong: bursts are found at {period / expected:.3f} times the "
                "one assumed. Check the sample rate, the symbol rate and the samples per symbol.",
                *found,
            ]
    return _as_it_is_or_mirrored(format, samples, crowded) or []


def _as_it_is_or_mirrored(format: BurstFormat, samples: Samples, crowded: bool) -> list[str] | None:
    found = _wrong_frame(format, samples, crowded)
    if found is None and (mirrored := _wrong_frame(format, samples.conj(), crowded)) is not None:
        return [_SWAPPED, *mirrored]
    return found


def _resampled(samples: Samples, ratio: float) -> Samples:
    import soxr

    pairs = soxr.resample(samples.view(np.float32).reshape(-1, 2), 1.0, ratio)
    return np.ascontiguousarray(pairs).view(np.complex64).ravel()


def _block_period(samples: Samples, shortest: int, longest: int) -> float | None:
    """The period of the envelope, which a frame's zero rows and pilot give it; in samples."""
    from scipy import fft

    longest = min(longest, len(samples) // 16)
    if longest <= shortest + 2:
        return None
    # Each piece loses its own mean power, so that the bursts' coming and going leaves little trace.
    power = np.abs(samples[: len(samples) // longest * longest]).reshape(-1, longest) ** 2
    envelope = (power - power.mean(axis=1, keepdims=True)).ravel()
    size = fft.next_fast_len(len(envelope) + longest, real=True)
    correlation = fft.irfft(np.abs(fft.rfft(envelope, size)) ** 2, size)[:longest]
    first = max(int(np.argmax(correlation <= 0)), shortest)
    highest = correlation[first:].max()
    if highest <= _PERIODIC * correlation[0] / math.sqrt(len(envelope)):
        return None
    # The peak at one period, then at ever larger multiples of it for precision.
    rise = first + int(np.argmax(correlation[first:] > 0.6 * highest))
    period = float(rise + correlation[rise : rise + rise // 4 + 1].argmax())
    multiple = 2
    while (centre := round(period * multiple)) + 3 < longest:
        period = (centre - 3 + int(correlation[centre - 3 : centre + 4].argmax())) / multiple
        multiple *= 2
    return period


def _wrong_frame(format: BurstFormat, samples: Samples, crowded: bool) -> list[str] | None:
    """How the bursts' frame differs from the format's; None if there are no bursts.

    Where none decodes, another length is believed only from two postambles in clear air.
    """
    by_length = defaultdict(list)
    for other in _usual_formats(format):
        by_length[other.frame.doppler_bins].append(other)
    # Pilots of all lengths begin alike. Only the postamble tells where a frame ends.
    finders = [Finder(one) for one in (format, by_length[min(by_length)][0])]
    found = any(any(finder.captures(samples)) for finder in finders)
    if finders[0].hears_header:  # a version 2 burst needs no more settings
        return []
    if not found:
        return None
    for doppler_bins, formats in by_length.items():
        captures = Finder(formats[0]).captures(samples)
        heard = list(itertools.islice((c for c in captures if c.lock.postamble_heard), 2))
        if not heard:
            continue
        if frame := _frame_that_decodes(formats, heard[0]):
            ours, theirs = format.frame.settings(), frame.settings()
            return [
                f"The {name} is wrong: the bursts decode as {theirs[name]}, not {ours[name]}."
                for name in ("modulation", "code", "scheme")
                if ours[name] != theirs[name]
            ]
        if doppler_bins == format.frame.doppler_bins:
            return []
        if crowded or len(heard) < 2:
            continue
        return [
            f"The modulation or the code is wrong: the bursts have {doppler_bins} Doppler bins, "
            f"not {format.frame.doppler_bins}."
        ]
    return None


def _frame_that_decodes(formats: list[BurstFormat], capture: Capture) -> Frame | None:
    capacity = math.inf  # bits a symbol, at the SNR found
    for format in formats:
        frame = format.frame
        if frame.info_bits_per_symbol < capacity:
            burst = Reader(format, Receiver(frame, passes=1, csi="estimated")).read(capture)
            if burst.ok:
                return frame
            if (snr_db := burst.report["snr_db"]) is not None:
                capacity = math.log2(1 + 10 ** (snr_db / 10))
    return None


def _usual_formats(format: BurstFormat) -> Iterator[BurstFormat]:
    """The format itself, then its like with each other modulation and usual code."""
    yield format
    given = format.frame
    pulse = {name: getattr(format, name) for name in ("samples_per_symbol", "roll_off", "span")}
    codes: list[tuple[Any, int]] = [(given.code, given.rows_per_codeword)]
    codes += [(SCHEMES["pce"], 1), (SCHEMES["sce"], given.data_rows)]
    tried = {given}
    for code, rows in codes + [(name, 1) for name in _USUAL_CODES]:
        for modulation in MODULATIONS:
            changes: dict[str, Any] = {
                "modulation": modulation,
                "scheme": "pce",
                "rows_per_codeword": rows,
                "code": code,
                "doppler_bins": None,
            }
            try:
                frame = replace(given, **changes)
                if frame not in tried:
                    tried.add(frame)
                    yield BurstFormat(frame, **pulse)
            except ValueError:  # the combination makes no frame, or no burst
                continue
