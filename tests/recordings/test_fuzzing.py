"""Damaged headers and metadata give samples or a ValueError, in little memory, and nothing else."""

import contextlib
import gzip
import io
import json
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from gnuradio.oddm_pce.recordings.containers import wav
from gnuradio.oddm_pce.recordings.datatypes import Datatype
from gnuradio.oddm_pce.recordings.metadata import parse_metadata
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.recordings import JSON_VALUES, read_all

DATA = bytes(range(256)) * 2
DOCUMENT = {
    "global": {"core:datatype": "ci16_le", "core:version": "1.2.0", "core:sample_rate": 4e6},
    "captures": [{"core:sample_start": 0, "core:header_bytes": 4}],
    "annotations": [{"core:sample_start": 0, "core:sample_count": 9, "oddm_pce:sequence": 0}],
}
FIELDS = [
    *(("global", f"core:{name}") for name in ("datatype", "version", "sample_rate", "dataset")),
    *(("global", f"core:{name}") for name in ("num_channels", "trailing_bytes", "extensions")),
    *(("global", f"oddm_pce:{name}") for name in ("burst_format", "symbol_energy")),
    *(("captures", f"core:{name}") for name in ("sample_start", "header_bytes")),
    ("annotations", "core:sample_start"),
    *((None, section) for section in DOCUMENT),
]


def containers():
    members = {"r/r.sigmf-meta": json.dumps(DOCUMENT).encode(), "r/r.sigmf-data": DATA}
    tar, zipped = io.BytesIO(), io.BytesIO()
    with (
        tarfile.open(fileobj=tar, mode="w") as tar_file,
        zipfile.ZipFile(zipped, "w") as zip_file,
    ):
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            info.size, info.mtime = len(data), 0.5  # a fraction forces an extended header
            tar_file.addfile(info, io.BytesIO(data))
            zip_file.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    arrays = {name: io.BytesIO() for name in ("r.npy", "r.npz", "4.mat", "5.mat", "7.mat")}
    samples = np.arange(70) * np.complex64(1j)
    np.save(arrays["r.npy"], samples)
    np.savez_compressed(arrays["r.npz"], x=samples, fs=4e6)
    scipy.io.savemat(arrays["4.mat"], {"x": samples, "fs": 4e6}, format="4")
    for name in ("5.mat", "7.mat"):
        scipy.io.savemat(
            arrays[name], {"s": {"x": samples, "fs": 4e6}}, do_compression=name == "7.mat"
        )
    return {name: file.getvalue() for name, file in arrays.items()} | {
        "r.wav": wav.header(Datatype.named("ci16"), 4e6, 16) + DATA[:16],
        "r.sigmf": tar.getvalue()[:4096],
        "r.sigmf.gz": gzip.compress(tar.getvalue(), mtime=0),
        "r.sigmf.zip": zipped.getvalue(),
    }


CONTAINERS = containers()


def read_or_refuse(path):
    tracemalloc.start()
    try:
        with contextlib.suppress(ValueError):
            assert len(read_all(path)) <= 10240
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "r.sigmf-data").write_bytes(DATA)
    for name, data in CONTAINERS.items():
        (folder / name).write_bytes(data)
        assert len(read_all(folder / name)) > 0
    return folder


@pytest.mark.parametrize("name", CONTAINERS)
@settings(max_examples=80)
@given(
    edits=st.lists(st.tuples(st.integers(0, 4095), st.binary(min_size=1, max_size=4)), max_size=3),
    cut=st.none() | st.integers(0, 4095),
)
def test_damaged_containers(folder, name, edits, cut):
    data = bytearray(CONTAINERS[name])
    for position, patch in edits:
        start = position % len(data)
        data[start : start + len(patch)] = patch
    (folder / name).write_bytes(data if cut is None else data[: cut % len(data)])
    read_or_refuse(folder / name)


@settings(max_examples=150)
@given(st.sampled_from(FIELDS), JSON_VALUES)
@example(("captures", "core:sample_start"), 128)
def test_any_value_in_any_field(folder, field, value):
    document = json.loads(json.dumps(DOCUMENT))
    section, key = field
    place = document if section is None else document[section]
    (place[0] if isinstance(place, list) else place)[key] = value
    (folder / "r.sigmf-meta").write_text(json.dumps(document))
    read_or_refuse(folder / "r.sigmf-meta")


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"global": 1}', "[" * 100_000, "1" * 10_000])
def test_text_that_is_not_metadata(text):
    with pytest.raises(ValueError, match="is not SigMF metadata"):
        parse_metadata(text, "r")
