"""What a recording's name says about it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .._files import FilePath
from .datatypes import RAW_NAMES, Datatype

STANDARD_STREAM = "-"
METADATA_SUFFIX = ".sigmf-meta"
DATASET_SUFFIX = ".sigmf-data"
_ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


@dataclass(frozen=True)
class RecordingName:
    """A recording's container and files. `path` is the metadata file of a SigMF pair."""

    container: Literal["stream", "pair", "archive", "wav", "raw"]
    path: Path
    dataset: Path | None = None

    @classmethod
    def of(cls, name: FilePath) -> "RecordingName":
        if not isinstance(name, str | os.PathLike):
            raise TypeError(f"recording is a {type(name).__name__}; it must be a file's name")
        path = Path(name)
        lower = path.name.lower()
        if os.fspath(name) == STANDARD_STREAM:
            return cls("stream", path)
        if lower.endswith(METADATA_SUFFIX):
            return cls("pair", path, _partner(path, DATASET_SUFFIX))
        if lower.endswith(DATASET_SUFFIX):
            return cls("pair", _partner(path, METADATA_SUFFIX), path)
        if lower.endswith(_ARCHIVE_SUFFIXES):
            return cls("archive", path)
        return cls("wav" if lower.endswith((".wav", ".rf64")) else "raw", path)

    @property
    def files(self) -> list[Path]:
        if self.container == "stream":
            return []
        return [self.path, self.dataset] if self.dataset else [self.path]

    def extension_datatype(self) -> Datatype | None:
        """The datatype that a raw file's extension stands for."""
        name = RAW_NAMES.get(self.path.suffix.lower().lstrip("."))
        return Datatype.named(name) if name else None


def _partner(path: Path, suffix: str) -> Path:
    """The other file of a pair: the one that exists, whatever the case of its extension."""
    stem = path.name[: -len(suffix)]
    usual = path.with_name(stem + suffix)
    if not usual.exists() and path.parent.is_dir() and os.access(path.parent, os.R_OK):
        for other in path.parent.iterdir():
            if other.name.startswith(stem) and other.name[len(stem) :].lower() == suffix:
                return other
    return usual


def check_distinct(inputs: list[Path], outputs: list[Path]) -> None:
    """Refuse an output that is an input or another output; --force does not allow that."""
    for index, output in enumerate(outputs):
        if output.exists() and not output.is_file():
            continue
        for other in inputs + outputs[:index]:
            same = output.exists() and other.exists() and output.samefile(other)
            if same or output.resolve() == other.resolve():
                raise ValueError(f"{output} is named twice; give each output a name of its own")
