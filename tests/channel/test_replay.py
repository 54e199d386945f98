"""A replayed response against the channel's equation, in every layout."""

import json
import pickle

import h5py
import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.channel import measured
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

RATE, KNOTS, CARRIER = 8000.0, 100.0, 12e3
FRAME = oddm.Frame(code=None, delay_bins=48, data_rows=28, doppler_bins=32)
DELAYS, GAINS, HERTZ = np.array([0, 5, 22]), np.array([0.8, 0.5j, -0.3]), np.array([3, -7, 11])
TONES = np.array([-0.31, -0.07, 0.12, 0.27]) * RATE


def response(times=100):
    """At two taps a symbol."""
    h = np.zeros((times, 30), complex)
    h[:, DELAYS] = GAINS * np.exp(2j * np.pi * np.outer(np.arange(times) / KNOTS, HERTZ))
    return h


def signal(seconds):
    return np.exp(2j * np.pi * seconds[..., None] * TONES).sum(axis=-1)


def expected(seconds, start=0.0, compression=0.0):
    gains = GAINS * np.exp(2j * np.pi * np.outer(start + seconds * (1 + compression), HERTZ))
    echoes = signal(seconds[:, None] * (1 + compression) - DELAYS / (2 * RATE))
    turn = np.exp(2j * np.pi * CARRIER * compression * (start + seconds))
    return np.sum(gains * echoes, axis=1) * turn


def error_db(found, wanted):
    inner = slice(60, -60)
    return 10 * np.log10(np.mean(abs(found - wanted)[inner] ** 2) / np.mean(abs(wanted) ** 2))


def channel(source, frame=FRAME, **options):
    return oddm.Channel(source, frame, **{"sample_rate": RATE, "normalise": False} | options)


def watermark(speed=0.0):
    return {"h": response(), "fs_t": KNOTS, "fs_tau": 2 * RATE, "fc": CARRIER, "V0": speed}


def write_watermark(folder, compression):
    savemat(folder / "h.mat", watermark(-1500 * compression))
    return folder / "h.mat", {}


def write_uwa(folder, compression):
    with h5py.File(folder / "h.mat", "w", userblock_size=512) as file:
        h = response()[:, None]
        file["h_hat"] = np.rec.fromarrays([h.real, h.imag], names="real,imag")
        for name, value in {"fs_time": KNOTS, "fs_delay": 2 * RATE, "fc": CARRIER}.items():
            file[f"params/{name}"] = [[value]]
        file["phi_hat"] = 2 * np.pi * CARRIER * compression * np.arange(16000)[:, None] / (2 * RATE)
    return folder / "h.mat", {}


def write_npy(folder, _):
    np.save(folder / "h.npy", response())
    return str(folder / "h.npy"), {"time_rate_hz": KNOTS, "delay_rate_hz": 2 * RATE}


def write_sionna(folder, _):
    a = np.append(response()[:, DELAYS].T, np.zeros((1, 100)), axis=0).reshape(1, 1, 1, 1, 1, 4, -1)
    np.savez(folder / "h.npz", a=a, tau=np.append(DELAYS / (2 * RATE), -1).reshape(1, 1, 1, 4))
    return folder / "h.npz", {"time_rate_hz": KNOTS}


@pytest.mark.parametrize(
    ("write", "compression"),
    [
        (write_npy, 0),
        (write_sionna, 0),
        (write_watermark, 0),
        (write_watermark, -1e-3),
        (write_uwa, 1e-3),
    ],
)
def test_frames_and_streams_meet_the_response(tmp_path, write, compression):
    source, options = write(tmp_path, compression)
    replayed = channel(source, **options)
    seconds = np.arange(FRAME.samples) / RATE
    for index in (0, 3):
        wanted = expected(seconds, index * FRAME.samples / RATE, compression)
        assert error_db(replayed.apply(signal(seconds), index), wanted) < -40
        assert error_db(replayed.paths(index).taps().apply(signal(seconds))[0], wanted) < -40
    stream, seconds = replayed.stream(), np.arange(7000) / RATE
    heard = stream.push(signal(seconds))[stream.latency :]
    assert error_db(heard, expected(seconds, 0, compression)[: len(heard)]) < -40


@pytest.mark.filterwarnings("ignore:the response lasts")
@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 3000), max_size=4), st.sampled_from([0, 2]), st.sampled_from([1, 4]))
def test_a_stream_loops_however_it_is_cut(cuts, speed, faster):
    source = watermark(speed) | {"h": response(15 * faster), "fs_t": KNOTS * faster}
    sent, replayed = signal(np.arange(3000) / RATE), channel(source, None)
    stream = replayed.stream()
    cut = np.concatenate([stream.push(piece) for piece in np.split(sent, sorted(cuts))])
    assert np.allclose(cut, replayed.stream().push(sent), atol=1e-4)
    assert np.std(cut[-500:]) > 1


def test_it_is_normalised_as_a_whole_and_a_batch_takes_turns():
    a = np.reshape([3, 1j], (2, 1, 1, 1, 1, 1, 1))
    replayed = channel({"a": a, "tau": np.zeros((2, 1, 1, 1))}, normalise=True)
    gains = [replayed.apply(np.ones(FRAME.samples), index)[99] for index in range(3)]
    assert gains == pytest.approx(np.array([3, 1j, 3]) / np.sqrt(5), abs=1e-5)


def test_a_response_beyond_the_guard_is_refused_with_the_window_that_fits():
    late = watermark() | {"h": np.pad(response(), ((0, 0), (160, 0)))}
    with pytest.raises(ValueError, match=r"--delay-window 0.01:0.0124\d+ keeps 100.0%"):
        channel(late)
    kept = channel(late, delay_window_s=(0.01, 0.0124))
    sent = signal(np.arange(FRAME.samples) / RATE)
    assert np.allclose(kept.apply(sent), channel(watermark()).apply(sent), atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"h": response(10)}, {}, "the response only 0.1 s"),
        ({"h": response() * np.nan}, {}, "NaN"),
        ({"h": response() * 0}, {}, "all zeros"),
        ({"fs_t": None}, {}, "give time_rate_hz"),
        ({}, {"speed_kmh": 3}, "leave speed_kmh out"),
        ({}, {"antennas": 2}, "the response has 1"),
    ],
)
def test_what_cannot_be_replayed_is_refused(changes, options, message):
    arrays = {key: value for key, value in (watermark() | changes).items() if value is not None}
    with pytest.raises(ValueError, match=message):
        channel(arrays, **options)


def test_a_damaged_file_is_named(tmp_path):
    path, _ = write_watermark(tmp_path, 0)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ValueError, match=r"h\.mat cannot be read"):
        channel(path)


@pytest.mark.parametrize("most", [0, 1 << 25])
def test_it_reaches_another_process(tmp_path, monkeypatch, most):
    monkeypatch.setattr(measured, "_MOST_PICKLED_BYTES", most)
    replayed = channel(write_watermark(tmp_path, 1e-4)[0])
    packed = pickle.dumps(replayed)
    measured._in_use.clear()
    assert pickle.loads(packed).paths(2) == replayed.paths(2)
    assert oddm.Channel(frame=FRAME, **json.loads(json.dumps(replayed.settings()))) == replayed


@pytest.mark.filterwarnings("ignore:with continuous fading")
def test_results_resume_only_on_the_same_data_and_open_without_it(tmp_path):
    def run(**options):
        options = {"max_frames": 2, "jobs": 1, "out": tmp_path / "run.json"} | options
        return oddm.simulate(oddm.Receiver(FRAME), channel(tmp_path / "h.mat"), [5], **options)

    write_watermark(tmp_path, 0)
    run()
    run(max_frames=3, extend=True)
    with pytest.raises(ValueError, match="importance sampling needs Rayleigh"):
        run(importance=True, out=None)
    write_watermark(tmp_path, 1e-4)
    with pytest.raises(ValueError, match="digest"):
        run()
    (tmp_path / "h.mat").unlink()
    measured._in_use.clear()
    assert oddm.load_run(tmp_path / "run.json").complete
