"""SigMF metadata: the fields that this package reads and writes, checked by sigmf's schema."""

import contextlib
import functools
import json
import re
import reprlib
from dataclasses import dataclass, field
from typing import Any

from .._checks import integer, number
from .._version import __version__
from .datatypes import Datatype

MAX_METADATA_BYTES = 1 << 24
MAX_ANNOTATIONS = 50_000  # keeps what is written below MAX_METADATA_BYTES
MAX_CAPTURES = 50_000
MAX_CHANNELS = 64

NAMESPACE = "oddm_pce"
EXTENSION_VERSION = "1.0.0"
_SETTINGS = f"{NAMESPACE}:burst_format"
_SYMBOL_ENERGY = f"{NAMESPACE}:symbol_energy"
_SEQUENCE = f"{NAMESPACE}:sequence"
_GLOBAL_FIELDS = ("datatype", "sample_rate", "num_channels", "trailing_bytes", "dataset")


@dataclass(frozen=True)
class Annotation:
    """Where a burst lies, in samples."""

    start: int
    count: int
    sequence: int


@dataclass
class Metadata:
    """What a recording says about its samples. None means that it does not say."""

    datatype: Datatype
    sample_rate: float | None = None
    settings: dict[str, Any] | None = None  # of a BurstFormat
    symbol_energy: float | None = None  # the sum of |sample|^2 that one data symbol adds
    annotations: list[Annotation] = field(default_factory=list)
    description: str = ""
    # The layout of other programs' files; what this package writes never has these.
    channels: int = 1
    headers: list[tuple[int, int]] = field(default_factory=list)  # (next sample, bytes to skip)
    trailing_bytes: int = 0
    dataset: str | None = None


def format_metadata(metadata: Metadata) -> bytes:
    """The contents of a .sigmf-meta file."""
    import sigmf

    fields = {
        "core:datatype": metadata.datatype.name,
        "core:sample_rate": metadata.sample_rate,
        "core:description": metadata.description or None,
        "core:recorder": f"gr-oddm_pce {__version__}",
        "core:extensions": [{"name": NAMESPACE, "version": EXTENSION_VERSION, "optional": True}],
        _SETTINGS: metadata.settings,
        _SYMBOL_ENERGY: metadata.symbol_energy,
    }
    annotations = [
        {
            "core:sample_start": burst.start,
            "core:sample_count": burst.count,
            "core:label": f"burst {burst.sequence}",
            _SEQUENCE: burst.sequence,
        }
        for burst in sorted(metadata.annotations, key=lambda burst: burst.start)
    ]
    document = {
        "global": {key: value for key, value in fields.items() if value is not None},
        "captures": [{"core:sample_start": 0}],
        "annotations": annotations,
    }
    return f"{sigmf.SigMFFile(document).dumps()}\n".encode()


def parse_metadata(text: str, source: object) -> Metadata:
    """Read a .sigmf-meta file's text. Fields that this package does not use are ignored."""
    try:
        document = json.loads(text)
    except RecursionError:
        raise ValueError(f"{source} is not SigMF metadata: it is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{source} is not SigMF metadata, which is JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError(f'{source} is not SigMF metadata: it has no "global" object')
    try:
        return _interpret(document)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{source}: {error}") from None


def _interpret(document: dict[str, Any]) -> Metadata:
    given = {key: value for key, value in document["global"].items() if value is not None}
    core = {name: given[f"core:{name}"] for name in _GLOBAL_FIELDS if f"core:{name}" in given}
    if "datatype" not in core:
        raise ValueError("core:datatype is missing")
    _check_support(given)
    for name in core.keys() - {"datatype", "dataset"}:
        _check_field("global", f"core:{name}", core[name])
    datatype, channels = _sample_layout(core["datatype"], int(core.get("num_channels", 1)))
    metadata = Metadata(datatype, channels=channels, headers=_headers(document.get("captures")))
    metadata.trailing_bytes = int(core.get("trailing_bytes", 0))
    metadata.annotations = _own_annotations(document.get("annotations"))
    if "dataset" in core:
        metadata.dataset = str(core["dataset"])
    if isinstance(given.get("core:description"), str):
        metadata.description = given["core:description"]
    if "sample_rate" in core:
        metadata.sample_rate = number("core:sample_rate", core["sample_rate"])
    if _SYMBOL_ENERGY in given:
        metadata.symbol_energy = number(_SYMBOL_ENERGY, given[_SYMBOL_ENERGY], 1e-70, 1e70)
    metadata.settings = given.get(_SETTINGS)
    if not isinstance(metadata.settings, dict | None):
        raise ValueError(f"{_SETTINGS} is {reprlib.repr(metadata.settings)}; it must be an object")
    return metadata


def _major(version: object) -> int:
    found = re.match(r"v?([0-9]{1,9})", version) if isinstance(version, str) else None
    return int(found[1]) if found else 0


def _check_support(given: dict[str, Any]) -> None:
    if _major(given.get("core:version")) > 1:
        shown = reprlib.repr(given["core:version"])
        raise ValueError(f"it is SigMF version {shown}; this package reads versions up to 1.x")
    for extension in _objects(given.get("core:extensions")):
        name, version = extension.get("name"), extension.get("version")
        if name == NAMESPACE and _major(version) > _major(EXTENSION_VERSION):
            raise ValueError(
                f"its {NAMESPACE} fields are version {reprlib.repr(version)}, newer than this "
                f"package's {EXTENSION_VERSION}; update gr-oddm_pce"
            )
        if name != NAMESPACE and extension.get("optional") is False:
            raise ValueError(
                f"it needs the SigMF extension {reprlib.repr(name)}, which this package does not "
                'know; if the samples are stored as usual, set its "optional" to true'
            )


def _objects(values: object) -> list[dict[str, Any]]:
    return [item for item in values if isinstance(item, dict)] if isinstance(values, list) else []


@functools.cache
def _validator(section: str, key: str) -> Any:
    import jsonschema
    import sigmf

    schema = sigmf.schema.get_schema()["properties"][section]
    if section != "global":
        schema = schema["items"].get("anyOf", [schema["items"]])[0]
    return jsonschema.Draft7Validator(schema["properties"][key])


def _check_field(section: str, key: str, value: object) -> None:
    """Check one numeric field against the specification's schema."""
    number(key, value)
    for error in _validator(section, key).iter_errors(value):
        raise ValueError(f"{key} breaks the SigMF specification: {error.message[-200:]}")


def _sample_layout(name: object, channels: int) -> tuple[Datatype, int]:
    """Two real channels, as in a converted WAV file, are the I and Q of one complex channel."""
    if channels > MAX_CHANNELS:
        raise ValueError(f"core:num_channels is {channels}; it must be at most {MAX_CHANNELS}")
    if isinstance(name, str) and re.match(r"r[fiu][0-9]", name):
        if channels != 2:
            raise ValueError(f"core:datatype is {reprlib.repr(name)}; the samples must be complex")
        return Datatype.named(f"c{name[1:]}"), 1
    return Datatype.named(name), channels


def _headers(captures: object) -> list[tuple[int, int]]:
    with_header = [capture for capture in _objects(captures) if capture.get("core:header_bytes")]
    if len(with_header) > MAX_CAPTURES:
        raise ValueError(f"more than {MAX_CAPTURES:,} captures have core:header_bytes")
    headers = []
    for capture in with_header:
        start, skip = capture.get("core:sample_start", 0), capture["core:header_bytes"]
        _check_field("captures", "core:sample_start", start)
        _check_field("captures", "core:header_bytes", skip)
        headers.append((int(start), int(skip)))
    return sorted(headers)


def _own_annotations(annotations: object) -> list[Annotation]:
    """Annotations only label samples, so one that is malformed is left out, not refused."""
    bursts = []
    for item in _objects(annotations):
        if _SEQUENCE in item:
            with contextlib.suppress(TypeError, ValueError):
                keys = ("core:sample_start", "core:sample_count", _SEQUENCE)
                bursts.append(
                    Annotation(*(integer(key, item.get(key), 0, 1 << 56) for key in keys))
                )
    return bursts[:MAX_ANNOTATIONS]
