"""send, impair and receive as a user meets them: output, exit statuses, pipes and full disks."""

import json
import os
import pty
import resource
import signal
import subprocess
import sys
import termios
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import main
from support.recordings import random_file

PROGRAM = [sys.executable, "-m", "gnuradio.oddm_pce"]
STEP = oddm.BurstFormat().capacity - 24


def run(line):
    return main(line.split())


@pytest.fixture
def photo(here, capsys):
    data = random_file("photo.jpg", 3 * STEP - 100)
    assert run("send photo.jpg tx.sigmf-meta") == 0
    capsys.readouterr()
    return data


def test_the_three_commands_with_reports(photo, capsys):
    faults = "--channel eva --snr 12 --cfo 40e3 --clock-ppm 15 --delay 2ms"
    assert run(f"impair tx.sigmf-meta rx.sigmf-meta {faults}") == 0
    assert run("receive rx.sigmf-meta copy.jpg --json r.json --plot r.png") == 0
    assert Path("copy.jpg").read_bytes() == photo
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["burst", "0", "1", "2", "Read", "Wrote"]
    report = json.loads(Path("r.json").read_text())
    assert (report["format"], report["ok"]) == ("oddm-pce-receive/1", True)
    assert [burst["piece"]["offset"] for burst in report["bursts"]] == [0, STEP, 2 * STEP]
    for burst in report["bursts"]:
        assert burst["cfo_hz"] == pytest.approx(40e3, abs=450)
        assert burst["snr_db"] == pytest.approx(12, abs=3)
    assert report["bursts"][0]["time_s"] == pytest.approx(2e-3, abs=2e-5)
    assert matplotlib.image.imread("r.png").std() > 0.1


def test_every_fault_at_once(photo):
    faults = (
        "--channel paper --snr 20 --cfo -100k --clock-ppm -40 --dc 0 --gain -6 --iq-gain 0.3 "
        "--iq-phase 2 --linewidth 2 --gap 3ms --out-sample-rate 8M"
    )
    assert run(f"impair tx.sigmf-meta rx.CS8 {faults}") == 0
    assert run("receive rx.CS8 copy.jpg --sample-rate 8M --threads 2") == 0
    assert Path("copy.jpg").read_bytes() == photo


def test_an_incomplete_file_exits_1_and_lists_what_is_missing(photo, capsys):
    assert run("impair tx.sigmf-meta rx.cf32 --channel awgn --drop 100k:30k") == 0
    assert run("receive rx.cf32 copy.jpg --quiet") == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert f"missing bytes {STEP}-{2 * STEP - 1}" in printed.err
    assert [path.name for path in Path().glob("copy*")] == ["copy.jpg.partial"]


def test_finding_nothing_exits_1_and_says_what_was_assumed(photo, capsys):
    assert run("impair tx.sigmf-meta rx.cf32 --channel awgn --out-sample-rate 8M") == 0
    assert run("receive rx.cf32 copy.jpg") == 1
    assert "3.96 MS/s (assumed: --sample-rate" in capsys.readouterr().err
    assert not list(Path().glob("*copy*"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("send photo.jpg tx.sigmf-data", "exists already"),
        ("send absent.jpg new.cf32", "No such file"),
        ("send . new.cf32", "directory"),
        ("send photo.jpg photo.jpg --datatype cf32 --force", "named twice"),
        ("send photo.jpg new.sigmf --repeat 20000", "limited to 50,000"),
        ("send tx.sigmf-meta photo.jpg", "no known extension"),
        ("impair tx.sigmf-meta tx.sigmf-data --force", "named twice"),
        ("impair tx.sigmf-meta new.cf32 --drop 5", "START:COUNT"),
        ("receive tx.sigmf-meta photo.jpg", "exists already"),
        ("receive tx.sigmf-meta tx.sigmf-data --force", "named twice"),
        ("receive tx.sigmf-meta new --json new", "named twice"),
        ("receive tx.sigmf-meta - --json -", "only one output"),
        ("receive tx.sigmf-meta new --plot new.doc", "png, svg, pdf"),
        ("receive tx.sigmf-meta new --sample-rate 48k", "--sample-rate"),
        ("receive tx.sigmf-meta absent/new", "no such folder"),
        ("receive photo.jpg new", "--datatype"),
        ("receive tx.sigmf-meta new --json new.csv", "not written as .csv"),
        ("receive tx.sigmf-meta new --variable x", "leave --variable out"),
        ("send photo.jpg new.cs16 --level 2047", "from -120 to 0"),
    ],
)
def test_a_mistake_exits_2_and_changes_nothing(photo, capsys, line, message):
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    assert run(line) == 2
    assert message in capsys.readouterr().err
    assert {path: path.stat().st_mtime_ns for path in Path().iterdir()} == before


def test_a_pipeline_from_stdin_to_stdout(photo):
    data = photo
    for line in ("send - - --datatype cs16", "impair - - --datatype cs16 --snr 20", "receive - -"):
        command = [*PROGRAM, *line.split()]
        data = subprocess.run(command, input=data, capture_output=True, check=True).stdout
    assert data == photo


def test_a_closed_pipe_is_one_line_of_error(photo):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*PROGRAM, "send", "photo.jpg", "-"], **pipes) as process:
        process.stdout.read(100)
        process.stdout.close()
        (line,) = process.stderr.read().splitlines()
    assert process.returncode == 2
    assert b"closed by its reader" in line


@pytest.mark.parametrize(
    "line",
    [
        "send photo.jpg new.sigmf-meta",
        "impair tx.sigmf-meta new.wav",
        "receive tx.sigmf-meta new --json new.json",
    ],
)
def test_a_disk_that_fills_leaves_nothing(photo, capsys, line):
    before = set(Path().iterdir())
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        status = run(line)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2
    assert "File too large" in capsys.readouterr().err
    assert set(Path().iterdir()) == before


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_keeps_what_has_arrived(photo):
    samples = np.fromfile("tx.sigmf-data", np.complex64)
    ours, theirs = pty.openpty()
    getattr(termios, "tcsetwinsize", lambda *_: None)(theirs, (24, 100))
    command = [*PROGRAM, "receive", "-", "copy.jpg"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs) as process:
        process.stdin.write(samples[: len(samples) * 3 // 5].tobytes())
        process.stdin.flush()
        shown = b""
        while b" ok" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
    os.close(ours)
    os.close(theirs)
    assert b"S/s]" in shown
    assert process.returncode == 1
    assert Path("copy.jpg.partial").read_bytes()[:STEP] == photo[:STEP]
