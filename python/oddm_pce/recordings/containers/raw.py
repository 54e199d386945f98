"""Samples with no header. Their datatype is the extension's, or the caller's."""

from collections.abc import Iterator

from ..container import Container, SampleWriter, Stored, Target
from ..datatypes import Datatype, extension_datatype
from ..metadata import Metadata
from ..source import Source
from .file_meta import detached_header, read_detached
from .sigmf_pair import DATASET_SUFFIX, METADATA_SUFFIX

_ADVICE = (
    "cf32 for GNU Radio's file sink, cu8 for rtl_sdr, cs8 for hackrf_transfer, "
    "cs16 for UHD's rx_samples_to_file"
)


def _read(source: Source) -> Stored:
    if source.path is None:
        return Stored(Metadata(source.datatype or Datatype.named("cf32")), source, source.size)
    if header := detached_header(source.path):
        return read_detached(source.beside(header), source)
    datatype = extension_datatype(source.path) or source.datatype
    if datatype is None:
        alone = source.name.lower().endswith(DATASET_SUFFIX)
        reason = f"has no {METADATA_SUFFIX} file beside it" if alone else "has no known extension"
        raise ValueError(f"{source.name} {reason}; give --datatype: {_ADVICE}")
    return Stored(Metadata(datatype), source, source.size)


def _write(target: Target) -> Iterator[SampleWriter]:
    if target.files and (header := detached_header(target.path)):
        raise ValueError(
            f"{header} would be taken for the header of {target.path}; "
            "remove it, or choose another name"
        )
    yield SampleWriter(target.file, target.metadata.datatype)


RAW = Container("raw samples", (), lambda head: False, _read, _write)
