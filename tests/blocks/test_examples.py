"""The examples, as a user runs them."""

import os
import re
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from support.flowgraphs import listen, messages, run, until
from support.grc import ROOT, imported
from support.links import array_link, random_bits, small_frame

EXAMPLES = ROOT / "examples"
SCRIPT = EXAMPLES / "pce_sdf_loopback.py"
SMALL = ["--code", "nr-128-1/2", "--delay-bins", "40", "--data-rows", "20"]

# Moves the sliders of the Qt example, and leaves once each has had its effect.
LIVE = """
import os, time
from PyQt5 import Qt
from live_loopback import live_loopback

application = Qt.QApplication([])
window = live_loopback()
window.start()
window.set_snr_db(-5)
window.set_speed_kmh(500)
while window.counter.frame_errors < 2 or not window.picture.nitems_read(0):
    application.processEvents()
    time.sleep(0.01)
window.stop()
window.wait()
print(round(window.channel.channel.max_doppler_hz), window.receiver.error, flush=True)
os._exit(0)
"""


def python(*words, **options):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The folder into which grcc has compiled every flowgraph."""
    folder = tmp_path_factory.mktemp("grcc")
    environment = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc")}
    flowgraphs = sorted(EXAMPLES.glob("*.grc"))
    done = subprocess.run(
        ["grcc", "-o", folder, *flowgraphs], env=environment, capture_output=True, text=True
    )
    assert len(list(folder.glob("*.py"))) == len(flowgraphs), done.stdout + done.stderr
    return folder


def top_block(compiled, name, **parameters):
    return getattr(imported(compiled / f"{name}.py"), name)(**parameters)


def test_generating_beside_the_examples_overwrites_none_of_them(compiled):
    assert not (compiled / SCRIPT.name).exists()


def test_the_loopback_flowgraph_prints_the_array_apis_count(compiled):
    frame = oddm.Frame()
    receptions = array_link(frame, oddm.Channel(frame=frame, seed=3), 3, 4)
    wrong = np.sum(np.ravel([r.bits for r in receptions]) != random_bits(frame, 4, 3))
    done = python(
        compiled / "pce_sdf_loopback_flowgraph.py", "--snr-db=3", "--frames=4", "--seed=3"
    )
    assert wrong > 0
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(f"4 frames: {wrong} bit errors")


def test_the_pulse_shaped_flowgraph_has_no_errors(compiled):
    flowgraph = top_block(compiled, "pulse_shaped_loopback", frames=3, snr_db=30)
    run(flowgraph)
    assert (flowgraph.counter.frames, flowgraph.counter.bit_errors) == (3, 0)


def test_the_ldpc_flowgraph_has_the_codes_error_rate(compiled):
    flowgraph = top_block(compiled, "ldpc_only", words=1000, snr_db=1.5)
    run(flowgraph)
    assert flowgraph.counter.frames == 1000
    # On arrays: 0.053 with exact LLRs, and 0.145 with the unsquared distances of GNU Radio 3.10.5's
    # soft decoder. With a wrong scale it is near 1.
    assert 0.03 < flowgraph.counter.fer < 0.18


def test_packets_written_to_a_file_are_read_back(compiled, tmp_path):
    path = str(tmp_path / "air.cf32")
    sender = top_block(compiled, "burst_to_file", path=path, packets=2)
    run(sender)
    reader = top_block(compiled, "burst_from_file", path=path)
    packets = listen(reader, reader.receiver, "pdus")
    run(reader)
    assert [list(payload) for _, payload in messages(packets)] == [sender.text] * 2


@pytest.mark.parametrize("size", [0, 9001])
def test_a_file_crosses_to_its_last_byte(size, compiled, tmp_path):
    sent, got = tmp_path / "sent", tmp_path / "got"
    sent.write_bytes(np.random.default_rng(0).bytes(size))
    run(top_block(compiled, "file_transfer", source_path=str(sent), target_path=str(got)))
    assert got.read_bytes() == sent.read_bytes()


def test_ping_and_tcp_cross_between_two_namespaces():
    probe = ["unshare", "-rn", "sh", "-c", "ip tuntap add mode tun && command -v ping"]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("this machine allows no TUN interface in a namespace, or lacks ip or ping")
    done = python(EXAMPLES / "tun_link.py", "--pings", 3, "--bytes", 30000, "--snr", 25)
    assert "3 received" in done.stdout, done.stderr
    assert "30,000 bytes arrived whole" in done.stdout


def test_the_live_flowgraph_follows_its_sliders(compiled, tmp_path):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    done = python("-c", LIVE, cwd=compiled, env=environment)
    assert done.stdout.split()[-2:] == ["1853", "None"], done.stderr


def test_every_packet_crosses_from_one_soapy_flowgraph_to_the_other(compiled, tmp_path):
    source, air = Path(__file__).with_name("file_radio.cpp"), tmp_path / "air.cf32"
    build = ["g++", "-shared", "-fPIC", source, "-lSoapySDR", "-o", tmp_path / "file_radio.so"]
    subprocess.run(build, check=True)
    environment = os.environ | {
        "SOAPY_SDR_ROOT": str(tmp_path),  # so that no driver of a real radio is loaded
        "SOAPY_SDR_PLUGIN_PATH": str(tmp_path),
        "FILE_RADIO": str(air),
        "MALLOC_PERTURB_": "165",  # memory that a block leaves uninitialised is then never zero
    }

    def run_until(name, finished):
        log = tmp_path / f"{name}.log"
        command = [sys.executable, "-u", compiled / f"soapy_{name}.py", "--driver", "file"]
        with (
            log.open("w") as output,
            subprocess.Popen(
                command, env=environment, stdin=subprocess.PIPE, stdout=output, stderr=output
            ) as program,
        ):
            try:
                until(lambda: program.poll() is not None or finished(log))
                program.communicate(b"\n", 60)  # "Press Enter to quit"
            finally:
                program.kill()
        assert program.returncode == 0, log.read_text()
        return log.read_text()

    def sequences(log):
        return [int(number) for number in re.findall(r"\(sequence \. (\d+)\)", log)]

    three_bursts = (
        3 * 8 * (oddm.BurstFormat(version=2).samples_for(100) + 131072)
    )  # bytes, with the padding
    run_until("transmit", lambda _: air.exists() and air.stat().st_size >= three_bursts)
    log = run_until("receive", lambda log: max(sequences(log.read_text()), default=0) >= 2)
    assert sequences(log)[:3] == [0, 1, 2]
    assert log.count(b"Hello".hex(" ")) >= 3


def test_the_script_reports_and_writes_what_the_array_api_gives(tmp_path):
    flags = ["--snr", "-1", "--frames", 5, "--seed", 2, "--modulation", "QPSK", "--detector", "mrc"]
    done = python(SCRIPT, *SMALL, *flags, "--samples", "run", "--plot", "run.svg", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    frame = small_frame()
    channel, bits = oddm.Channel(frame=frame, seed=2), random_bits(frame, 5, 2)
    receptions = array_link(frame, channel, -1, 5, detector="mrc")
    wrong = np.ravel([r.bits for r in receptions]) != bits
    assert f"({wrong.sum()} of {bits.size} bits)" in done.stdout
    assert f"{np.mean([~r.ok for r in receptions]):.3%} after pass 3" in done.stdout
    assert re.search(r"[\d.]+ x real time", done.stdout)
    sent, received = (np.fromfile(tmp_path / f"run-{n}.cf32", "<c8") for n in ("sent", "received"))
    np.testing.assert_allclose(sent, oddm.Transmitter(frame).transmit(bits), atol=1e-6)
    assert np.array_equal(received[-frame.samples :], channel.apply(sent[-frame.samples :], 4, -1))
    assert (tmp_path / "run.svg").read_text().count('id="axes_') == 5  # with the colour bar


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--data-rows", "120"], "at least 19"),
        (["--frames", "0"], "at least 1"),
        (["--plot", "kept.png"], "--force"),
        (["--plot", "picture.bmp"], "png"),
    ],
)
def test_the_script_answers_a_mistake_in_one_line_before_it_runs(flags, says, tmp_path):
    (tmp_path / "kept.png").write_text("kept")
    done = python(SCRIPT, *flags, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert says in done.stderr
    assert (tmp_path / "kept.png").read_text() == "kept"


def test_a_full_disk_leaves_no_samples_file(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, 8 << 20))

    done = python(SCRIPT, "--samples", "run", cwd=tmp_path, preexec_fn=small_disk)
    assert done.returncode == 2
    assert "could not be written whole" in done.stderr
    assert not list(tmp_path.iterdir())


def test_ctrl_c_stops_the_script_and_leaves_no_samples_file(tmp_path):
    command = [sys.executable, SCRIPT, "--frames", "2000", "--samples", "run"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as script:
        until(lambda: any(path.stat().st_size for path in tmp_path.iterdir()))
        script.send_signal(signal.SIGINT)
        assert (script.wait(60), script.stderr.read()) == (130, "oddm-pce: interrupted\n")
    assert not list(tmp_path.iterdir())


def test_a_python_without_the_module_hands_over_or_says_what_to_run(tmp_path):
    (tmp_path / "examples").mkdir()
    script = shutil.copy(SCRIPT, tmp_path / "examples")
    bare = ["-I", "-S", script, *SMALL, "--frames", 1]
    done = python(*bare)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert "./run python examples/pce_sdf_loopback.py" in done.stderr

    stand_in = tmp_path / ".venv" / "bin" / "python"
    stand_in.parent.mkdir(parents=True)
    stand_in.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    stand_in.chmod(0o755)
    assert "of 1 frames" in python(*bare).stdout


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("one_frame", r"pass 2: 0 rows open, 0 bits wrong"),
        ("packets", r"0: bpsk 1/2, 5 bytes\n1: 4qam 1/2, 1500 bytes\n2: 16qam 3/4, 9000 bytes"),
        ("own_detector", r"mine: BER \S+e-0[12]\ndefault: BER \S+e-0[34]"),
        ("against_ofdm", r"ODDM needs [78]\.\d dB.*\nOFDM needs (8|9|10)\.\d dB"),
    ],
)
def test_the_short_scripts_run_on_public_names(name, says, tmp_path):
    source = (EXAMPLES / f"{name}.py").read_text()
    assert source.count("\n") < 50
    assert re.findall(r"(?m)^from (\S+)", source) == ["gnuradio"]
    done = python(EXAMPLES / f"{name}.py", cwd=tmp_path)
    assert re.search(says, done.stdout), done.stdout + done.stderr
