"""What a recording's name says about it."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from .._files import FilePath
from .container import Container
from .containers import CONTAINERS, RAW
from .containers.sigmf_archive import ARCHIVE
from .containers.sigmf_pair import DATASET_SUFFIX, METADATA_SUFFIX, PAIR, partner
from .source import STANDARD_STREAM

# Extensions that promise a format, unlike .bin or .dat.
_FORMATS = {
    *(".csv", ".tsv", ".json", ".xml", ".yaml", ".yml", ".xls", ".xlsx", ".pkl", ".pickle"),
    *(".npy", ".npz", ".mat", ".h5", ".hdf5", ".sdriq", ".tdms", ".png", ".svg", ".pdf"),
    *(".wav", ".w64", ".flac", ".mp3", ".ogg", ".aiff", ".au"),
    *(".tar", ".zip", ".gz", ".tgz", ".xz", ".bz2", ".zst", ".7z"),
}


@dataclass(frozen=True)
class RecordingName:
    """The container that a name stands for. `path` is the metadata file of a SigMF pair."""

    container: Container
    path: Path
    files: list[Path]  # none for stdin or stdout

    @classmethod
    def of(cls, name: FilePath) -> "RecordingName":
        if not isinstance(name, str | os.PathLike):
            raise TypeError(f"recording is a {type(name).__name__}; it must be a file's name")
        path = Path(name)
        lower = path.name.lower()
        if os.fspath(name) == STANDARD_STREAM:
            return cls(RAW, path, [])
        if lower.endswith(METADATA_SUFFIX):
            return cls(PAIR, path, [path, partner(path, DATASET_SUFFIX)])
        if lower.endswith(DATASET_SUFFIX):
            described = partner(path, METADATA_SUFFIX)
            return cls(PAIR, described, [described, path])
        container = next((one for one in CONTAINERS if lower.endswith(one.suffixes)), RAW)
        return cls(container, path, [path])

    @property
    def keeps_annotations(self) -> bool:
        return self.container in (PAIR, ARCHIVE)


def check_extension(path: Path, content: str, own: Collection[str]) -> None:
    """Refuse to write `content` under an extension that promises a format other than its `own`."""
    if path.suffix.lower() in _FORMATS.difference(own):
        raise ValueError(
            f"{path} cannot be written: {content} are not written as {path.suffix}, nor "
            f"compressed; use another extension, such as {', '.join(own)}"
        )


def check_distinct(inputs: list[Path], outputs: list[Path]) -> None:
    """Refuse an output that is an input or another output; --force does not allow that."""
    for index, output in enumerate(outputs):
        if output.exists() and not output.is_file():
            continue
        for other in inputs + outputs[:index]:
            same = output.exists() and other.exists() and output.samefile(other)
            if same or output.resolve() == other.resolve():
                raise ValueError(f"{output} is named twice; give each output a name of its own")
