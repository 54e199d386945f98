"""Recordings written by other software, or byte by byte here, read as the samples they hold."""

import io
import json
import struct
import sys
import tarfile
import warnings
import wave

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
from gnuradio.oddm_pce.recordings import open_recording
from gnuradio.oddm_pce.recordings.datatypes import DATATYPES
from gnuradio.oddm_pce.recordings.metadata import Annotation
from support.recordings import opened, piped, read_all, stored, write_pair

# Multiples of 1/128, which every datatype holds exactly; more than one block of the reader.
SAMPLES = (np.random.default_rng(1).integers(-128, 128, 160_000) / 128).astype("f4").view("c8")
FEW = SAMPLES[:1000]


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_sigmf_datatype_reads_as_the_sigmf_library_reads_it(tmp_path, datatype):
    meta = write_pair(tmp_path / "r", stored(SAMPLES, datatype), datatype)
    assert np.array_equal(read_all(meta), SAMPLES)
    if datatype.endswith("_le") and "64" not in datatype:
        assert np.array_equal(sigmf.fromfile(meta).read_samples(), SAMPLES)


@pytest.mark.parametrize("name", ["r.1.sigmf-meta", "r.1.sigmf-data", "r.1"])
def test_a_pair_goes_by_either_file_or_its_stem(tmp_path, name):
    write_pair(tmp_path / "r.1", stored(FEW, "ci16_be"), "ci16_be", sample_rate=2.4e6)
    with open_recording(tmp_path / name) as recording:
        assert (recording.sample_rate, recording.samples) == (2.4e6, len(FEW))
        assert np.array_equal(np.concatenate(list(recording)), FEW)


def test_a_pair_in_capitals(tmp_path):
    write_pair(tmp_path / "r", FEW.tobytes(), "cf32_le").rename(tmp_path / "r.SIGMF-META")
    (tmp_path / "r.sigmf-data").rename(tmp_path / "r.SigMF-Data")
    assert np.array_equal(read_all(tmp_path / "r.SIGMF-META"), FEW)


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.zip"])
def test_archives_of_the_sigmf_library(tmp_path, suffix):
    meta = write_pair(tmp_path / "r", stored(SAMPLES, "ci16_le"), "ci16_le")
    sigmf.fromfile(meta).archive(str(tmp_path / f"a{suffix}"))
    assert np.array_equal(read_all(tmp_path / f"a{suffix}"), SAMPLES)


@pytest.mark.parametrize(
    ("name", "datatype"),
    [
        ("a.cf32", "cf32_le"),
        ("a.CFILE", "cf32_le"),
        ("a.fc32", "cf32_le"),
        ("a.fc64", "cf64_le"),
        ("a.Sc16", "ci16_le"),
        ("a.cs16", "ci16_le"),
        ("a.cs8", "ci8"),
        ("a.CU8", "cu8"),
        ("a.complex16s", "ci8"),
        ("a.complex16u", "cu8"),
        ("a.complex32s", "ci16_le"),
        ("a.complex32u", "cu16_le"),
    ],
)
def test_raw_files_by_extension(tmp_path, name, datatype):
    (tmp_path / name).write_bytes(stored(FEW, datatype))
    assert np.array_equal(read_all(tmp_path / name), FEW)


@pytest.mark.parametrize("name", ["capture.bin", "usrp_samples.dat", "x.iq", "lone.sigmf-data"])
def test_an_extension_that_many_tools_share_needs_the_datatype(tmp_path, name):
    (tmp_path / name).write_bytes(stored(FEW, "ci16_le"))
    with pytest.raises(ValueError, match=r"--datatype.*cu8 for rtl_sdr"):
        read_all(tmp_path / name)
    assert np.array_equal(read_all(tmp_path / name, datatype="SC16"), FEW)


@pytest.mark.parametrize("datatype", ["cu8", "ci16_le", "ci32_le", "cf32_le", "cf64_le"])
def test_wav_files_of_scipy(tmp_path, datatype):
    kind = f"<{datatype[1]}{int(datatype[2:].removesuffix('_le')) // 8}"
    pairs = np.frombuffer(stored(FEW, datatype), kind).reshape(-1, 2)
    scipy.io.wavfile.write(tmp_path / "a.WAV", 2_048_000, pairs)
    with open_recording(tmp_path / "a.WAV") as recording:
        assert recording.sample_rate == 2_048_000
        assert np.array_equal(np.concatenate(list(recording)), FEW)


def wav_bytes(data, width=2, channels=2):
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((channels, width, 4_000_000, 0, "NONE", ""))
        file.writeframes(data)
    return buffer.getvalue()


def test_a_24_bit_wav_file(tmp_path):
    data = np.frombuffer(stored(FEW, "ci32_le"), "u1").reshape(-1, 4)[:, 1:].tobytes()
    (tmp_path / "a.wav").write_bytes(wav_bytes(data, width=3))
    assert np.array_equal(read_all(tmp_path / "a.wav"), FEW)


@pytest.mark.parametrize("stated", [0, 400, 0xFFFFFFFF, 1 << 30])
def test_a_wav_file_whose_recorder_was_killed(tmp_path, stated):
    data = bytearray(wav_bytes(stored(FEW, "ci16_le")))
    data[40:44] = struct.pack("<I", stated)
    (tmp_path / "a.wav").write_bytes(data)
    assert np.array_equal(read_all(tmp_path / "a.wav"), FEW)


def test_chunks_around_a_wav_files_samples_are_skipped(tmp_path):
    plain, extra = wav_bytes(stored(FEW, "ci16_le")), b"auxi\5\0\0\0hello\0"
    (tmp_path / "a.wav").write_bytes(plain[:36] + extra + plain[36:] + extra)
    assert np.array_equal(read_all(tmp_path / "a.wav"), FEW)


@pytest.mark.parametrize("cut", [0, 100, 400, 410, 420])
def test_a_wav_file_of_many_data_chunks_as_a_kiwisdr_writes(tmp_path, monkeypatch, cut):
    chunks = (
        struct.pack("<4sI10x4sI", b"kiwi", 10, b"data", 400) + stored(part, "ci16_le")
        for part in FEW.reshape(-1, 100)
    )
    data = wav_bytes(b"")[:36] + b"".join(chunks)
    (tmp_path / "a.wav").write_bytes(data := data[: len(data) - cut])
    expected = FEW[: len(FEW) - min(cut, 400) // 4]
    samples, recording = opened(tmp_path / "a.wav")
    assert np.array_equal(samples, expected)
    assert bool(recording.notes) == (cut in (100, 400))
    assert np.array_equal(piped(monkeypatch, data)[0], expected)


@pytest.mark.parametrize("trailer", [b"", b"LIST\4\0\0\0INFO"])
def test_a_wav_file_whose_size_wrapped(tmp_path, trailer):
    with open(tmp_path / "a.wav", "wb") as file:
        file.write(wav_bytes(bytes(400)) + b"look\0\1\0\0")  # samples that look like a chunk
        file.truncate(file.seek(444 + (2 << 32)))
        file.write(trailer)
    with open_recording(tmp_path / "a.wav") as recording:
        assert recording.samples == 100 + (2 << 30)
        assert "wrapped" in recording.notes[0]


def test_samples_that_look_like_a_chunk_do_not_end_a_wav_file(tmp_path, monkeypatch):
    data = wav_bytes(bytes(400)) + b"look\x10\0\0\0" + bytes(392)
    (tmp_path / "a.wav").write_bytes(data)
    assert len(read_all(tmp_path / "a.wav")) == len(piped(monkeypatch, data)[0]) == 200


def test_a_mono_wav_file_is_refused(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(bytes(100), channels=1))
    with pytest.raises(ValueError, match="must have two, I and Q"):
        read_all(tmp_path / "a.wav")


@pytest.mark.parametrize(
    ("data", "datatype"),
    [(FEW.tobytes(), None), (stored(FEW, "cu8"), "cu8"), (wav_bytes(stored(FEW, "ci16_le")), None)],
    ids=["cf32", "cu8", "wav"],
)
def test_standard_input(monkeypatch, data, datatype):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
    assert np.array_equal(read_all("-", datatype=datatype), FEW)


def test_a_cut_sample_and_nans_are_noted_and_harmless(tmp_path):
    spoilt = FEW.copy()
    spoilt[[0, 1, 500]] = np.nan, complex(0, np.inf), complex(1, np.nan)
    (tmp_path / "a.cf32").write_bytes(spoilt.tobytes()[:-3])
    with open_recording(tmp_path / "a.cf32") as recording:
        samples = np.concatenate(list(recording))
    assert np.array_equal(samples, np.where(np.isfinite(spoilt), spoilt, 0)[:-1])
    assert "5 bytes" in recording.notes[0]
    assert recording.notes[1].startswith("3 samples were NaN")


def test_a_dataset_with_headers_and_a_trailer(tmp_path):
    data = stored(FEW, "cu8")
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 200},
        {"core:sample_start": 500, "core:header_bytes": 3},
    ]
    meta = write_pair(tmp_path / "r", None, "cu8", captures, dataset="r.dat", trailing_bytes=7)
    (tmp_path / "r.dat").write_bytes(b"12345" + data[:1000] + b"123" + data[1000:] + b"trailer")
    assert np.array_equal(read_all(meta), FEW)


def test_two_real_channels_are_i_and_q_and_more_complex_ones_give_the_first(tmp_path):
    real = write_pair(tmp_path / "real", stored(FEW, "ci16_le"), "ri16_le", num_channels=2)
    assert np.array_equal(read_all(real), FEW)
    three = write_pair(tmp_path / "three", SAMPLES[:79_998].tobytes(), "cf32_le", num_channels=3)
    assert np.array_equal(read_all(three), SAMPLES[:79_998:3])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_editors_save_it(tmp_path, encoding):
    meta = write_pair(tmp_path / "r", FEW.tobytes(), "cf32_le", description="café")
    text = json.dumps(json.loads(meta.read_text()), indent=2, ensure_ascii=False)
    meta.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    with open_recording(meta) as recording:
        assert recording.metadata.description == "café"


def test_whole_numbers_may_have_a_decimal_point(tmp_path):
    meta = write_pair(tmp_path / "r", FEW.tobytes(), "cf32_le", num_channels=1.0)
    burst = {"core:sample_start": 5.0, "core:sample_count": 1e2, "oddm_pce:sequence": 0.0}
    meta.write_text(json.dumps(json.loads(meta.read_text()) | {"annotations": [burst]}))
    with open_recording(meta) as recording:
        assert recording.metadata.annotations == [Annotation(5, 100, 0)]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"datatype": "rf32_le"}, "must be complex"),
        ({"datatype": "cf16_le"}, "cf16_le.*must be one of"),
        ({"datatype": None}, "core:datatype is missing"),
        ({"sample_rate": 0}, "core:sample_rate"),
        ({"sample_rate": float("nan")}, "core:sample_rate"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"num_channels": 10**9}, "at most 64"),
        ({"trailing_bytes": -1}, "core:trailing_bytes"),
        ({"version": "2.0.0"}, "up to 1.x"),
        ({"extensions": [{"name": "x", "version": "1", "optional": False}]}, "extension 'x'"),
        ({"extensions": [{"name": "oddm_pce", "version": "2.0.0", "optional": True}]}, "update"),
    ],
)
def test_metadata_that_cannot_be_obeyed_is_refused_by_name(tmp_path, fields, message):
    meta = write_pair(tmp_path / "r", FEW.tobytes(), **{"datatype": "cf32_le", **fields})
    with pytest.raises(ValueError, match=rf"r\.sigmf-meta.*{message}"):
        read_all(meta)


@pytest.mark.parametrize(
    "dataset", ["../other.dat", "{folder}/other.dat", "r./../x", "..", "link.dat", "absent.dat"]
)
def test_a_dataset_outside_the_folder_is_refused_and_a_stale_one_is_not_read(tmp_path, dataset):
    (tmp_path / "in").mkdir()
    (tmp_path / "other.dat").write_bytes(bytes(80))
    (tmp_path / "in/link.dat").symlink_to(tmp_path / "other.dat")
    name = dataset.format(folder=tmp_path)
    with pytest.raises(ValueError, match=r"core:dataset.*same folder"):
        read_all(write_pair(tmp_path / "in/r", bytes(80), "cf32_le", dataset=name))


def test_a_dataset_in_the_same_folder_is_read_and_not_the_stale_one(tmp_path):
    (tmp_path / "take 2.bin").write_bytes(FEW.tobytes())
    meta = write_pair(tmp_path / "r", bytes(80), "cf32_le", dataset="take 2.bin")
    samples, recording = opened(meta)
    assert np.array_equal(samples, FEW)
    assert "r.sigmf-data was not read" in recording.notes[0]
    assert tmp_path / "take 2.bin" in recording.files


def test_numbers_in_quotes(tmp_path):
    capture = {"core:sample_start": "0", "core:header_bytes": "3", "core:frequency": "433.92e6"}
    fields = {"sample_rate": " 2.4e6", "num_channels": "1", "trailing_bytes": "2"}
    meta = write_pair(tmp_path / "r", b"abc" + FEW.tobytes() + b"de", "cf32", [capture], **fields)
    samples, recording = opened(meta)
    assert np.array_equal(samples, FEW)
    assert (recording.sample_rate, recording.metadata.captures[0].frequency_hz) == (2.4e6, 433.92e6)


@pytest.mark.parametrize("name", ["a.sigmf-collection", "a.sigmf-meta", "a.json"])
def test_a_collection_is_named_with_its_recordings(tmp_path, name):
    (tmp_path / name).write_text(json.dumps({"collection": {"core:streams": [{"name": "left"}]}}))
    with pytest.raises(ValueError, match=r"is a SigMF collection.*left"):
        read_all(tmp_path / name)


def test_much_that_is_left_unread_is_noted(tmp_path):
    meta = write_pair(tmp_path / "r", FEW.tobytes(), "cf32_le", trailing_bytes=4000)
    assert "4,000 bytes" in opened(meta)[1].notes[0]
    write_pair(tmp_path / "r", FEW.tobytes(), "cf32_le")
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        archive.add(meta, "r.sigmf-meta")
        for name in ("r.sigmf-data", "orphan.sigmf-data"):
            archive.add(meta.with_suffix(".sigmf-data"), name)
    assert "8,000 bytes" in opened(tmp_path / "a.sigmf")[1].notes[0]
    (tmp_path / "two.wav").write_bytes(2 * wav_bytes(stored(FEW, "ci16_le")))
    assert "4,044 bytes" in opened(tmp_path / "two.wav")[1].notes[0]


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.wav", "r.cs16"])
def test_overruling_a_recording_is_a_warning_and_agreeing_is_not(tmp_path, name):
    data = stored(FEW, "ci16_le")
    write_pair(tmp_path / "r", data, "ci16_le", sample_rate=4e6)
    (tmp_path / "r.wav").write_bytes(wav_bytes(data))
    (tmp_path / "r.cs16").write_bytes(data)
    with pytest.warns(UserWarning, match="ci16_le, but is read as ci8"):
        assert len(read_all(tmp_path / name, datatype="ci8")) == 2 * len(FEW)
    if name != "r.cs16":
        with pytest.warns(UserWarning, match=r"4,000,000 .* 2,000,000"):
            assert opened(tmp_path / name, sample_rate=2e6)[1].sample_rate == 2e6
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read_all(tmp_path / name, datatype="sc16", sample_rate=4e6)


def test_names_inside_an_archive_are_never_unpacked_or_followed(tmp_path):
    (tmp_path / "in").mkdir()
    meta = write_pair(tmp_path / "in/r", FEW.tobytes(), "cf32_le")
    with tarfile.open(tmp_path / "in/up.sigmf", "w") as archive:
        archive.add(meta, "../out.sigmf-meta")
        archive.add(meta.with_suffix(".sigmf-data"), "../out.sigmf-data")
    assert np.array_equal(read_all(tmp_path / "in/up.sigmf"), FEW)
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
    link = tarfile.TarInfo("r.sigmf-data")
    link.type, link.linkname = tarfile.SYMTYPE, str(meta.with_suffix(".sigmf-data"))
    with tarfile.open(tmp_path / "link.sigmf", "w") as archive:
        archive.add(meta, "r.sigmf-meta")
        archive.addfile(link)
    with pytest.raises(ValueError, match="holds 0 recordings"):
        read_all(tmp_path / "link.sigmf")


def test_an_archive_header_that_claims_gigabytes_is_refused(tmp_path):
    claim = tarfile.TarInfo("x")
    claim.type, claim.size = tarfile.XHDTYPE, 7 << 30
    (tmp_path / "a.sigmf").write_bytes(claim.tobuf(tarfile.USTAR_FORMAT) + bytes(2048))
    with pytest.raises(ValueError, match="index is larger than the limit"):
        read_all(tmp_path / "a.sigmf")
