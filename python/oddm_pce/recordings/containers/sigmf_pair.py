"""A SigMF pair: a file of metadata, and a file of samples beside it."""

import dataclasses
import errno
import os
import re
import reprlib
from collections.abc import Iterator
from pathlib import Path

from ..._files import decode_text, writing
from ..container import Container, SampleWriter, Stored, Target
from ..metadata import MAX_METADATA_BYTES, Metadata, format_metadata, parse_metadata
from ..source import Source

METADATA_SUFFIX = ".sigmf-meta"
DATASET_SUFFIX = ".sigmf-data"


def partner(path: Path, suffix: str) -> Path:
    """The other file of a pair: the one that exists, whatever the case of its extension."""
    stem = path.name.rpartition(".")[0] if "." in path.name else path.name
    usual = path.with_name(stem + suffix)
    if not usual.exists() and path.parent.is_dir() and os.access(path.parent, os.R_OK):
        for other in path.parent.iterdir():
            if other.name.startswith(stem) and other.name[len(stem) :].lower() == suffix:
                return other
    return usual


def _begins(head: bytes) -> bool:
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # in any Unicode encoding
    return bool(re.match(rb'\s*\{\s*"(global|captures|annotations|collection)"', text))


def _read(source: Source) -> Stored:
    text = source.read(MAX_METADATA_BYTES + 1)
    if len(text) > MAX_METADATA_BYTES:
        raise ValueError(f"{source.name} is larger than the limit of {MAX_METADATA_BYTES:,} bytes")
    metadata = parse_metadata(decode_text(text, source.name), source.name)
    if source.path is None:
        raise ValueError("standard input holds SigMF metadata, which has no samples; name the file")
    usual = partner(source.path, DATASET_SUFFIX)
    path = usual if metadata.dataset in (None, usual.name) else _named(source.path, metadata)
    if not path.exists():
        raise FileNotFoundError(
            errno.ENOENT, f"missing: it holds the samples of {source.path}", str(path)
        )
    if usual.exists() and not usual.samefile(path):
        source.note(f"{usual} was not read: core:dataset puts the samples in {path.name!r}.")
    dataset = source.beside(path)
    note_skipped(dataset, metadata)
    return Stored(metadata, dataset, dataset.size)


def note_skipped(source: Source, metadata: Metadata) -> None:
    skipped = metadata.trailing_bytes + sum(skip for _, skip in metadata.headers)
    source.note_unread(skipped, "core:header_bytes and core:trailing_bytes leave them out")


def _named(described: Path, metadata: Metadata) -> Path:
    """The file that core:dataset names. Neither it nor a link may lead out of the folder."""
    name = metadata.dataset or ""
    path = described.parent / name
    if re.search(r"[/\\\0]", name):
        fault = "is not a plain file name"
    elif not os.path.isfile(path):
        fault = "is missing"
    elif path.resolve().parent != described.parent.resolve():
        fault = "is a link out of the folder"
    else:
        return path
    raise ValueError(
        f"{described} keeps its samples in {reprlib.repr(name)}, which {fault}; set core:dataset "
        "to the name of a file in the same folder"
    )


def _write(target: Target) -> Iterator[SampleWriter]:
    # Both files are written before either is renamed, and the metadata is renamed last.
    with writing(target.files[-1], force=target.force) as dataset:
        yield SampleWriter(dataset, target.metadata.datatype)
        target.file.write(format_metadata(target.metadata))
        target.file.flush()


PAIR = Container("SigMF metadata", (METADATA_SUFFIX, DATASET_SUFFIX), _begins, _read, _write)
# Reading one only says what it is, and which recordings it lists.
COLLECTION = dataclasses.replace(
    PAIR, name="a SigMF collection", suffixes=(".sigmf-collection",), write=None
)
