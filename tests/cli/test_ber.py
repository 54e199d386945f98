import json
import os
import re
import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli import options
from gnuradio.oddm_pce.cli.main import main
from gnuradio.oddm_pce.simulation.driver import Driver
from support.small_link import ODDM_PCE, SMALL_FLAGS

LONG = ["ber", *SMALL_FLAGS, "--snr", "6,9", "--frame-errors", "0", "--max-frames", "700"]


def ber(path, *flags):
    assert main(["ber", *SMALL_FLAGS, "--jobs", "1", "--out", str(path), *flags]) == 0
    return json.loads(path.read_text())


def frames_in(path):
    return sum(p["frames"] for p in json.loads(path.read_text())["points"]) if path.exists() else 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_flags_take_what_people_type(tmp_path, capsys):
    flags = "--modulation QPSK --snr -3:0.5:-2 --Max_Frames 1e1 --symbol-rate 1.98M --detector MRC"
    document = ber(tmp_path / "run.json", *flags.split(), "--all-passes")
    (receiver,) = document["config"]["receivers"]
    assert (receiver["frame"]["modulation"], receiver["receiver"]["detector"]) == ("4qam", "mrc")
    assert [(p["snr_db"], p["frames"]) for p in document["points"]] == [
        (-3, 10),
        (-2.5, 10),
        (-2, 10),
    ]
    assert f"{document['points'][1]['ber'][2]:.2e}" in capsys.readouterr().out.splitlines()[7]


def test_snrs_may_have_spaces_between_them_and_results_may_go_to_stdout(capsys):
    flags = ["--snr", "-4:-3", "-1", "2,3", "--max-frames", "1", "--jobs", "1", "--out", "-"]
    assert main(["ber", *SMALL_FLAGS, *flags]) == 0
    assert json.loads(capsys.readouterr().out)["config"]["snr_db"] == [-4, -3, -1, 2, 3]


def test_the_progress_bar_shows_the_time_left(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    wait = Driver.wait
    monkeypatch.setattr(Driver, "wait", lambda self: time.sleep(0.21) or wait(self))
    flags = [flag for flag in SMALL_FLAGS if flag != "--quiet"]
    assert main(["ber", *flags, "--snr", "40", "--max-frames", "4", "--jobs", "1"]) == 0
    assert re.search(r"1/4 \[\d\d:\d\d<\d\d:\d\d", capsys.readouterr().err)


def test_every_setting_has_a_flag():
    frame = oddm.Frame()
    pulse_shaped_only = {"samples_per_symbol"}
    for table, made in [
        (options.FRAME_OPTIONS, frame),
        (options.CHANNEL_OPTIONS, oddm.Channel(frame=frame)),
        (options.RECEIVER_OPTIONS, oddm.Receiver(frame)),
    ]:
        assert made.settings().keys() - pulse_shaped_only <= {option.keyword for option in table}


def test_compare_changes_only_what_it_names(tmp_path, capsys):
    document = ber(
        tmp_path / "run.json",
        *["--snr", "0,8", "--max-frames", "40", "--iterations", "20", "--at-ber", "0.05"],
        *["--compare", "mrc", "--compare", "refine=no", "--compare", "scheme=sce, code=nr-640-1/2"],
    )
    receivers = document["config"]["receivers"]
    assert [one["label"] for one in receivers] == [
        "pce full-mmse refine=True",
        "pce mrc",
        "pce full-mmse refine=False",
        "sce full-mmse",
    ]
    assert {one["receiver"]["iterations"] for one in receivers} == {20}
    needed = oddm.load_run(tmp_path / "run.json").snr_at(0.05, "sce full-mmse")
    assert f" {needed.value:.2f} " in capsys.readouterr().out.splitlines()[-2]


@pytest.mark.parametrize("flags", [[], ["--antennas", "2", "--compare", "mrc"]])
def test_the_flowgraph_gives_the_same_counts(tmp_path, flags):
    flags = [*flags, "--snr", "2", "--frame-errors", "6", "--seed", "7"]
    through_blocks = ber(tmp_path / "blocks.json", *flags, "--flowgraph")
    assert through_blocks == ber(tmp_path / "arrays.json", *flags)


def test_an_estimated_channel_decodes_at_high_snr_and_not_at_low(tmp_path):
    flags = [
        "--csi",
        "estimated",
        "--snr",
        "-5,20",
        "--max-frames",
        "2",
        "--jobs",
        "1",
        "--quiet",
        "--out",
    ]
    assert main(["ber", *flags, str(tmp_path / "run.json")]) == 0
    curve = oddm.load_run(tmp_path / "run.json").curve()
    assert curve.fer.tolist() == [1, 0]
    assert curve.ebn0_db - curve.snr_db == pytest.approx(oddm.Frame(pilot=True).pilot_energy_db)


def test_plot_export_and_replay_read_the_results(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = ber(tmp_path / "run.json", "--snr", "1,3", "--ebn0", "--frame-errors", "1")
    for command, name, start in [("plot", "a.png", b"\x89PNG"), ("plot", "a.pdf", b"%PDF"),
                                 ("export", "a.csv", b"receiver,pass")]:  # fmt: skip
        assert main([command, "run.json", "--out", name]) == 0
        assert (tmp_path / name).read_bytes().startswith(start)
        assert main([command, "run.json", "--out", name]) == 2
    assert b"Type3" not in (tmp_path / "a.pdf").read_bytes()
    capsys.readouterr()
    assert main(["replay", "run.json", "--snr", "1", "--out", "frame.npz"]) == 0
    point, saved = document["points"][0], np.load("frame.npz")
    assert capsys.readouterr().out.startswith(f"frame {point['frames'] - 1} ")
    assert np.sum(saved["bits"] != saved["decoded"]) == point["bit_errors"][-1]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("undisturbed") / "run.json"
    assert main([*LONG, "--jobs", "1", "--out", str(path)]) == 0
    return path.read_text()


def test_ctrl_c_and_kill_9_resume_to_the_same_file(tmp_path, undisturbed):
    path = tmp_path / "run.json"
    # One frame every 10 ms, so that the signals fall mid-run on a machine of any speed.
    slowed = (
        "import sys, time; from gnuradio.oddm_pce.cli.main import main;"
        "from gnuradio.oddm_pce.simulation import driver;"
        "driver.TASK_SECONDS, wait = 1e-9, driver.Driver.wait;"
        "driver.Driver.wait = lambda self: time.sleep(0.01) or wait(self);"
        "sys.exit(main())"
    )
    for kill, status in [
        (lambda p: os.killpg(p.pid, signal.SIGINT), 130),
        (subprocess.Popen.kill, -9),
    ]:
        before = frames_in(path)
        command = [ODDM_PCE[0], "-c", slowed, *LONG, "--jobs", "2", "--out", str(path)]
        process = subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, start_new_session=True
        )
        wait_until(lambda: frames_in(path) > before + 20)  # noqa: B023
        kill(process)
        # The workers share this pipe, so it ends only when they too have gone.
        errors = process.communicate(timeout=60)[1]
        assert process.returncode == status, errors
        assert "Traceback" not in errors
        assert status != 130 or "the same command resumes" in errors
        assert not oddm.load_run(path).complete
    assert main([*LONG, "--jobs", "1", "--out", str(path)]) == 0
    assert path.read_text() == undisturbed


def test_a_cluster_that_loses_a_worker_gives_the_same_file(tmp_path, undisturbed, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("gnuradio.oddm_pce.simulation.driver.TASK_SECONDS", 0.005)
    path = tmp_path / "run.json"
    local = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**local) as cluster, cluster.get_client() as client:
        address = cluster.scheduler_address
        worker = [ODDM_PCE[0], "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        worker += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        worker += ["--local-directory", str(tmp_path)]
        workers = [subprocess.Popen([*worker, "--name", name]) for name in "ab"]
        done = {"a": 0, "b": 0}

        class KillMidRun(distributed.SchedulerPlugin):
            def transition(self, key, start, finish, *args, **details):
                if (start, finish) == ("processing", "memory"):
                    name = cluster.scheduler.workers[details["worker"]].name
                    done[name] += 1
                    if done["a"] == 3:
                        workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=120)
            cluster.scheduler.add_plugin(KillMidRun())
            assert main([*LONG, "--scheduler", address, "--out", str(path)]) == 0
            assert [process.poll() for process in workers] == [-9, None]
        finally:
            for process in workers:
                process.kill()
                process.wait()
    assert done["b"] > done["a"] + 5
    assert path.read_text() == undisturbed


def test_a_full_disk_leaves_no_file_that_looks_complete(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))

    path = tmp_path / "run.json"
    command = [*ODDM_PCE, "ber", *SMALL_FLAGS, "--snr", "1:4", "--max-frames", "2", "--jobs", "1"]
    done = subprocess.run(
        [*command, "--out", path], capture_output=True, text=True, preexec_fn=limit
    )
    assert (done.returncode, done.stderr) == (2, f"oddm-pce: error: {path}: File too large\n")
    assert list(tmp_path.iterdir()) == [path]
    assert not oddm.load_run(path).complete
