"""Writing a recording block by block. It appears under its name only once it is whole."""

import contextlib
import dataclasses
import errno
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .._files import check_writable, writing
from .container import SampleWriter, Target
from .containers import RAW
from .datatypes import RAW_NAMES, Datatype, extension_datatype
from .metadata import Metadata
from .names import RecordingName, check_extension

_USE = f"use .sigmf-meta, .sigmf, .wav, .npy, .mat or one of .{' .'.join(RAW_NAMES)}"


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


def output_datatype(name: RecordingName, datatype: str | None, *, real: bool = False) -> Datatype:
    """The datatype to write: the one asked for, else the extension's, else the container's."""
    chosen = _named_datatype(name, datatype)
    if chosen.real and not real:
        raise ValueError(f"datatype is {chosen.name}; without an audio carrier it must be complex")
    if real and (extension_datatype(name.path) or name.path.suffix.lower() in (".npy", ".mat")):
        raise ValueError(f"{name.path} would hold complex samples; for audio, use .wav or SigMF")
    return dataclasses.replace(chosen, real=real)


def _named_datatype(name: RecordingName, datatype: str | None) -> Datatype:
    by_extension = extension_datatype(name.path)
    if datatype is not None:
        chosen = Datatype.named(datatype)
        if by_extension and chosen != by_extension:
            raise ValueError(
                f"datatype is {chosen.name}, but the name {name.path} means {by_extension.name}; "
                "change one of them"
            )
        return chosen
    is_device = name.path.exists() and not name.path.is_file()
    if name.container is RAW and name.files and by_extension is None and not is_device:
        raise ValueError(f"{name.path} has no known extension; {_USE}, or give --datatype")
    return by_extension or Datatype.named(name.container.default_datatype)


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
    if name.container.write is None:
        raise ValueError(f"{name.path} names {name.container.name}, which is only read; {_USE}")
    check_extension(name.path, "samples", (".mat", ".npy", ".wav"))
    for path in name.files:
        check_writable(path, force=force)
    expected_bytes = (samples or 0) * metadata.datatype.sample_bytes
    if name.files:
        _check_room(name.files[-1], expected_bytes)
    with writing(name.path, force=force) if name.files else standard_output() as file:
        target = Target(name.path, name.files, file, metadata, expected_bytes, force)
        yield from name.container.write(target)
