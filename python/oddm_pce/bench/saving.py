"""Saving what was received, under a name that tells a whole file from one that is not."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .._files import FilePath, writing
from ..recordings import STANDARD_STREAM, standard_output, write_all
from .assembly import Assembly

PARTIAL_SUFFIX = ".partial"
# Gaps are filled with zeros only up to these sizes, or one small burst could claim gigabytes.
MAX_FILL_BYTES = 1 << 24
MAX_FILL_RATIO = 16

_BESIDE_STDOUT = "received"


@dataclass(frozen=True)
class ReceivedFile:
    """A file that was heard, and where it was saved.

    `missing` holds ranges [start, stop) of bytes. They are zeros in the saved file, unless it is
    `packed`: then they are left out. A file that is not `whole` and lacks nothing failed its check.
    """

    path: str
    length: int
    whole: bool
    missing: list[tuple[int, int]]
    packed: bool = False

    @property
    def received(self) -> int:
        return self.length - sum(stop - start for start, stop in self.missing)


def _names(output: Path, index: int, suffix: str) -> Iterator[Path]:
    """copy.jpg for the first file; copy-2.jpg and so on for later ones, or when that is taken."""
    for number in itertools.count(index + 1):
        mark = f"-{number}" if number > 1 else ""
        yield output.with_name(f"{output.stem}{mark}{output.suffix}{suffix}")


def scratch_folder(output: FilePath) -> Path | None:
    """Where pieces wait: beside the output, since the usual temporary folder may be in memory."""
    return None if _is_stream(output) else Path(output).resolve().parent


def _is_stream(output: FilePath) -> bool:
    path = Path(output)
    return os.fspath(output) == STANDARD_STREAM or (path.exists() and not path.is_file())


def _write(file: BinaryIO, assembly: Assembly, *, fill: bool) -> None:
    for offset, data in assembly.chunks():
        if fill:
            file.seek(offset)
        write_all(file, data)
    if fill:
        file.truncate(assembly.identity.length)


def save(assembly: Assembly, output: FilePath, index: int, *, force: bool) -> ReceivedFile:
    """Save the `index`th file heard. Only the first, if whole, takes the name `output` itself.

    `force` allows replacing `output` and its partial file. Any other name is one that is free.
    """
    length, whole = assembly.identity.length, assembly.is_whole()
    if whole and index == 0:
        is_stdout = os.fspath(output) == STANDARD_STREAM
        with standard_output() if is_stdout else writing(output, force=force) as file:
            _write(file, assembly, fill=False)
        return ReceivedFile(os.fspath(output), length, True, [])
    replace = force and index == 0 and not _is_stream(output)
    base = Path(_BESIDE_STDOUT if _is_stream(output) else output)
    names = _names(base, index, "" if whole else PARTIAL_SUFFIX)
    path = next(name for name in names if not os.path.lexists(name) or (replace and name.is_file()))
    fill = length <= max(MAX_FILL_BYTES, MAX_FILL_RATIO * assembly.received)
    with writing(path, force=replace) as file:
        _write(file, assembly, fill=fill)
    return ReceivedFile(str(path), length, whole, assembly.missing(), packed=not fill)
