"""Reading any recording as a stream of complex64 blocks, in constant memory."""

import contextlib
import errno
import os
import reprlib
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from .._checks import number
from .._files import FilePath, read_text
from . import wav
from .archives import DAMAGE, open_archive
from .datatypes import Datatype, Samples
from .metadata import MAX_METADATA_BYTES, Metadata, parse_metadata
from .names import METADATA_SUFFIX, RecordingName

BLOCK_BYTES = 1 << 19
MAX_SAMPLE_RATE = 1e12  # SigMF's own limit

DATATYPE_ADVICE = (
    "cf32 for GNU Radio's file sink, cu8 for rtl_sdr, cs8 for hackrf_transfer, "
    "cs16 for UHD's rx_samples_to_file"
)


class Recording:
    """An open recording. Iterating over it, once, gives its samples in blocks.

    Samples that are NaN or infinite come out as 0. `notes` says what else was odd.
    """

    def __init__(self, name: str, metadata: Metadata, file: IO[bytes], size: int | None) -> None:
        self.name = name
        self.metadata = metadata
        self.files: list[Path] = []  # on the disk
        self.samples_read = 0
        self.excerpt = b""  # the latest stored bytes that are not silence, for diagnosis
        self._file = file
        self._size = None if size is None else max(size - metadata.trailing_bytes, 0)
        self._stride = metadata.datatype.sample_bytes * metadata.channels
        self._not_finite = 0
        self._notes: list[str] = []
        self._blocks = self._read_blocks()

    @property
    def sample_rate(self) -> float | None:
        """In samples a second, or None if neither the recording nor the caller said."""
        return self.metadata.sample_rate

    @property
    def samples(self) -> int | None:
        """How many samples to expect, or None for a pipe."""
        if self._size is None:
            return None
        return max(self._size - sum(skip for _, skip in self.metadata.headers), 0) // self._stride

    @property
    def notes(self) -> list[str]:
        notes = list(self._notes)
        if self.metadata.channels > 1:
            notes.append(f"Only the first of {self.metadata.channels} channels was read.")
        if self._not_finite:
            notes.append(f"{self._not_finite:,} samples were NaN or infinite and were read as 0.")
        return notes

    def __iter__(self) -> Iterator[Samples]:
        return self._blocks

    def _read(self, count: int | None) -> Iterator[bytes]:
        """The next `count` bytes, or all that are left, in pieces of whole samples but the last."""
        step = BLOCK_BYTES - BLOCK_BYTES % self._stride
        while count != 0 and self._size != 0:
            wanted = min(limit for limit in (step, count, self._size) if limit is not None)
            try:
                data = self._file.read(wanted)
            except DAMAGE:
                self._notes.append("The archive is damaged; reading stopped there.")
                data = b""
            count = None if count is None else count - len(data)
            if len(data) < wanted:
                self._size = 0
            elif self._size is not None:
                self._size -= wanted
            yield data

    def _sample_bytes(self) -> Iterator[bytes]:
        position = 0
        for start, skip in self.metadata.headers:
            yield from self._read((start - position) * self._stride)
            for _ in self._read(skip):
                pass
            position = start
        yield from self._read(None)

    def _read_blocks(self) -> Iterator[Samples]:
        for data in self._sample_bytes():
            if spare := len(data) % self._stride:
                self._notes.append(f"The last sample is cut short; its {spare} bytes were ignored.")
                data = data[:-spare]
            if 2 * len(data) > len(self.excerpt) and len(set(data[::509])) > 2:
                self.excerpt = data
            block = self.metadata.datatype.decode(data)
            block = np.ascontiguousarray(block[:: self.metadata.channels])
            if self.metadata.datatype.kind == "f" and not np.isfinite(block.view("f4")).all():
                wrong = ~np.isfinite(block)
                self._not_finite += int(wrong.sum())
                block[wrong] = 0
            self.samples_read += len(block)
            if len(block):
                yield block


@contextlib.contextmanager
def open_recording(
    recording: FilePath, *, datatype: str | None = None, sample_rate: float | None = None
) -> Iterator[Recording]:
    """Open SigMF (either file of the pair, or an archive), WAV, raw samples, or "-" for stdin.

    `datatype` and `sample_rate` overrule what the recording or its extension says.
    """
    name = _existing(RecordingName.of(recording))
    forced = None if datatype is None else Datatype.named(datatype)
    if sample_rate is not None:
        sample_rate = number("sample_rate", sample_rate, 1, MAX_SAMPLE_RATE)
    with contextlib.ExitStack() as stack:
        size: int | None
        files = name.files
        if name.container == "archive":
            metadata, file, size = open_archive(name.path, stack)
        elif name.container == "pair":
            metadata = parse_metadata(read_text(name.path, MAX_METADATA_BYTES), name.path)
            files.append(_dataset(name, metadata))
            file = stack.enter_context(files[-1].open("rb"))
            size = _bytes_left(file)
        else:
            file = (
                standard_input()
                if name.container == "stream"
                else stack.enter_context(name.path.open("rb"))
            )
            metadata, size = _open_plain(name, file, forced)
        metadata.datatype = forced or metadata.datatype
        metadata.sample_rate = sample_rate or metadata.sample_rate
        shown = "standard input" if name.container == "stream" else os.fspath(recording)
        opened = Recording(shown, metadata, file, size)
        opened.files = files
        yield opened


def _existing(name: RecordingName) -> RecordingName:
    """A SigMF pair may also be named without its extension."""
    if name.container == "raw" and not name.path.exists():
        pair = RecordingName.of(f"{name.path}{METADATA_SUFFIX}")
        if pair.path.exists():
            return pair
    if name.dataset and name.dataset.exists() and not name.path.exists():
        return RecordingName("raw", name.dataset)
    return name


def standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("standard input is a terminal or closed; pipe the data in, or name a file")
    return sys.stdin.buffer


def _bytes_left(file: IO[bytes]) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else None


def _dataset(name: RecordingName, metadata: Metadata) -> Path:
    """The samples' file. core:dataset may change its extension, and nothing else of its path."""
    assert name.dataset is not None
    stem = name.path.name[: -len(METADATA_SUFFIX)]
    if metadata.dataset is not None:
        extension = metadata.dataset.removeprefix(stem)
        if metadata.dataset.startswith(stem) and (
            extension == "" or (extension[0] == "." and extension[1:].isalnum())
        ):
            named = name.path.parent / metadata.dataset
            if len(extension) < 16 and named.is_file():
                return named
        if not name.dataset.exists():
            raise ValueError(
                f"{name.path} keeps its samples in {reprlib.repr(metadata.dataset)}, which is "
                f"missing or not named after it; name that file {name.dataset}"
            )
    if not name.dataset.exists():
        raise FileNotFoundError(
            errno.ENOENT, f"missing: it holds the samples of {name.path}", str(name.dataset)
        )
    return name.dataset


def _open_plain(
    name: RecordingName, file: IO[bytes], forced: Datatype | None
) -> tuple[Metadata, int | None]:
    """A WAV file, known by its first bytes under any name, or raw samples."""
    start = file.peek(12) if hasattr(file, "peek") else b""
    if wav.is_wav(start) or (name.container == "wav" and not forced):
        header = wav.read_header(file.read, name.path)
        size = _bytes_left(file)
        # A recorder that was killed leaves a stale size, with more samples after it.
        if size is not None and header.data_bytes and header.data_bytes < size:
            following = os.pread(file.fileno(), 8, file.tell() + header.data_bytes)
            if wav.is_chunk(following, size - header.data_bytes):
                size = header.data_bytes
        return Metadata(header.datatype, header.sample_rate or None), size
    datatype = forced or name.extension_datatype()
    if datatype is None and name.container == "stream":
        datatype = Datatype.named("cf32")
    if datatype is None:
        alone = name.path.name.lower().endswith("sigmf-data")
        reason = f"has no {METADATA_SUFFIX} file beside it" if alone else "has no known extension"
        raise ValueError(f"{name.path} {reason}; give --datatype: {DATATYPE_ADVICE}")
    return Metadata(datatype), _bytes_left(file)
