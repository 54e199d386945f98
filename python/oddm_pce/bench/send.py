"""A file as a recording of bursts."""

import itertools
import os
from pathlib import Path

from .._checks import integer, number
from .._files import FilePath
from ..burst import BurstTransmitter
from ..recordings import (
    MAX_ANNOTATIONS,
    STANDARD_STREAM,
    Annotation,
    Metadata,
    RecordingName,
    check_distinct,
    output_datatype,
    writing_recording,
)
from .formats import FormatChoice, chosen_format
from .impairments import MAX_SILENCE_S, silence
from .pieces import cutting
from .progress import with_progress
from .written import WrittenRecording

MAX_REPEAT = 1_000_000


def send_file(
    file: FilePath,
    recording: FilePath,
    *,
    format: FormatChoice = None,
    datatype: str | None = None,
    repeat: int = 1,
    padding_s: float = 0.0,
    force: bool = False,
    progress: bool = False,
) -> WrittenRecording:
    """Write `file` as back-to-back bursts. Either name may be "-", for stdin or stdout.

    Args:
        format: A `BurstFormat`, or arguments of it and of `Frame`, such as {"modulation": "bpsk"}.
        datatype: Of the samples. By default the extension's; cf32 for SigMF and ci16 for WAV.
        repeat: How many times the file is sent. A receiver fills one copy's gaps from another.
        padding_s: Silence after the last burst, for radios that cut the end of a file off.
    """
    format = chosen_format(format)
    repeat = integer("repeat", repeat, 1, MAX_REPEAT)
    padding = round(number("padding_s", padding_s, 0, MAX_SILENCE_S) * format.sample_rate)
    name = RecordingName.of(recording)
    check_distinct([] if os.fspath(file) == STANDARD_STREAM else [Path(file)], name.files)
    transmitter = BurstTransmitter(format)
    with cutting(file, format.capacity) as cutter:
        count, length = repeat * len(cutter), format.samples
        metadata = Metadata(
            output_datatype(name, datatype),
            format.sample_rate,
            format.settings(),
            format.symbol_energy,
            description=f"ODDM bursts that carry a file of {cutter.identity.length} bytes.",
        )
        if name.container in ("pair", "archive"):
            if count > MAX_ANNOTATIONS:
                raise ValueError(
                    f"this takes {count:,} bursts, and SigMF metadata is limited to "
                    f"{MAX_ANNOTATIONS:,}; write raw samples, such as .cs16"
                )
            metadata.annotations = [Annotation(n * length, length, n) for n in range(count)]
        payloads = itertools.chain.from_iterable(itertools.repeat(cutter, repeat))
        bursts = (transmitter.transmit(data, n % 2**32) for n, data in enumerate(payloads))
        total = count * length + padding
        with writing_recording(name, metadata, samples=total, force=force) as writer:
            blocks = itertools.chain(bursts, silence(padding))
            for block in with_progress(blocks, total, "send", progress):
                writer.write(block)
    return WrittenRecording(writer.samples, format.sample_rate, count)
