import csv

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import main

SMALL = "--code nr-128-1/2 --delay-bins 8 --data-rows 5 --channel tdl-a --quiet --jobs 1"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ber(flags, out="run.json"):
    assert main(f"ber {SMALL} --snr 0 --max-frames 4 --out {out} {flags}".split()) == 0
    return oddm.load_run(out)


def test_a_sweep_with_another_channel_and_grid(capsys):
    flags = "--subcarrier-spacing 15k --max-doppler-bins 2 --sweep delay-spread=100ns:100ns:0.2us"
    flags += " --compare delay-bins=16 --compare speed=27"
    run = ber(flags)
    lines = capsys.readouterr().out.splitlines()
    assert run.sweep == ("delay_spread_s", (1e-7, 2e-7))
    shown = [line.split()[:3] for line in lines[2:6]]
    assert shown == [[x, "0", one] for x in ("1e-07", "2e-07") for one in "13"]
    # 2 bins are 2 x 15 kHz / 64. 27 km/h at 4 GHz are 100.1 Hz. 100 ns are 0.012 samples.
    first, finer, slower = (line for line in lines if line.startswith("Grid"))
    assert "15 kHz at 0.12 MS/s; largest Doppler 468.8 Hz, 2 bins; delay spread 0.012 to" in first
    assert "7.5 kHz at 0.12 MS/s; largest Doppler 468.8 Hz, 4 bins" in finer
    assert "100.1 Hz" in slower
    assert ber(f"{flags} --flowgraph", "blocks.json").document == run.document

    assert main(["export", "run.json", "--out", "run.csv"]) == 0
    with open("run.csv") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["receiver"], float(last["delay_spread_s"])) == (run.labels[2], 2e-7)
    which = ["run.json", "--at", "200ns", "--receiver", "3"]
    assert main(["replay", *which, "--frame", "1", "--out", "one.npz"]) == 0
    assert main(["export", *which, "--frames", "2", "--out", "two.npz"]) == 0
    assert np.array_equal(np.load("two.npz")["received"][1, 0], np.load("one.npz")["received"])


def test_a_compare_that_names_the_swept_flag_holds_it():
    run = ber("--sweep passes=1,2 --compare passes=1")
    assert [[run.at(x).passes(label) for x in (1, 2)] for label in run.labels] == [[1, 2], [1, 1]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sweep sped=1,2", "did you mean 'speed'"),
        ("--sweep speed", "write it like speed=0,100,500"),
        ("--sweep detector=mrc", "use --compare"),
        ("--sweep delay-window=1us,2us", "use --compare"),
        ("--sweep speed=1,fast", "cannot read 'fast'"),
        ("--sweep speed=1 --speed 2", "both given and swept"),
        ("--sweep speed=1 --sweep seed=2", "varies one flag"),
        ("--sweep antennas=1,9", "at antennas 9"),
        ("--symbol-rate 1M --subcarrier-spacing 15k", "give one"),
        ("--round-doppler --compare delay-bins=16", "bins of one grid"),
    ],
)
def test_bad_flags_are_refused(flags, message, capsys):
    assert main(f"ber {SMALL} --snr 0 {flags}".split()) == 2
    assert message in capsys.readouterr().err
