"""Reading any recording as a stream of complex64 blocks, in constant memory."""

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._checks import instance, integer, number
from .._files import FilePath
from .container import HEAD_BYTES, Container
from .containers import CONTAINERS, RAW
from .containers.sigmf_archive import DAMAGE
from .containers.sigmf_pair import COLLECTION, METADATA_SUFFIX, PAIR
from .datatypes import Datatype, Samples, extension_datatype
from .metadata import MAX_SAMPLE_RATE, Metadata
from .names import RecordingName
from .source import BLOCK_BYTES, Readable, Source

_SAME_RATE = 1e-7  # relative: a rate that was stored as a float32 is this far off


class Recording:
    """An open recording. Iterating over it, once, gives its samples in blocks.

    Samples that are NaN or infinite come out as 0. `notes` says what else was odd.
    """

    def __init__(self, name: str, metadata: Metadata, file: Readable, size: int | None) -> None:
        self.name = name
        self.metadata = metadata
        self.files: list[Path] = []  # on the disk
        self.samples_read = 0
        self.excerpt = b""  # the latest stored bytes that are not silence, for diagnosis
        self._file = file
        self._size = None if size is None else max(size - metadata.trailing_bytes, 0)
        self._whole_size = self._size  # `_size` counts down
        self._stride = metadata.datatype.sample_bytes * metadata.channels
        self._not_finite = 0
        self._notes: list[str] = []
        self._channels_read = 1
        self._blocks = self._read_blocks()

    @property
    def sample_rate(self) -> float | None:
        """In samples a second, or None if neither the recording nor the caller said."""
        return self.metadata.sample_rate

    @property
    def samples(self) -> int | None:
        """How many samples to expect, or None for a pipe."""
        if self._whole_size is None:
            return None
        size = self._whole_size
        for start, skip in self.metadata.headers:  # the file may end before one, or inside it
            size = max(size - skip, min(size, start * self._stride))
        return size // self._stride

    @property
    def notes(self) -> list[str]:
        notes = list(self._notes)
        read, channels = self._channels_read, self.metadata.channels
        if channels > read == 1:
            notes.append(f"Only the first of {channels} channels was read.")
        elif channels > read:
            notes.append(f"Only the first {read} of {channels} channels were read.")
        if self._not_finite:
            notes.append(f"{self._not_finite:,} samples were NaN or infinite and were read as 0.")
        return notes

    def __iter__(self) -> Iterator[Samples]:
        return (block[:, 0] for block in self._blocks)

    def channels(self, count: int) -> Iterator[Samples]:
        """The blocks with a column for each of the first `count` channels, instead of the first."""
        self._channels_read = integer("count", count, 1, self.metadata.channels)
        return self._blocks

    def _read(self, count: int | None) -> Iterator[bytes]:
        """The next `count` bytes, or all that are left, in pieces of whole samples but the last."""
        step = BLOCK_BYTES - BLOCK_BYTES % self._stride
        while count != 0 and self._size != 0:
            wanted = min(limit for limit in (step, count, self._size) if limit is not None)
            try:
                data = self._file.read(wanted)
            except DAMAGE:
                self._notes.append("The file is damaged; reading stopped there.")
                data, self._size = b"", None
            count = None if count is None else count - len(data)
            if len(data) < wanted:
                if self._size is not None:
                    lacking = self._size - len(data)
                    self._notes.append(f"The samples end {lacking:,} bytes before they should.")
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
            block = block.reshape(-1, self.metadata.channels)[:, : self._channels_read]
            block = np.ascontiguousarray(block)
            if self.metadata.datatype.kind == "f" and not np.isfinite(block.view("f4")).all():
                wrong = ~np.isfinite(block)
                self._not_finite += int(wrong.sum())
                block[wrong] = 0
            self.samples_read += len(block)
            if len(block):
                yield block


@contextlib.contextmanager
def open_recording(
    recording: FilePath,
    *,
    datatype: str | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    real: bool = False,
) -> Iterator[Recording]:
    """Open SigMF, WAV, NumPy, MATLAB, File Meta Sink or raw samples; "-" is stdin.

    `datatype` and `sample_rate` overrule what the recording or its extension says, with a warning.
    `variable` names the samples in a file of several arrays, such as "capture.iq".
    `real` expects audio: what would be I and Q, as in a stereo file, is then two channels.
    """
    name = _existing(RecordingName.of(recording))
    forced = None if datatype is None else Datatype.named(datatype)
    if sample_rate is not None:
        sample_rate = number("sample_rate", sample_rate, 1, MAX_SAMPLE_RATE)
    if variable is not None:
        instance("variable", variable, str)
    with contextlib.ExitStack() as stack:
        source = Source(name.path if name.files else None, stack, forced, variable)
        container = _container(source, name.container)
        if variable is not None and not container.has_variables:
            raise ValueError(f"{source.name} is {container.name}; leave --variable out")
        metadata, file, size = container.read(source)
        shown = os.fspath(recording) if name.files else source.name
        if real:
            stated = container is not RAW or extension_datatype(name.path) is not None
            metadata.channels *= 2 if stated and not metadata.datatype.real else 1
            metadata.datatype = dataclasses.replace(metadata.datatype, real=True)
            forced = forced and dataclasses.replace(forced, real=True)
        _overrule(metadata, shown, forced, sample_rate)
        if not real:
            _check_complex(metadata, shown)
        opened = Recording(shown, metadata, file, size)
        opened.files = list(dict.fromkeys(name.files + source.files))
        opened._notes = source.notes
        yield opened


def _existing(name: RecordingName) -> RecordingName:
    """A SigMF pair may be named without its extension, and may have lost its metadata."""
    if name.container is RAW and name.files and not name.path.exists():
        pair = RecordingName.of(f"{name.path}{METADATA_SUFFIX}")
        if pair.path.exists():
            return pair
    if name.container is PAIR and name.files[-1].exists() and not name.path.exists():
        return RecordingName(RAW, name.files[-1], name.files[-1:])
    return name


def _container(source: Source, by_name: Container) -> Container:
    """The container that the first bytes show, whatever the name."""
    if by_name in (PAIR, COLLECTION):  # JSON has no fixed beginning
        return by_name
    head = source.peek(0, HEAD_BYTES)
    for container in CONTAINERS:
        if container.begins(head):
            return container
    if by_name is not RAW and source.datatype is None:
        raise ValueError(
            f"{source.name} is not {by_name.name}; if it holds raw samples, give --datatype"
        )
    if by_name is not RAW:
        source.note(f"{source.name} is not {by_name.name}, and was read as raw samples.")
    return RAW


def _check_complex(metadata: Metadata, name: str) -> None:
    if metadata.datatype.real:
        raise ValueError(
            f"{name} has {metadata.channels} channel(s) of real samples, "
            f"{metadata.datatype.name}; the samples must be complex, so it must have two, I and Q. "
            "For audio, give `receive` --audio or --audio-carrier"
        )


def _overrule(metadata: Metadata, name: str, datatype: Datatype | None, rate: float | None) -> None:
    if datatype and datatype != metadata.datatype:
        warnings.warn(
            f"{name} is marked as {metadata.datatype.name}, but is read as {datatype.name}, "
            "as --datatype says",
            stacklevel=4,
        )
    if rate and metadata.sample_rate and abs(rate / metadata.sample_rate - 1) > _SAME_RATE:
        warnings.warn(
            f"{name} states {metadata.sample_rate:,.10g} samples a second, but is read at "
            f"{rate:,.10g}, as --sample-rate says",
            stacklevel=4,
        )
    metadata.datatype = datatype or metadata.datatype
    metadata.sample_rate = rate or metadata.sample_rate
