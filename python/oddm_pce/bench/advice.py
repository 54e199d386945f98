"""What to check when a recording gave no whole file."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..burst import Burst
from ..recordings import (
    Datatype,
    Recording,
    Samples,
    clipped_share,
    likelier_datatype,
    open_recording,
)
from .scan import Scanner

_CLIPPING = 0.01
_MOST_READ_AGAIN = 1 << 26  # samples, which bounds the wait for a diagnosis


def advice(
    recording: Recording, scanner: Scanner, offset_hz: float | None, found: int, decoded: int
) -> list[str]:
    """The receiver's diagnosis, and what only the stored bytes and the settings can tell.

    `offset_hz` is the user's own, since the scanner's may have come from misread samples.
    """
    if not recording.samples_read:
        return [f"There are no samples in {recording.name}."]
    tuning, datatype = scanner.tuning, recording.metadata.datatype
    format, rate = tuning.format, tuning.sample_rate
    lines = []
    likelier = None if decoded or tuning.real else likelier_datatype(recording.excerpt, datatype)
    if likelier:
        again = Scanner(replace(tuning, offset_hz=offset_hz or 0.0), 1, search=offset_hz is None)
        if proof := _proof(_read_again(recording, likelier), again, found):
            return [
                f"The datatype is wrong: as {likelier.name}, not {datatype.name}, {proof}; "
                f"try --datatype {likelier.name}."
            ]
        lines.append(
            f"The bytes look more like {likelier.name} samples than {datatype.name}, though no "
            "burst was read that way either."
        )
    clipped = clipped_share(recording.excerpt, datatype)
    # The resampler hides clipping from the receiver, which also stops looking once a burst is read.
    if clipped > _CLIPPING and (decoded or tuning.needed):
        lines.append(f"The recording is clipping: {clipped:.1%} is at full scale. Lower the gain.")
    if decoded:
        if decoded < found:
            lines.append(
                f"{found - decoded} of {found} bursts failed. Against fades and overflows, send "
                "with --repeat 2; against a weak signal, with a lower modulation or code rate."
            )
        return lines
    assumed = "" if recording.sample_rate else " (assumed: --sample-rate sets it)"
    code = format.frame.code.name if format.frame.code else "no code"
    settings = (
        f"Read as {datatype.name} at {rate / 1e6:.6g} MS/s{assumed}, looking for "
        f"{format.frame.modulation} with {code} at {format.symbol_rate / 1e6:.6g} Msymbol/s."
    )
    if tuning.offset_hz:
        settings += f" Frequencies above count from {tuning.offset_hz / 1e3:+.1f} kHz."
    return [*lines, *scanner.receiver.diagnosis(), settings]


def _read_again(recording: Recording, datatype: Datatype) -> Iterator[Samples]:
    """The samples as another datatype. Of a pipe, only the excerpt is left."""
    if not recording.files or not all(path.is_file() for path in recording.files):
        whole = len(recording.excerpt) // datatype.sample_bytes * datatype.sample_bytes
        yield np.nan_to_num(datatype.decode(recording.excerpt[:whole]), posinf=0, neginf=0)
        return
    with contextlib.suppress(ValueError, OSError), contextlib.ExitStack() as stack:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the datatype being overruled
            again = stack.enter_context(open_recording(recording.name, datatype=datatype.name))
        for block in again:
            yield block
            if again.samples_read > _MOST_READ_AGAIN:
                return


def _proof(blocks: Iterator[Samples], scanner: Scanner, found: int) -> str | None:
    """What the blocks give that the recording as it was read, with `found` bursts, did not."""

    def bursts() -> Iterator[Burst]:
        for block in blocks:
            yield from scanner.push(block[None])
        yield from scanner.flush()

    for burst in bursts():
        if burst.ok or not found:
            return f"a burst is {'read' if burst.ok else 'found'}"
    return None
