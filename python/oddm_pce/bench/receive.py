"""The files in a recording of bursts."""

import contextlib
import dataclasses
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from .._files import FilePath, check_writable
from ..burst import Burst, BurstFormat, BurstReceiver
from ..recordings import (
    STANDARD_STREAM,
    Recording,
    Samples,
    check_distinct,
    check_extension,
    open_recording,
    resample,
)
from .advice import advice
from .assembly import MAX_FILES, Assembler
from .formats import FormatChoice, chosen_format, rate_of
from .pieces import NewerVersionError, Piece
from .progress import with_progress
from .reports import json_report, picture_format, save_picture
from .saving import ReceivedFile, save, scratch_folder


@dataclass(frozen=True)
class ReceiveResult:
    """What a recording gave. `diagnosis` says what to check, unless the result is `ok`."""

    ok: bool  # there was a file, and every file that was heard is whole
    files: list[ReceivedFile]  # in the order in which they were first heard
    bursts_found: int
    bursts_decoded: int
    samples: int
    sample_rate: float
    notes: list[str]
    diagnosis: list[str]


class _Tally:
    """Hands each burst's piece to its file, and counts what became of the bursts."""

    def __init__(self, scratch: IO[bytes], format: BurstFormat, rate: float) -> None:
        self.assembler = Assembler(scratch)
        self.found = self.decoded = self.foreign = self.crowded_out = 0
        self.newer = ""
        self.pictured: Burst | None = None
        self._format, self._rate = format, rate

    def take(self, burst: Burst) -> dict[str, Any]:
        """The burst's report, with its place in the recording and in its file."""
        self.found += 1
        if self.pictured is None or (burst.ok and not self.pictured.ok):
            self.pictured = burst
        time_s = burst.start / self._format.sample_rate
        entry = burst.report | {"start": round(time_s * self._rate), "time_s": time_s}
        entry |= {"piece": None}
        if burst.payload is not None:
            self.decoded += 1
            entry["piece"] = self._place(burst.payload)
        return entry

    def _place(self, payload: bytes) -> dict[str, int] | None:
        try:
            piece = Piece.unpack(payload)
        except NewerVersionError as error:
            self.newer = str(error)
            return None
        except ValueError:
            self.foreign += 1
            return None
        index = self.assembler.number_of(piece.file)
        if index is None:
            self.crowded_out += 1
            return None
        new = self.assembler.files[index].add(piece)
        return {"file": index, "offset": piece.offset, "bytes": len(piece.data), "new_bytes": new}

    def notes(self) -> Iterator[str]:
        if self.newer:
            yield f"Some bursts were skipped: {self.newer}."
        if self.foreign:
            yield f"{self.foreign} decoded burst(s) held data that is not from `oddm-pce send`."
        if self.crowded_out:
            yield f"{self.crowded_out} burst(s) of files after the first {MAX_FILES} were skipped."


def receive_file(
    recording: FilePath,
    file: FilePath,
    *,
    format: FormatChoice = None,
    datatype: str | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    swap_iq: bool = False,
    stop_when_whole: bool = False,
    stop: threading.Event | None = None,
    on_burst: Callable[[dict[str, Any]], object] | None = None,
    json: FilePath | None = None,
    plot: FilePath | None = None,
    force: bool = False,
    progress: bool = False,
    **receiver_options: Any,
) -> ReceiveResult:
    """Recover the file in `recording`. Either name may be "-", for stdin or stdout.

    `file` is written only if it is whole; what there is of an incomplete one goes to
    `file`.partial. Further files in the recording are numbered: copy-2.jpg after copy.jpg.

    Args:
        format, datatype, sample_rate: Where the recording does not say, or to overrule it.
            `format` is a `BurstFormat`, or arguments of it and of `Frame` in a dict.
        variable: The samples' name, where the recording holds several arrays.
        swap_iq: Exchange I and Q, which mirrors the spectrum.
        stop_when_whole: Stop reading once the first file has all its bytes.
        stop: Setting this ends the reading early, and what has arrived is saved.
        on_burst: Called with each burst's report.
        json, plot: Where to write the reports, and a picture of the first burst that decoded.
        receiver_options: For `BurstReceiver`, such as `passes=5`.
    """
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(
            open_recording(recording, datatype=datatype, sample_rate=sample_rate, variable=variable)
        )
        _check_outputs(source, [file, json, plot], force)
        if plot is not None:
            picture_format(plot)
        if json is not None:
            check_extension(Path(json), "the reports", (".json",))
        format = chosen_format(format, source)
        rate = rate_of(source, format)
        receiver = BurstReceiver(format, trace=plot is not None, **receiver_options)
        report = stack.enter_context(json_report(json, format, force=force))
        scratch = stack.enter_context(tempfile.TemporaryFile(dir=scratch_folder(file), buffering=0))
        tally = _Tally(scratch, format, rate)
        files = tally.assembler.files

        def is_over() -> bool:
            whole = stop_when_whole and files and files[0].has_every_byte
            return bool(whole or (stop and stop.is_set()))

        blocks = with_progress(source, source.samples, "receive", progress)
        for burst in _bursts(
            receiver, resample(blocks, rate, format.sample_rate), swap_iq, is_over
        ):
            try:
                entry = tally.take(burst)
            except OSError as error:  # the scratch file has no name of its own to report
                error.filename = os.fspath(scratch_folder(file) or tempfile.gettempdir())
                raise
            report.add(entry)
            if on_burst:
                on_burst(entry)
        if tally.newer and not files:
            raise ValueError(tally.newer)
        saved = [save(assembly, file, index, force=force) for index, assembly in enumerate(files)]
        ok = bool(saved) and all(one.whole for one in saved) and not tally.crowded_out
        notes = [*source.notes, *tally.notes()]
        if plot is not None and tally.pictured:
            save_picture(tally.pictured, format, plot, force=force)
        elif plot is not None:
            notes.append("There was no burst to plot.")
        diagnosis = [] if ok else advice(source, receiver, tally.found, tally.decoded)
        result = ReceiveResult(
            ok, saved, tally.found, tally.decoded, source.samples_read, rate, notes, diagnosis
        )
        report.finish(dataclasses.asdict(result))
    return result


def _check_outputs(source: Recording, outputs: list[FilePath | None], force: bool) -> None:
    named = [output for output in outputs if output is not None]
    paths = [Path(output) for output in named if os.fspath(output) != STANDARD_STREAM]
    if len(named) - len(paths) > 1:
        raise ValueError('only one output can be "-", standard output')
    check_distinct(source.files, paths)
    for path in paths:
        check_writable(path, force=force)


def _bursts(
    receiver: BurstReceiver, blocks: Iterator[Samples], swap_iq: bool, is_over: Callable[[], bool]
) -> Iterator[Burst]:
    pushed = 0
    for block in blocks:
        # Exchanging I and Q is conjugation, apart from a constant phase.
        yield from receiver.push(block.conj() if swap_iq else block, wait=False)
        pushed += len(block)
        if is_over():
            # A burst that our own stopping cut short has not failed.
            last_start = pushed - receiver.format.samples
            yield from (one for one in receiver.flush() if one.ok or one.start <= last_start)
            return
    yield from receiver.flush()
