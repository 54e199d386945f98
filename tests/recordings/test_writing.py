"""What is written is read by other software, and is whole or absent."""

import io
import json
import warnings
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
from gnuradio.oddm_pce.recordings.containers import wav
from gnuradio.oddm_pce.recordings.datatypes import DATATYPES, Datatype
from gnuradio.oddm_pce.recordings.metadata import (
    MAX_ANNOTATIONS,
    MAX_METADATA_BYTES,
    Annotation,
    Metadata,
    format_metadata,
)
from gnuradio.oddm_pce.recordings.names import RecordingName
from gnuradio.oddm_pce.recordings.writer import output_datatype, writing_recording
from support.recordings import opened, piped, read_all, stored

SAMPLES = (np.random.default_rng(2).integers(-128, 128, 2002) / 128).astype("f4").view("c8")


def write(path, datatype=None, fail=False, **options):
    name = RecordingName.of(path)
    metadata = Metadata(output_datatype(name, datatype), 3.96e6, {"version": 1}, 0.1)
    with writing_recording(name, metadata, **options) as writer:
        writer.write(SAMPLES[:500])
        writer.write(SAMPLES[500:])
        metadata.annotations = [Annotation(500, 501, 1), Annotation(0, 500, 0)]
        if fail:
            raise KeyboardInterrupt


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf-data", "r.sigmf", "é" * 60 + ".sigmf"])
def test_the_sigmf_library_validates_and_reads_it(tmp_path, name):
    write(tmp_path / name, "ci16")
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # its word on undeclared extensions
        recording = sigmf.fromfile(str(tmp_path / name).replace("-data", "-meta"))
        recording.validate()
    assert np.array_equal(recording.read_samples(), SAMPLES)
    assert [a["core:label"] for a in recording.get_annotations()] == ["burst 0", "burst 1"]
    assert np.array_equal(read_all(tmp_path / name), SAMPLES)


@pytest.mark.parametrize("datatype", DATATYPES)
def test_encoding_rounds_and_saturates_as_the_specification_implies(datatype):
    samples = np.array([0.3 - 0.7j, 1 - 1j, 2.5 - 3j, 1e-3j], np.complex64)
    data, clipped = Datatype.named(datatype).encode(samples)
    assert data == stored(samples, datatype)
    assert clipped == (0 if datatype[1] == "f" else 2)


@pytest.mark.parametrize(("datatype", "scale"), [(None, 32768), ("cf32", 1)])
def test_scipy_reads_the_wav_file(tmp_path, datatype, scale):
    write(tmp_path / "r.wav", datatype)
    rate, pairs = scipy.io.wavfile.read(tmp_path / "r.wav")
    assert rate == 3_960_000
    assert np.array_equal(pairs @ [1, 1j] / scale, SAMPLES)


def test_a_wav_file_has_the_plain_header_of_44_bytes(tmp_path):
    write(tmp_path / "r.wav")
    pairs = np.frombuffer(stored(SAMPLES, "ci16_le"), "<i2").reshape(-1, 2)
    scipy.io.wavfile.write(tmp_path / "theirs.wav", 3_960_000, pairs)
    assert (tmp_path / "r.wav").read_bytes() == (tmp_path / "theirs.wav").read_bytes()


@pytest.mark.parametrize(
    ("name", "limit", "samples"),
    [("r.wav", 99, None), ("r.wav", 99, 1001), ("r.rf64", 10**9, None)],
)
def test_rf64_is_written_whether_or_not_the_size_was_foreseen(
    tmp_path, monkeypatch, name, limit, samples
):
    monkeypatch.setattr(wav, "_MOST_PLAIN_BYTES", limit)
    monkeypatch.setattr(wav, "BLOCK_BYTES", 300)
    write(tmp_path / name, samples=samples)
    data = (tmp_path / name).read_bytes()
    assert (data[:4], data[80:]) == (b"RF64", stored(SAMPLES, "ci16_le"))
    assert np.array_equal(read_all(tmp_path / name), SAMPLES)


@pytest.mark.parametrize(
    ("datatype", "scale"), [(None, 1), ("cf64", 1), ("ci16", 32768), ("ci8", 128)]
)
def test_numpy_and_scipy_read_npy_and_mat(tmp_path, datatype, scale):
    write(tmp_path / "r.npy", datatype)
    array = np.load(tmp_path / "r.npy")
    assert np.array_equal(array if scale == 1 else array @ [1, 1j] / scale, SAMPLES)
    write(tmp_path / "r.mat", datatype)
    variables = scipy.io.loadmat(tmp_path / "r.mat")
    assert np.array_equal(variables["samples"] / scale, SAMPLES[:, None])
    assert variables["fs"] == 3.96e6


@pytest.mark.parametrize("name", ["r.sigmf", "r.wav", "r.npy", "r.mat"])
def test_a_container_is_known_under_any_name_and_on_stdin(tmp_path, monkeypatch, name):
    write(tmp_path / name)
    data = (tmp_path / name).read_bytes()
    for other in ("a.bin", "a.cf32", "a.wav", "a.mat", "a.sigmf", "a"):
        (tmp_path / other).write_bytes(data)
        samples, recording = opened(tmp_path / other)
        assert np.array_equal(samples, SAMPLES)
        assert (recording.sample_rate, recording.notes) == (None if name == "r.npy" else 3.96e6, [])
    assert np.array_equal(piped(monkeypatch, data)[0], SAMPLES)


def test_the_version_is_written_even_if_the_library_adds_none(monkeypatch):
    monkeypatch.setattr(sigmf, "SigMFFile", lambda given: Mock(dumps=lambda: json.dumps(given)))
    document = json.loads(format_metadata(Metadata(Datatype.named("cf32"))))
    assert document["global"]["core:version"].startswith("1.")


def test_a_wav_file_past_four_gibibytes_is_rf64():
    header = wav.header(Datatype.named("ci16"), 4e6, 5 << 30)
    assert header[:4] + header[12:16] == b"RF64ds64"
    assert wav.read_header(io.BytesIO(header).read, "") == wav.WavHeader(
        Datatype.named("ci16"), 4_000_000, 5 << 30
    )


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf", "r.wav", "r.cs8", "r.npy", "r.mat"])
def test_an_interrupted_recording_leaves_nothing(tmp_path, name):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / name, fail=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("existing", ["r.sigmf-meta", "r.sigmf-data"])
def test_neither_file_of_a_pair_is_overwritten_unasked(tmp_path, existing):
    (tmp_path / existing).write_text("mine")
    with pytest.raises(FileExistsError):
        write(tmp_path / "r.sigmf-meta")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    write(tmp_path / "r.sigmf-meta", force=True)
    assert np.array_equal(read_all(tmp_path / existing), SAMPLES)


def test_a_recording_larger_than_the_disk_is_refused_at_once(tmp_path):
    with pytest.raises(OSError, match="MB free"):
        write(tmp_path / "r.cf32", samples=10**15)


@pytest.mark.parametrize(
    ("name", "datatype", "message"),
    [
        ("r.cs16", "cf32", "means ci16_le"),
        ("r.bin", None, "no known extension"),
        ("r.wav", "ci8", "cannot hold ci8"),
        ("r.sigmf.gz", None, "compress"),
        ("r.cf32.gz", "cf32", "compress"),
        ("r.csv", "cf32", "not written as .csv"),
        ("r.npz", None, "only read"),
        ("r.h5", "cf32", "only read"),
        ("r.sigmf-collection", "cf32", "SigMF collection"),
        ("r.mat", "ci16_be", "use _le"),
    ],
)
def test_a_name_that_would_mislead_is_refused(tmp_path, name, datatype, message):
    with pytest.raises(ValueError, match=message):
        write(tmp_path / name, datatype)
    assert not list(tmp_path.iterdir())


def test_the_most_metadata_that_is_written_can_be_read():
    def size(count):
        bursts = [Annotation(10**15, 10**8, 2**32 - 1)] * count
        return len(format_metadata(Metadata(Datatype.named("cf32"), annotations=bursts)))

    assert size(1) + MAX_ANNOTATIONS * (size(2) - size(1)) < 0.9 * MAX_METADATA_BYTES
