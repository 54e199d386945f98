"""What to check when a recording gave no whole file."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np

from ..burst import Burst, BurstFormat, BurstReceiver
from ..recordings import (
    Datatype,
    Recording,
    Samples,
    clipped_share,
    likelier_datatype,
    open_recording,
    resample,
)

_CLIPPING = 0.01
_MOST_READ_AGAIN = 1 << 26  # samples, which bounds the wait for a diagnosis


def advice(recording: Recording, receiver: BurstReceiver, found: int, decoded: int) -> list[str]:
    """The receiver's diagnosis, and what only the stored bytes and the settings can tell."""
    if not recording.samples_read:
        return [f"There are no samples in {recording.name}."]
    format, datatype = receiver.format, recording.metadata.datatype
    lines = []
    rate = recording.sample_rate or format.sample_rate
    if not decoded and (likelier := likelier_datatype(recording.excerpt, datatype)):
        if proof := _proof(_read_again(recording, likelier), rate, format, found):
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
    if clipped > _CLIPPING and (decoded or rate != format.sample_rate):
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
    return [*lines, *receiver.diagnosis(), settings]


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


def _proof(blocks: Iterator[Samples], rate: float, format: BurstFormat, found: int) -> str | None:
    """What the blocks give that the recording as it was read, with `found` bursts, did not."""
    receiver = BurstReceiver(format)

    def bursts() -> Iterator[Burst]:
        for block in resample(blocks, rate, format.sample_rate):
            yield from receiver.push(block)
        yield from receiver.flush()

    for burst in bursts():
        if burst.ok or not found:
            return f"a burst is {'read' if burst.ok else 'found'}"
    return None
