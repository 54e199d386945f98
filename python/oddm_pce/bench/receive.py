"""The files in a recording of bursts."""

import contextlib
import dataclasses
import os
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._files import FilePath, check_writable
from .._threads import cores
from ..burst import Burst, Tuning
from ..channel.paths import MAX_ANTENNAS
from ..recordings import (
    STANDARD_STREAM,
    Recording,
    Samples,
    check_distinct,
    check_extension,
    open_recording,
)
from .advice import advice
from .assembly import MAX_FILES, Assembler
from .audio import audio_settings
from .formats import FormatChoice, chosen_format, rate_of
from .overview import Overview
from .pieces import NewerVersionError, Piece
from .progress import with_progress
from .reports import json_report, picture_format, save_picture
from .saving import ReceivedFile, save, scratch_folder
from .scan import Scanner

_MOST_THREADS = 4  # the search runs on one, and cannot feed more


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
    offset_hz: float = 0.0  # where the receiver was tuned; for audio, the carrier


class _Tally:
    """Hands each burst's piece to its file, and counts what became of the bursts."""

    def __init__(self, scratch: IO[bytes], rate: float) -> None:
        self.assembler = Assembler(scratch)
        self.found = self.decoded = self.foreign = self.crowded_out = 0
        self.newer = ""
        self.pictured: Burst | None = None
        self._rate = rate

    def take(self, burst: Burst) -> dict[str, Any]:
        """The burst's report, with its place in the recording and in its file."""
        self.found += 1
        if self.pictured is None or (burst.ok and not self.pictured.ok):
            self.pictured = burst
        entry = burst.report | {"time_s": burst.start / self._rate, "piece": None}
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
    offset_hz: float | None = None,
    audio: str | None = None,
    audio_carrier_hz: float | None = None,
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
        offset_hz: Where the signal lies, from the recording's centre. By default it is sought.
        audio_carrier_hz: The recording is real, with the signal on this carrier.
        audio: "cable" or "room": a carrier and a format for a sound card.
        swap_iq: Exchange I and Q, which mirrors the spectrum.
        stop_when_whole: Stop reading once the first file has all its bytes.
        stop: Setting this ends the reading early, and what has arrived is saved.
        on_burst: Called with each burst's report.
        json, plot: Where to write the reports, and a picture of the first burst that decoded, or
            else of the spectrum.
        receiver_options: For `BurstReceiver`, such as `passes=5`. There is a thread for each
            core, up to 4, unless `threads` is given.
    """
    real = audio is not None or audio_carrier_hz is not None
    if real and swap_iq:
        raise ValueError("audio has no I and Q to exchange; leave --swap-iq out")
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(
            open_recording(
                recording, datatype=datatype, sample_rate=sample_rate, variable=variable, real=real
            )
        )
        _check_outputs(source, [file, json, plot], force)
        if plot is not None:
            picture_format(plot)
        if json is not None:
            check_extension(Path(json), "the reports", (".json",))
        stored = source.metadata.settings is not None
        carrier, format = audio_settings(audio, audio_carrier_hz, format, stored=stored)
        format = chosen_format(format, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the receiver gives the same warning
            given_rate = source.sample_rate if real else rate_of(source, format)
            tuning = Tuning.checked(format, given_rate, offset_hz or 0.0, carrier)
        rate = tuning.sample_rate
        most = 1 if receiver_options.get("detector") == "window-mmse" else MAX_ANTENNAS
        antennas = min(source.metadata.channels, most)
        search = offset_hz is None and not real
        receiver_options.setdefault("threads", min(cores(), _MOST_THREADS))
        scanner = Scanner(tuning, antennas, search, trace=plot is not None, **receiver_options)
        report = stack.enter_context(json_report(json, format, force=force))
        scratch = stack.enter_context(tempfile.TemporaryFile(dir=scratch_folder(file), buffering=0))
        tally = _Tally(scratch, rate)
        files = tally.assembler.files

        def is_over() -> bool:
            whole = stop_when_whole and files and files[0].has_every_byte
            return bool(whole or (stop and stop.is_set()))

        blocks = with_progress(source.channels(antennas), source.samples, "receive", progress)
        overview = Overview(rate)
        if plot is not None:
            blocks = overview.watch(blocks, until=lambda: tally.decoded > 0)
        for burst in _bursts(scanner, blocks, swap_iq, is_over):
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
        notes = [*source.notes, *tally.notes(), *_scan_notes(scanner, search, tally)]
        if plot is not None and (tally.pictured or not overview.is_empty):
            save_picture(tally.pictured, scanner.tuning, overview, plot, force=force)
        elif plot is not None:
            notes.append("There were too few samples to plot.")
        diagnosis = [] if ok else advice(source, scanner, offset_hz, tally.found, tally.decoded)
        result = ReceiveResult(
            ok, saved, tally.found, tally.decoded, source.samples_read, rate, notes, diagnosis
        )
        result = dataclasses.replace(result, offset_hz=scanner.tuning.offset_hz)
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


def _scan_notes(scanner: Scanner, search: bool, tally: _Tally) -> Iterator[str]:
    if search and (offset := scanner.tuning.offset_hz):
        what = "The signal was found" if tally.decoded else "Bursts that failed were found"
        yield f"{what} {offset / 1e3:+,.1f} kHz from the centre (--offset={offset:.0f})."
    if scanner.too_wide and not tally.decoded:
        yield "The recording is too wide to search for bursts this long; give --offset."


def _antenna_rows(block: Samples, swap_iq: bool) -> Samples:
    """A row for each channel. A copy of the first, as sound cards record, would count twice."""
    # Exchanging I and Q is conjugation, apart from a constant phase.
    rows = np.ascontiguousarray(block.T.conj() if swap_iq else block.T)
    for row in rows[1:]:
        if np.array_equal(row, rows[0]):
            row[:] = 0
    return rows


def _bursts(
    receiver: Scanner, blocks: Iterator[Samples], swap_iq: bool, is_over: Callable[[], bool]
) -> Iterator[Burst]:
    pushed = 0
    for block in blocks:
        yield from receiver.push(_antenna_rows(block, swap_iq))
        pushed += len(block)
        if is_over():
            # A burst that our own stopping cut short has not failed.
            rate = receiver.tuning.sample_rate
            yield from (one for one in receiver.flush() if one.ok or one.end(rate) <= pushed)
            return
    yield from receiver.flush()
