"""What is written is read by other software, and is whole or absent."""

import io
import warnings

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
from gnuradio.oddm_pce.recordings import wav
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
from support.recordings import read_all, stored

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


def test_a_wav_file_past_four_gibibytes_is_rf64():
    header = wav.header(Datatype.named("ci16"), 4e6, 5 << 30)
    assert header[:4] + header[12:16] == b"RF64ds64"
    assert wav.read_header(io.BytesIO(header).read, "") == wav.WavHeader(
        Datatype.named("ci16"), 4_000_000, 5 << 30
    )


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf", "r.wav", "r.cs8"])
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
