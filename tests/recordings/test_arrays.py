"""Samples that NumPy, SciPy and h5py saved, in the shapes and types that people use."""

import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.oddm_pce.recordings import arrays, open_recording
from support.recordings import opened, read_all

PAIRS = np.random.default_rng(3).integers(-128, 128, (701, 2))
SAMPLES = (PAIRS @ [1, 1j] / 128).astype(np.complex64)
LAYOUTS = {
    "vector": SAMPLES,
    "row": SAMPLES[None].astype(complex),
    "column": SAMPLES[:, None],
    "pairs": PAIRS / 128,
    "two rows": PAIRS.T.copy() / 128,
    "fortran": np.asfortranarray(PAIRS / 128, np.float32),
    "int16": (PAIRS * 256).astype(np.int16),
    "uint8": (PAIRS + 128).astype(np.uint8).T,
    "channels": np.stack([SAMPLES, -SAMPLES, 0 * SAMPLES], axis=1),
    "channel rows": np.stack([SAMPLES, -SAMPLES, 0 * SAMPLES]),
}


def save_7_3(path, variables):
    """As MATLAB does: after a header of its own, transposed, and complex numbers as records."""

    def store(group, variables):
        for name, value in variables.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
                continue
            array = np.atleast_2d(value).T
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            group.create_dataset(name, data=array, compression="gzip", compression_opts=1)

    with h5py.File(path, "w", userblock_size=512) as file:
        store(file, variables)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "4.mat": lambda path, variables: scipy.io.savemat(path, variables, format="4"),
    "6.mat": scipy.io.savemat,
    "7.mat": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "7.3.mat": save_7_3,
    "plain.npz": lambda path, variables: np.savez(path, **variables),
    "packed.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "a.npy": lambda path, variables: np.save(path, variables["rx"]),
}


@pytest.fixture
def saved(tmp_path):
    def save(name, **variables):
        SAVERS[name](tmp_path / name, variables)
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_every_format(saved, monkeypatch, name, layout):
    monkeypatch.setattr(arrays, "BLOCK_BYTES", 800)
    samples, recording = opened(saved(name, rx=LAYOUTS[layout], Fs=2.4e6, taps=[1j, 2, 3]))
    assert np.array_equal(samples, SAMPLES)
    assert recording.sample_rate == (None if name == "a.npy" else 2.4e6)
    assert len(recording.notes) == layout.startswith("channel")


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES.astype(">c16"),
        (PAIRS / 128).astype(np.float16),
        PAIRS.astype(np.int8).view([("re", "i1"), ("im", "i1")]),
        SAMPLES[None, :, None],
    ],
)
def test_numpys_other_types(saved, array):
    assert np.array_equal(read_all(saved("a.npy", rx=array)), SAMPLES)


def test_integers_of_64_bits_are_not_scaled(saved):
    assert np.array_equal(read_all(saved("a.npy", rx=PAIRS)), 128 * SAMPLES)


@pytest.mark.parametrize("name", ["6.mat", "7.mat", "7.3.mat"])
def test_structs_and_the_choice_among_them(saved, name):
    rx = {"iq": SAMPLES, "sample_rate": np.int32(10**6), "centerFrequency": 868e6}
    path = saved(name, tx={"iq": -SAMPLES, "fs": 4e6}, run={"rx": rx})
    with pytest.raises(ValueError, match=r"several arrays.*run\.rx\.iq.*--variable"):
        read_all(path)
    with pytest.raises(ValueError, match=r"no array named 'rx'.*tx\.iq"):
        read_all(path, variable="rx")
    samples, recording = opened(path, variable="run.rx.iq")
    assert np.array_equal(samples, SAMPLES)
    assert (recording.sample_rate, recording.metadata.captures[0].frequency_hz) == (1e6, 868e6)


def test_i_and_q_apart_a_period_and_an_array_that_is_left(saved):
    variables = {"I": SAMPLES.real, "Q": SAMPLES.imag, "t": np.arange(701.0), "note": "text"}
    samples, recording = opened(saved("7.mat", XDelta=2.0**-20, **variables))
    assert np.array_equal(samples, SAMPLES)
    assert recording.sample_rate == 2**20
    assert "and not t;" in recording.notes[0]


def test_rates_that_disagree_are_not_used(saved):
    _, recording = opened(saved("6.mat", rx=SAMPLES, fs=1e6, Fs=2e6))
    assert recording.sample_rate is None
    assert "2e+06 from Fs" in recording.notes[0]


def test_a_real_vector_needs_the_users_word(saved):
    path = saved("6.mat", rx=PAIRS.astype(np.int8).ravel(), gain=1j)
    with pytest.raises(ValueError, match=r"rx in .* is real.*--datatype"):
        read_all(path)
    assert np.array_equal(read_all(path, datatype="ci8"), SAMPLES)


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.array([{}]), "Python objects"), (np.ones((70, 80), complex), "at most 64 channels")],
)
def test_an_array_that_is_not_samples_is_refused(saved, array, message):
    with pytest.raises(ValueError, match=message):
        read_all(saved("a.npy", rx=array))


def test_a_file_that_is_cut_or_has_more_arrays_after_the_first_says_so(saved):
    path = saved("a.npy", rx=SAMPLES)
    data = path.read_bytes()
    path.write_bytes(data[:-80])
    samples, recording = opened(path)
    assert np.array_equal(samples, SAMPLES[:-10])
    assert "80 bytes before" in recording.notes[0]
    path.write_bytes(2 * data)
    assert "follow its first array" in opened(path)[1].notes[0]


def test_hdf5_never_leads_to_another_file(tmp_path):
    SAMPLES.tofile(tmp_path / "other")
    save_7_3(tmp_path / "other.mat", {"rx": SAMPLES})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (701,), "c8", external=[(tmp_path / "other", 0, 8 * 701)])
        file["y"] = h5py.ExternalLink(tmp_path / "other.mat", "rx")
    with pytest.raises(ValueError, match="no array of numbers"):
        read_all(tmp_path / "a.h5")


@pytest.mark.parametrize("name", SAVERS)
def test_memory_does_not_grow_with_the_file(saved, name):
    path = saved(name, rx=np.zeros((2, 1_000_000)))
    tracemalloc.start()
    with open_recording(path) as recording:
        count = sum(map(len, recording))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < 6e6) == (1_000_000, True)
