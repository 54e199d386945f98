"""The level and frequency of the bursts in a clean recording, which `impair` must know."""

import itertools
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..burst import BurstFormat, BurstReceiver, BurstTransmitter
from ..recordings import Samples
from ..waveform import Frame
from .impairments import silence

_LONG_BYTES = 4000  # fill a version 2 burst of about a version 1 burst's length
_SHORT_CODE = "nr-128-1/2"  # its frame is within the limits for any rows

_BAND_MARGIN = 0.05  # symbol rates beyond the signal's edge, for the error in its centre
_CLEAN = 0.99  # of the power lies in a clean signal's band, even with 8 bits
_SPECTRUM_SAMPLES = 1 << 16


class Opening(NamedTuple):
    """What the first samples of signal show."""

    symbol_energy: float
    version: int  # of the burst format


def burst_over_data(format: BurstFormat) -> float:
    """A version 1 burst's mean power, over that of its data symbols."""
    return (
        _long_burst_power(_like(format, format.frame, 1))
        * format.samples_per_symbol
        / format.symbol_energy
    )


def opening_of(blocks: Iterator[Samples], format: BurstFormat) -> tuple[Opening, Iterator[Samples]]:
    """Also returns the stream again from its start.

    A version 2 burst is read, and compared with the same one as we would send it. Failing that, a
    version 1 burst's length of signal is taken to be all burst.
    """
    held, again = _first_signal(blocks, format.samples)
    if not len(held):
        return Opening(format.symbol_energy, format.version), again
    start, receiver = held[: format.samples], BurstReceiver(format)
    for burst in receiver.push(start) + receiver.flush():
        if burst.payload is not None and (report := burst.report)["version"] > 1:
            mode = {name: report[name] for name in ("modulation", "rate")}
            rows = format.frame.delay_bins, format.frame.data_rows
            transmitter = BurstTransmitter(
                _like(format, Frame("4qam", _SHORT_CODE, "pce", *rows), 2)
            )
            ours = transmitter.transmit(burst.payload, report["sequence"], **mode)
            theirs = held[max(burst.start, 0) : burst.start + len(ours)]
            return Opening(format.symbol_energy * _energy(theirs) / _energy(ours), 2), again
    energy = format.symbol_energy * _energy(start) / len(start) / _long_burst_power(format)
    return Opening(energy, 2 if receiver.hears_header else format.version), again


def centre_of(
    blocks: Iterator[Samples], rate: float, format: BurstFormat
) -> tuple[float, Iterator[Samples]]:
    """The frequency in Hz of a clean signal that lies off the centre, or else 0; and the stream.

    It is the angle of the autocorrelation at one sample, which is exact for a symmetric spectrum.
    """
    held, again = _first_signal(blocks, _SPECTRUM_SAMPLES)
    start = held[:_SPECTRUM_SAMPLES].astype(np.complex128)
    if not 0 < _energy(held[:_SPECTRUM_SAMPLES]) < np.inf:
        return 0.0, again
    powers, hertz = np.abs(np.fft.fft(start)) ** 2, np.fft.fftfreq(len(start), 1 / rate)
    half_band = format.bandwidth_hz / 2 + _BAND_MARGIN * format.symbol_rate

    def share(centre: float, reach: float) -> float:
        away = (hertz - centre + rate / 2) % rate - rate / 2
        return float(powers[np.abs(away) <= reach].sum() / powers.sum())

    centre = float(np.angle(np.vdot(start[:-1], start[1:]))) / (2 * np.pi) * rate
    if share(0, half_band) < _CLEAN <= share(centre, half_band):
        return centre, again
    if (kept := share(0, format.sample_rate / 2)) < 0.5:
        warnings.warn(
            f"{1 - kept:.0%} of the recording's power lies more than {format.sample_rate / 2:,.0f} "
            "Hz from its centre, and is left out; only a clean signal is followed off the centre",
            stacklevel=3,
        )
    return 0.0, again


def _first_signal(blocks: Iterator[Samples], count: int) -> tuple[Samples, Iterator[Samples]]:
    """At least `count` samples from the first that is not 0, and the stream from its start."""
    zeros, held = 0, np.zeros(0, np.complex64)
    for block in blocks:
        if not len(held):
            first = int(np.argmax(block != 0)) if block.any() else len(block)
            zeros, block = zeros + first, block[first:]
        held = np.concatenate([held, block])
        if len(held) >= count:
            break
    return held, itertools.chain(silence(zeros), [held], blocks)


def _like(format: BurstFormat, frame: Frame, version: int) -> BurstFormat:
    pulse = {name: value for name, value in format.settings().items() if name != "frame"}
    return BurstFormat(frame, **pulse | {"version": version})


def _long_burst_power(format: BurstFormat) -> float:
    burst = BurstTransmitter(format).transmit(bytes(_LONG_BYTES if format.version > 1 else 0))
    return _energy(burst) / len(burst)


def _energy(samples: Samples) -> float:
    return float(np.sum(np.abs(samples.astype(np.complex128)) ** 2))
