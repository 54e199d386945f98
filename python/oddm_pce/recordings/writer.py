"""Writing a recording block by block. It appears under its name only once it is whole."""

import contextlib
import errno
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO

from .._files import check_writable, writing
from . import archives, wav
from .datatypes import RAW_NAMES, Datatype, Samples
from .metadata import Metadata, format_metadata
from .names import DATASET_SUFFIX, METADATA_SUFFIX, RecordingName


class SampleWriter:
    """Takes the samples of a recording that `writing_recording` opened."""

    def __init__(self, file: BinaryIO, datatype: Datatype) -> None:
        self.samples = 0
        self.clipped = 0  # I and Q values beyond an integer datatype's full scale
        self._file = file
        self._datatype = datatype

    @property
    def size(self) -> int:
        return self.samples * self._datatype.sample_bytes

    def write(self, samples: Samples) -> None:
        data, clipped = self._datatype.encode(samples)
        write_all(self._file, data)
        self.samples += len(samples)
        self.clipped += clipped


def write_all(file: IO[bytes], data: bytes) -> None:
    """Write every byte: an unbuffered file may take fewer than it is given."""
    left = memoryview(data)
    while left:
        left = left[file.write(left) :]


@contextlib.contextmanager
def standard_output(*, text: bool = False) -> Iterator[BinaryIO]:
    """Stdout, flushed at the end so that a closed pipe is noticed. A terminal gets only `text`."""
    if sys.stdout is None or (sys.stdout.isatty() and not text):
        raise ValueError("standard output is a terminal or closed; pipe it, or name a file")
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        error.filename = error.filename or "standard output"
        raise


def output_datatype(name: RecordingName, datatype: str | None) -> Datatype:
    """The datatype to write: the one asked for, else the extension's, else the container's."""
    by_extension = name.extension_datatype()
    if datatype is not None:
        chosen = Datatype.named(datatype)
        if by_extension and chosen != by_extension:
            raise ValueError(
                f"datatype is {chosen.name}, but the name {name.path} means {by_extension.name}; "
                "change one of them"
            )
        return chosen
    is_device = name.path.exists() and not name.path.is_file()
    if name.container == "raw" and by_extension is None and not is_device:
        raise ValueError(
            f"{name.path} has no known extension; use {METADATA_SUFFIX}, .sigmf, .wav or one of "
            f"{' '.join('.' + known for known in RAW_NAMES)}, or give --datatype"
        )
    return by_extension or Datatype.named("ci16" if name.container == "wav" else "cf32")


def _check_room(path: Path, size: int) -> None:
    if path.exists() and not path.is_file():
        return
    free = shutil.disk_usage(path.resolve().parent).free
    if size > free:
        message = f"needs {size / 1e6:,.1f} MB, and its disk has {free / 1e6:,.1f} MB free"
        raise OSError(errno.ENOSPC, message, str(path))


@contextlib.contextmanager
def writing_recording(
    name: RecordingName, metadata: Metadata, *, samples: int | None = None, force: bool = False
) -> Iterator[SampleWriter]:
    """Open a recording. `metadata` is stored when the block ends, so it can change until then.

    With `samples`, a recording of that length that would not fit on the disk is refused at once.
    """
    if name.container == "archive" and name.path.suffix.lower() != ".sigmf":
        raise ValueError(
            f"{name.path} would be compressed; write a .sigmf archive and compress that"
        )
    for path in name.files:
        check_writable(path, force=force)
    if name.files and samples:
        _check_room(name.files[-1], samples * metadata.datatype.sample_bytes)
    if name.container == "stream":
        with standard_output() as file:
            yield SampleWriter(file, metadata.datatype)
        return
    with writing(name.path, force=force) as file:
        if name.dataset:
            # Both files are written before either is renamed, and the metadata is renamed last.
            with writing(name.dataset, force=force) as dataset:
                yield SampleWriter(dataset, metadata.datatype)
                file.write(format_metadata(metadata))
                file.flush()
        elif name.container == "archive":
            yield from _write_archive(file, name.path.stem, metadata)
        elif name.container == "wav":
            yield from _write_wav(file, metadata)
        else:
            yield SampleWriter(file, metadata.datatype)


def _write_archive(file: BinaryIO, stem: str, metadata: Metadata) -> Iterator[SampleWriter]:
    base = f"{stem}/{stem}"
    file.write(archives.member_header(base + DATASET_SUFFIX, 0))
    writer = SampleWriter(file, metadata.datatype)
    yield writer
    text = format_metadata(metadata)
    file.write(archives.member_padding(writer.size))
    file.write(archives.member_header(base + METADATA_SUFFIX, len(text)))
    file.write(text + archives.member_padding(len(text)) + archives.END_OF_ARCHIVE)
    file.seek(0)
    file.write(archives.member_header(base + DATASET_SUFFIX, writer.size))


def _write_wav(file: BinaryIO, metadata: Metadata) -> Iterator[SampleWriter]:
    assert metadata.sample_rate is not None
    file.write(wav.header(metadata.datatype, metadata.sample_rate, None))
    writer = SampleWriter(file, metadata.datatype)
    yield writer
    if file.seekable():
        file.seek(0)
        file.write(wav.header(metadata.datatype, metadata.sample_rate, writer.size))
