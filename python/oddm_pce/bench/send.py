"""A file as a recording of bursts."""

import itertools
import math
import os
import warnings
from pathlib import Path

import numpy as np

from .._checks import integer, number
from .._files import FilePath
from ..burst import BurstTransmitter
from ..recordings import (
    MAX_ANNOTATIONS,
    STANDARD_STREAM,
    Annotation,
    Datatype,
    Metadata,
    RecordingName,
    check_distinct,
    output_datatype,
    writing_recording,
)
from .audio import audio_settings
from .formats import FormatChoice, chosen_format
from .impairments import MAX_SILENCE_S, silence
from .pieces import HEADER_BYTES, PACKET_BYTES, cutting
from .progress import with_progress
from .written import WrittenRecording

MAX_REPEAT = 1_000_000
MIN_LEVEL_DB = -120

_LEAST_ROUNDING_SNR_DB = 25  # below this, rounding costs the denser constellations their margin


def send_file(
    file: FilePath,
    recording: FilePath,
    *,
    format: FormatChoice = None,
    datatype: str | None = None,
    sample_rate: float | None = None,
    offset_hz: float = 0.0,
    audio: str | None = None,
    audio_carrier_hz: float | None = None,
    rate: str | float | None = None,
    packet_bytes: int | None = None,
    repeat: int = 1,
    padding_s: float = 0.0,
    level_db: float = 0.0,
    force: bool = False,
    progress: bool = False,
) -> WrittenRecording:
    """Write `file` as back-to-back bursts. Either name may be "-", for stdin or stdout.

    Args:
        format: A `BurstFormat`, or arguments of it and of `Frame`, such as {"version": 2}.
        datatype: Of the samples. By default the extension's; ci16 for WAV, otherwise cf32.
        sample_rate, offset_hz, audio_carrier_hz: As for `BurstTransmitter`.
        audio: "cable" or "room": a carrier and a format for a sound card.
        rate: The code rate of version 2 bursts; by default that of the format's frame.
        packet_bytes: The most in a burst. By default 4,000, or all that a version 1 burst holds.
        repeat: How many times the file is sent. A receiver fills one copy's gaps from another, and
            adds up weak copies of a version 2 burst.
        padding_s: Silence after the last burst, for radios that cut the end of a file off.
        level_db: Of the highest peak against full scale, 0 or less. A bladeRF needs -24.1.
    """
    carrier, format = audio_settings(audio, audio_carrier_hz, format)
    format = chosen_format(format)
    if carrier and sample_rate is None and format.samples_per_symbol > 2:
        # Someone who chose the samples per symbol chose the rate, if the carrier fits in it.
        fits = format.sample_rate >= 2 * carrier + format.bandwidth_hz
        sample_rate = format.sample_rate if fits else None
    transmitter = BurstTransmitter(
        format, sample_rate=sample_rate, offset_hz=offset_hz, audio_carrier_hz=carrier
    )
    sample_rate = transmitter.sample_rate
    size = PACKET_BYTES if format.version > 1 else format.capacity
    if packet_bytes is not None:
        size = integer("packet_bytes", packet_bytes, HEADER_BYTES + 1, format.capacity)
    repeat = integer("repeat", repeat, 1, MAX_REPEAT)
    padding = round(number("padding_s", padding_s, 0, MAX_SILENCE_S) * sample_rate)
    gain = 10 ** (number("level_db", level_db, MIN_LEVEL_DB, 0) / 20)
    name = RecordingName.of(recording)
    written_as = output_datatype(name, datatype, real=carrier is not None)
    symbol_energy = format.symbol_energy * gain**2 * sample_rate / format.sample_rate
    _check_rounding(symbol_energy, written_as)
    check_distinct([] if os.fspath(file) == STANDARD_STREAM else [Path(file)], name.files)
    with cutting(file, size) as cutter:
        pieces, count = len(cutter), repeat * len(cutter)
        rest = cutter.identity.length - (pieces - 1) * (size - HEADER_BYTES) + HEADER_BYTES
        full, last = (transmitter.samples_for(length, rate=rate) for length in (size, rest))
        copy = (pieces - 1) * full + last
        # Copies of a version 2 burst must have one number, to be added up.
        numbers = pieces if format.version > 1 else 2**32
        metadata = Metadata(
            written_as,
            sample_rate,
            format.settings(),
            symbol_energy,
            description=f"ODDM bursts that carry a file of {cutter.identity.length} bytes.",
        )
        if name.keeps_annotations:
            if count > MAX_ANNOTATIONS:
                raise ValueError(
                    f"this takes {count:,} bursts, and SigMF metadata is limited to "
                    f"{MAX_ANNOTATIONS:,}; write raw samples, such as .cs16"
                )
            metadata.annotations = [
                Annotation(
                    n // pieces * copy + n % pieces * full,
                    full if (n + 1) % pieces else last,
                    n % numbers,
                )
                for n in range(count)
            ]
        payloads = itertools.chain.from_iterable(itertools.repeat(cutter, repeat))
        bursts = (
            transmitter.transmit(data, n % numbers, rate=rate) for n, data in enumerate(payloads)
        )
        total = repeat * copy + padding
        with writing_recording(name, metadata, samples=total, force=force) as writer:
            blocks = itertools.chain(bursts, silence(padding))
            for block in with_progress(blocks, total, "send", progress):
                writer.write(block * np.float32(gain))
    return WrittenRecording(writer.samples, sample_rate, count)


def _check_rounding(symbol_energy: float, datatype: Datatype) -> None:
    """Rounding I and Q adds noise of variance step^2 / 12 to each."""
    if datatype.step:
        snr_db = 10 * math.log10(symbol_energy / (datatype.step**2 / 6))
        if snr_db < _LEAST_ROUNDING_SNR_DB:
            warnings.warn(
                f"at this level, rounding to {datatype.name} leaves an SNR of at most "
                f"{snr_db:.0f} dB; raise --level, or use a wider datatype",
                stacklevel=3,
            )
