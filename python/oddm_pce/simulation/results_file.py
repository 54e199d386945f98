"""The JSON results file: reading it as users may have saved it, resuming it, and writing it."""

import contextlib
import json
import reprlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .. import _checks
from .._files import FilePath, check_writable, read_text, writing
from .._version import __version__
from ..waveform import Frame
from .parts import part_configs
from .sampler import Sampler
from .stored_settings import as_stored, filled_run, first_difference

# Format 2 is for a sweep or several channels, whose points a reader of format 1 would mix up.
FORMAT, FORMAT_OF_PARTS = 1, 2
MAX_RESULTS_BYTES = 200_000_000

_LIMITS = ("frame_errors", "max_frames")
_OTHER_FORMATS = (".csv", ".mat", ".npy", ".npz", ".xlsx", ".h5", ".png", ".svg", ".pdf", ".eps")


@contextlib.contextmanager
def blaming(source: object) -> Iterator[None]:
    """Whatever is missing or of the wrong type in a results file is the file's fault."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{source} is damaged: {error} is missing") from None
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise ValueError(f"{source} is damaged: {error}") from None


def read_document(path: FilePath) -> dict[str, Any]:
    """The JSON of a results file of a known format."""
    text = read_text(path, MAX_RESULTS_BYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a JSON results file, or is cut short: {error}") from None
    if not isinstance(document, dict) or not {"format", "config", "points"} <= document.keys():
        raise ValueError(f"{path} is not a results file: it needs format, config and points")
    with blaming(path):
        _checks.integer("format", document["format"])
    if document["format"] not in (FORMAT, FORMAT_OF_PARTS):
        raise ValueError(
            f"{path} has format {reprlib.repr(document['format'])}, and this version reads format "
            f"{FORMAT} and {FORMAT_OF_PARTS}; a newer gr-oddm_pce may have written it"
        )
    if isinstance(config := document["config"], dict) and (
        ("parts" in config) != (document["format"] == FORMAT_OF_PARTS)
    ):
        raise ValueError(
            f"{path} is not laid out as its format, {document['format']}, says; it is damaged, or "
            "a newer gr-oddm_pce wrote it"
        )
    return document


def versions_of(document: dict[str, Any]) -> list[str]:
    """Those of the package that counted a stored run's frames, oldest first."""
    earlier = document.get("earlier_versions")
    listed = [*(earlier if isinstance(earlier, list) else ()), document.get("version", "unknown")]
    return [str(version)[:40] for version in listed]


def version_fields(versions: list[str]) -> dict[str, Any]:
    return {"version": versions[-1]} | ({"earlier_versions": versions[:-1]} if versions[1:] else {})


def mixed_versions(source: object, versions: list[str]) -> str:
    return (
        f"{source} mixes the counts of versions {' and '.join(versions)}, whose receivers may "
        "differ; for those of one version, run it into a new file"
    )


def going_on(path: FilePath, versions: list[str]) -> list[str]:
    """The versions of a stored run once this one adds to it. Warns if they are not all the same."""
    versions = [*(version for version in versions if version != __version__), __version__]
    if versions[1:]:
        warnings.warn(mixed_versions(path, versions), stacklevel=4)
    return versions


def as_json(value: Any, depth: int = 0) -> str:
    """JSON with a line for each setting, point and series: readable, yet small and quick."""
    if depth < 2 and isinstance(value, dict) and value:
        items = [f"{json.dumps(key)}: {as_json(item, depth + 1)}" for key, item in value.items()]
    elif depth < 2 and isinstance(value, list) and value:
        items = [as_json(item, depth + 1) for item in value]
    else:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    indent = "\n" + "  " * depth
    return f"{opening}{indent}  " + f",{indent}  ".join(items) + f"{indent}{closing}"


class ResultsFile:
    """Where a run is kept, if anywhere. A pipe or a device gets only the final results."""

    def __init__(self, path: FilePath | None) -> None:
        self._path = None if path is None else Path(path)
        self._resumable = False
        self._already_complete = False
        self.versions = [__version__]
        if self._path is not None:
            if self._path.suffix.lower() in _OTHER_FORMATS:
                raise ValueError(
                    f"{path}: results are JSON, so name a .json file; "
                    "`oddm-pce export` and `oddm-pce plot` make the other formats from it"
                )
            self._resumable = self._path.is_file() or not self._path.exists()

    def resume(
        self, config: dict[str, Any], frames: list[list[Frame]], sampler: Sampler, extend: bool
    ) -> None:
        """Give `sampler` what the file holds. Refuse a file that was made any other way."""
        path = self._path
        if path is None:
            return
        if path.is_file() and path.stat().st_size:
            document = read_document(path)
            with blaming(path):
                refusal = _refusal_of_parts(document["config"], config, frames, extend)
                same = all(document["config"].get(key) == config[key] for key in _LIMITS)
                if not refusal:
                    sampler.restore(document["state"])
            if refusal:
                raise ValueError(f"{path} was made with {refusal}; it is left as it is")
            finished = all(one.expected_frames() == one.frames for one in sampler.series)
            self._already_complete = same and finished and document.get("complete") is True
            self.versions = versions_of(document)
            if self._already_complete:
                return
            if not finished:
                self.versions = going_on(path, self.versions)
        check_writable(path, force=True)

    def checkpoint(self, results: Callable[[], dict[str, Any]]) -> None:
        if self._resumable:
            self.save(results())

    def save(self, document: dict[str, Any]) -> None:
        if self._path is not None and not self._already_complete:
            with writing(self._path, force=True) as file:
                file.write(f"{as_json(document)}\n".encode())


def _refusal_of_parts(
    stored: dict[str, Any], wanted: dict[str, Any], frames: list[list[Frame]], extend: bool
) -> str | None:
    old, new = part_configs(stored), part_configs(wanted)
    sweeps = [
        f"a sweep of {one['setting']} over {reprlib.repr(one['values'])}" if one else "no sweep"
        for one in (stored.get("sweep"), wanted.get("sweep"))
    ]
    if stored.get("sweep") != wanted.get("sweep"):
        return f"{sweeps[0]}, not {sweeps[1]}; name a new file"
    if len(old) != len(new):
        return "another number of channels; name a new file"
    refusals = (
        _refusal(filled_run(one, other, its_frames), as_stored(other), extend)
        for one, other, its_frames in zip(old, new, frames, strict=True)
    )
    return next(filter(None, refusals), None)


def _refusal(stored: dict[str, Any], wanted: dict[str, Any], extend: bool) -> str | None:
    other = first_difference(stored | {key: wanted[key] for key in _LIMITS}, wanted)
    if other:
        return f"{other}; name a new file"
    endless = float("inf")
    lower = [key for key in _LIMITS if (wanted[key] or endless) < (stored[key] or endless)]
    if lower:
        return f"{lower[0]} {stored[lower[0]]}, more than {wanted[lower[0]]}; name a new file"
    higher = first_difference(stored, wanted)
    return f"{higher}; --extend goes on to the higher limit" if higher and not extend else None
