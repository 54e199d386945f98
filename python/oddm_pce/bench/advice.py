"""What to check when a recording gave no whole file."""

from ..burst import BurstReceiver
from ..recordings import Recording, clipped_share, likelier_datatype

_CLIPPING = 0.01


def advice(recording: Recording, receiver: BurstReceiver, found: int, decoded: int) -> list[str]:
    """The receiver's diagnosis, and what only the stored bytes and the settings can tell."""
    if not recording.samples_read:
        return [f"There are no samples in {recording.name}."]
    format, datatype = receiver.format, recording.metadata.datatype
    if not decoded and (likelier := likelier_datatype(recording.excerpt, datatype)):
        return [
            f"The samples were read as {datatype.name} but look like {likelier.name}: "
            f"try --datatype {likelier.name}."
        ]
    lines = []
    rate = recording.sample_rate or format.sample_rate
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
