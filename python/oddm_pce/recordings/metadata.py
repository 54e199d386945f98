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
MAX_SAMPLE_RATE = MAX_FREQUENCY_HZ = 1e12  # SigMF's own limits

SIGMF_VERSION = "1.2.0"
NAMESPACE = "oddm_pce"
EXTENSION_VERSION = "1.0.0"
_SETTINGS = f"{NAMESPACE}:burst_format"
_SYMBOL_ENERGY = f"{NAMESPACE}:symbol_energy"
_SEQUENCE = f"{NAMESPACE}:sequence"
_PROVENANCE = ("author", "license", "hw")
_GLOBAL_FIELDS = ("datatype", "sample_rate", "num_channels", "trailing_bytes", "dataset")


@dataclass(frozen=True)
class Annotation:
    """A numbered stretch of samples."""

    start: int
    count: int
    sequence: int


@dataclass(frozen=True)
class Capture:
    """How the radio was tuned from sample `start` on, and when that sample was taken."""

    start: int = 0
    frequency_hz: float | None = None
    datetime: str | None = None


@dataclass
class Metadata:
    """What a recording says about its samples. None means that it does not say."""

    datatype: Datatype
    sample_rate: float | None = None
    settings: dict[str, Any] | None = None  # the transmitter's, kept as they are
    symbol_energy: float | None = None  # the sum of |sample|^2 that one data symbol adds
    annotations: list[Annotation] = field(default_factory=list)
    description: str = ""
    captures: list[Capture] = field(default_factory=list)  # in the order of their starts
    provenance: dict[str, str] = field(default_factory=dict)  # by the names in _PROVENANCE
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
        "core:version": SIGMF_VERSION,
        "core:sample_rate": metadata.sample_rate,
        **{f"core:{name}": text for name, text in metadata.provenance.items()},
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
    captures = [
        {
            "core:sample_start": capture.start,
            "core:frequency": capture.frequency_hz,
            "core:datetime": capture.datetime,
        }
        for capture in metadata.captures or [Capture()]
    ]
    document = {
        "global": _stated(fields),
        "captures": [_stated(capture) for capture in captures],
        "annotations": annotations,
    }
    return f"{sigmf.SigMFFile(document).dumps()}\n".encode()


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _numeric(value: Any) -> Any:
    """The number that a string spells, since some recorders quote theirs; else `value` itself."""
    if isinstance(value, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value


def parse_metadata(text: str, source: object) -> Metadata:
    """Read a .sigmf-meta file's text. Fields that this package does not use are ignored."""
    try:
        document = json.loads(text)
    except RecursionError:
        raise ValueError(f"{source} is not SigMF metadata: it is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{source} is not SigMF metadata, which is JSON: {error}") from None
    if isinstance(document, dict) and isinstance(document.get("collection"), dict):
        streams = document["collection"].get("core:streams")
        names = reprlib.repr([stream.get("name") for stream in _objects(streams)])
        raise ValueError(
            f"{source} is a SigMF collection, which only lists recordings: {names}; "
            "name the .sigmf-meta file of one of them"
        )
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError(f'{source} is not SigMF metadata: it has no "global" object')
    try:
        return _interpret(document)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{source}: {error}") from None


def _interpret(document: dict[str, Any]) -> Metadata:
    given = _stated(document["global"])
    core = {name: given[f"core:{name}"] for name in _GLOBAL_FIELDS if f"core:{name}" in given}
    if "datatype" not in core:
        raise ValueError("core:datatype is missing")
    _check_support(given)
    for name in core.keys() - {"datatype", "dataset"}:
        core[name] = _checked_number("global", f"core:{name}", core[name])
    datatype, channels = _sample_layout(core["datatype"], int(core.get("num_channels", 1)))
    metadata = Metadata(datatype, channels=channels, headers=_headers(document.get("captures")))
    metadata.trailing_bytes = int(core.get("trailing_bytes", 0))
    metadata.annotations = _own_annotations(document.get("annotations"))
    metadata.captures = _captures(document.get("captures"))
    for name in _PROVENANCE:
        if isinstance(given.get(f"core:{name}"), str):
            metadata.provenance[name] = given[f"core:{name}"]
    if core.get("dataset"):
        metadata.dataset = str(core["dataset"])
    if isinstance(given.get("core:description"), str):
        metadata.description = given["core:description"]
    if "sample_rate" in core:
        metadata.sample_rate = number("core:sample_rate", core["sample_rate"])
    if _SYMBOL_ENERGY in given:
        metadata.symbol_energy = number(
            _SYMBOL_ENERGY, _numeric(given[_SYMBOL_ENERGY]), 1e-70, 1e70
        )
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


def _checked_number(section: str, key: str, value: Any) -> Any:
    """One numeric field, checked against the specification's schema."""
    value = _numeric(value)
    number(key, value)
    for error in _validator(section, key).iter_errors(value):
        raise ValueError(f"{key} breaks the SigMF specification: {error.message[-200:]}")
    return value


def _sample_layout(name: object, channels: int) -> tuple[Datatype, int]:
    """Two real channels, as in a converted WAV file, are the I and Q of one complex channel."""
    if channels > MAX_CHANNELS:
        raise ValueError(f"core:num_channels is {channels}; it must be at most {MAX_CHANNELS}")
    datatype = Datatype.named(name)
    if datatype.real and channels == 2:
        return Datatype.named(f"c{datatype.name[1:]}"), 1
    return datatype, channels


def _headers(captures: object) -> list[tuple[int, int]]:
    with_header = [capture for capture in _objects(captures) if capture.get("core:header_bytes")]
    if len(with_header) > MAX_CAPTURES:
        raise ValueError(f"more than {MAX_CAPTURES:,} captures have core:header_bytes")
    headers = []
    for capture in with_header:
        start, skip = capture.get("core:sample_start", 0), capture["core:header_bytes"]
        start = _checked_number("captures", "core:sample_start", start)
        skip = _checked_number("captures", "core:header_bytes", skip)
        headers.append((int(start), int(skip)))
    return sorted(headers)


def _index(value: object) -> int:
    return integer("an index", _numeric(value), 0, 1 << 56)


def _captures(items: object) -> list[Capture]:
    """These only describe the samples, so a value that is malformed is left out, not refused."""
    captures = {}
    for item in _objects(items)[:MAX_CAPTURES]:
        frequency, time = None, item.get("core:datetime")
        with contextlib.suppress(TypeError, ValueError):
            stated = _numeric(item.get("core:frequency"))
            frequency = number("core:frequency", stated, -MAX_FREQUENCY_HZ, MAX_FREQUENCY_HZ)
        with contextlib.suppress(TypeError, ValueError):
            start = _index(item.get("core:sample_start", 0))
            captures[start] = Capture(start, frequency, time if isinstance(time, str) else None)
    return [captures[start] for start in sorted(captures)]


def _own_annotations(annotations: object) -> list[Annotation]:
    """Annotations only label samples, so one that is malformed is left out, not refused."""
    bursts = []
    for item in _objects(annotations):
        if _SEQUENCE in item:
            with contextlib.suppress(TypeError, ValueError):
                keys = ("core:sample_start", "core:sample_count", _SEQUENCE)
                bursts.append(Annotation(*(_index(item.get(key)) for key in keys)))
    return bursts[:MAX_ANNOTATIONS]
