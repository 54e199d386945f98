"""The user's own code runs in a simulation, and its results pass for no other's."""

import functools
import json
import threading
import types

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import main
from gnuradio.oddm_pce.simulation.fingerprint import Fingerprint
from support.own_parts import blind, flat
from support.small_link import SMALL_FRAME

FRAME = oddm.Frame(**SMALL_FRAME)
AWGN = oddm.Channel("awgn", FRAME)
RAYLEIGH = oddm.Channel(oddm.Profile((0,), (0,), "symbols", (), "uniform", speed_kmh=0), FRAME)
SHORT = {"frame_errors": None, "max_frames": 6}


def notebook(source):
    """The names of a cell that has been run: code with no file, in no module."""
    names = {"__name__": "__main__", "oddm": oddm, "np": np, "flat": flat}
    exec(source, names)
    return types.SimpleNamespace(**names)


class Noisier(oddm.Receiver):
    def __init__(self, frame, extra):
        super().__init__(frame, "mrc")
        self.extra = extra

    def receive(self, received, paths, noise_variance):
        return super().receive(oddm.add_noise(received, self.extra, 9, 0), paths, noise_variance)


def stock_link(frame, channel, settings, snr_db, first, count):
    receiver, noise = oddm.Receiver(frame, **settings), oddm.noise_variance(snr_db)
    for index in range(first, first + count):
        sent = oddm.Transmitter(frame).transmit(oddm.frame_bits(0, index, frame.info_bits))
        yield receiver.receive(channel.apply(sent, index, snr_db), channel.paths(index), noise)


def test_own_code_runs_here_and_on_workers():
    cell = notebook("SIGN = -1\ndef wrong(p):\n    x, v = flat(p)\n    return SIGN * x, v")
    receivers = [oddm.Receiver(FRAME), Noisier(FRAME, 2), oddm.Receiver(FRAME, cell.wrong)]
    receivers.append(oddm.Receiver(FRAME, flat, csi=blind))
    here, there = (oddm.simulate(receivers, AWGN, 8, jobs=jobs, **SHORT) for jobs in (1, 2))
    assert here.points == there.points
    assert [here.curve(one).fer[0] for one in range(4)] == [0, 1, 1, 0]
    assert here.labels[1].endswith("Noisier pce mrc") and here.labels[2] == "pce wrong"


def test_own_code_runs_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    receiver = oddm.Receiver(FRAME, notebook("def mine(p): return flat(p)").mine)
    options = {"processes": False, "dashboard_address": None, "n_workers": 1}
    with distributed.LocalCluster(**options) as cluster:
        there = oddm.simulate(receiver, AWGN, 1, scheduler=cluster.scheduler_address, **SHORT)
    assert there.points == oddm.simulate(receiver, AWGN, 1, jobs=1, **SHORT).points


def test_importance_sampling_opens_again_without_running_code(tmp_path):
    calls, path = [], tmp_path / "run.json"

    def counted(problem):
        calls.append(1)
        return flat(problem)

    receivers = [oddm.Receiver(FRAME, counted), oddm.Receiver(FRAME, "mrc")]
    again = functools.partial(
        oddm.simulate,
        receivers,
        RAYLEIGH,
        [10, 20],
        importance=True,
        frame_errors=25,
        jobs=1,
        out=path,
    )
    run, made = again(), len(calls)
    assert run.curve(0).ber == pytest.approx(
        run.curve(1).ber, rel=0.05
    )  # one path: the same filter
    stored = oddm.load_run(path)
    assert stored.snr_at(1e-2) == run.snr_at(1e-2)
    with pytest.raises(ValueError, match=r"own code \(\S*counted\)"):
        oddm.replay(stored, 0)
    with pytest.raises(ValueError, match="own code"):
        oddm.predict_run(stored)
    assert len(calls) == made
    oddm.replay(again(), 0)
    assert len(calls) > made


def scaled(problem, factor=1):
    symbols, variance = flat(problem)
    return symbols, factor * variance


RUNS = {
    "stock": lambda: {"receivers": oddm.Receiver(FRAME, "mrc")},
    "subclass": lambda: {"receivers": Noisier(FRAME, 1)},
    "its attribute": lambda: {"receivers": Noisier(FRAME, 2)},
    "link": lambda: {"receivers": oddm.Receiver(FRAME, "mrc"), "link": stock_link},
    "function": lambda: {"receivers": oddm.Receiver(FRAME, scaled)},
    "its argument": lambda: {
        "receivers": oddm.Receiver(FRAME, functools.partial(scaled, factor=2))
    },
    "named as ours": lambda: {
        "receivers": oddm.Receiver(FRAME, notebook("def mrc(p): return flat(p)").mrc)
    },
    "estimator": lambda: {"receivers": oddm.Receiver(FRAME, "mrc", csi=blind)},
}


@pytest.mark.parametrize("made", RUNS)
def test_a_results_file_resumes_for_its_own_receiver_alone(made, tmp_path):
    def run(name, **more):
        given = RUNS[name]()
        given["receivers"] = {"mine": given["receivers"]}
        out = tmp_path / "run.json"
        return oddm.simulate(**given, channel=AWGN, snr_db=3, jobs=1, out=out, **SHORT | more)

    run(made)
    for other in RUNS.keys() - {made}:
        with pytest.raises(ValueError, match="was made with"):
            run(other)
    assert run(made, max_frames=8, extend=True).points[0]["frames"] == 8


CELL = """
GAIN, TABLE, OPTIONS, seen, cache, count = 2, np.ones(3), {"k": 1}, [], {}, 0
def helper(x): return x + 1
class Mine:
    calls, limit = 0, 5
    def detect(self, row, scale=3):
        global count
        count += 1
        Mine.calls += 1
        seen.append(row)
        cache[row] = 0
        return helper(GAIN) * TABLE * OPTIONS["k"] * scale * self.limit
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 2,", "= 4,"),
        ("ones", "zeros"),
        (": 1}", ": 2}"),
        ("x + 1", "x - 1"),
        ("e=3", "e=4"),
        ("0, 5", "0, 6"),
    ],
)
def test_the_digest_follows_code_and_settings_but_not_state(old, new):
    cell = notebook(CELL)
    digest = Fingerprint(cell.Mine).digest
    cell.Mine().detect(7)
    assert (
        Fingerprint(cell.Mine).digest
        == Fingerprint(notebook(f"\n# note{CELL}").Mine).digest
        == digest
    )
    assert Fingerprint(notebook(CELL.replace(old, new)).Mine).digest != digest


def test_what_would_not_run_is_refused():
    with pytest.raises(ValueError, match="Noisier would not run"):
        oddm.simulate(Noisier(FRAME, 1), AWGN, 3, link=stock_link)
    with pytest.raises(ValueError, match=r"cannot model \S*Noisier"):
        oddm.predict_frame(Noisier(FRAME, 1), AWGN.paths(0), 1)
    locked = Noisier(FRAME, 1)
    locked.lock = threading.Lock()
    with pytest.raises(ValueError, match="jobs=1"):
        oddm.simulate(locked, AWGN, 3, jobs=2)


SOURCE = """
from gnuradio import oddm_pce as oddm
from neighbour_of_mine import BAD

def plain(problem):
    if abs(problem.received[0, 0]) > BAD:
        raise RuntimeError("too loud")
    grid = oddm.demodulate(problem.frame, problem.received[0])
    return oddm.remove_guard_rows(problem.frame, grid).reshape(problem.means.shape), 0.5
"""


def test_the_command_line_runs_a_function_from_a_file(tmp_path, capsys):
    (tmp_path / "my detector.py").write_text(SOURCE, "utf-8-sig", newline="\r\n")
    (tmp_path / "neighbour_of_mine.py").write_text("BAD = 3")
    (tmp_path / "broken.py").write_text("\nimport nothing_of_this_name")
    words = ["ber", "--code", "nr-128-1/2", "--delay-bins", "8", "--data-rows", "5", "--quiet"]
    words += ["--channel", "awgn", "--max-frames", "30", "--jobs", "1", "--out", "-"]
    file = tmp_path / "my detector.py"
    assert main([*words, "--snr", "9", "--compare", f"detector={file}:plain"]) == 0
    assert json.loads(capsys.readouterr().out)["points"][1]["ber"] == [0, 0, 0]
    for detector, says in [
        (f"{file}:plain", "plain raised RuntimeError at my detector.py, line 7: too loud"),
        (f"{file}:other", "it defines plain"),
        (file, "FILE.py:NAME"),
        (f"{tmp_path}/absent.py:plain", "No such file"),
        (f"{tmp_path}/broken.py:plain", "line 2, raised ModuleNotFoundError"),
    ]:
        assert main([*words, "--snr", "-10", "--detector", detector]) == 2
        assert says in capsys.readouterr().err
