"""Recordings made without the package's own writer."""

import io
import json
import sys
from pathlib import Path

import numpy as np
from gnuradio.oddm_pce.recordings import open_recording
from hypothesis import strategies as st

JSON_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from([0, -1, 3, 10**6, 2**63 - 1, 10**400, "r.\0", "r." + "x" * 300, "../r"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3)
    ),
    max_leaves=4,
)


def stored(samples, datatype):
    """The bytes of complex samples in a SigMF datatype, from the specification's definition."""
    bits, _, order = datatype[2:].partition("_")
    values = np.asarray(samples, np.complex128).view(np.float64)
    if datatype[1] != "f":
        half = 2.0 ** (int(bits) - 1)
        values = np.clip(np.rint(values * half), -half, half - 1) + half * (datatype[1] == "u")
    return values.astype(f"{'>' if order == 'be' else '<'}{datatype[1]}{int(bits) // 8}").tobytes()


def write_pair(stem, data, datatype, captures=(), **core):
    """Someone else's SigMF recording, with core fields only. Returns its metadata file."""
    fields = {"datatype": datatype, "version": "1.0.0", **core}
    document = {
        "global": {f"core:{name}": value for name, value in fields.items()},
        "captures": list(captures),
        "annotations": [],
    }
    if data is not None:
        Path(f"{stem}.sigmf-data").write_bytes(data)
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(document))
    return Path(f"{stem}.sigmf-meta")


def opened(path, **options):
    """A recording's samples, and the recording once they have been read."""
    with open_recording(path, **options) as recording:
        promised = recording.samples
        samples = np.concatenate([np.zeros(0, np.complex64), *recording])
    assert recording.samples == promised
    assert promised in (None, len(samples)) or recording.notes
    return samples, recording


def read_all(path, **options):
    return opened(path, **options)[0]


def piped(monkeypatch, data, **options):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
    return opened("-", **options)


def random_file(path, size, seed=0):
    """Write `size` random bytes, and return them."""
    data = np.random.default_rng(seed).bytes(size)
    Path(path).write_bytes(data)
    return data
