import os
import subprocess

import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import main
from support.small_link import ODDM_PCE


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"oddm-pce {oddm.__version__}\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bre", "did you mean 'ber'"),
        ("ber", "required: --snr"),
        ("ber --snr 3 --detecter mrc", "did you mean --detector?"),
        ("ber --snr 3 --mod bpsk", "did you mean --modulation?"),
        ("ber --snr 3 --detector ful-mmse", "did you mean 'full-mmse'"),
        ("ber --snr 3 --compare jobs=4", "takes frame, receiver and channel flags"),
        ("ber --snr 3 --compare help", "write it like"),
        ("ber --snr 1:0.01:9 --passes 99", "SNRs times all receivers' passes is 79299"),
        ("ber --snr 3 --at-ber 2", "--at-ber is 2"),
        ("ber --snr 0:1e-9:9", "limit of 1000"),
        ("ber --snr 3 --importance --channel awgn", "use plain simulation"),
        ("ber --snr 3 --out missing/run.json", "missing: no such folder"),
        ("plot missing.json --out x.png", "missing.json: No such file"),
        ("plot missing.json --out x.jpg", ".png, .svg, .pdf"),
        ("plot \x1b[2J.json --out x.png", r"\x1b[2J.json"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_gets_one_line():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*ODDM_PCE, "--help"], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 2
    assert done.stderr.splitlines() == [
        "oddm-pce: error: the output was closed by its reader before everything was written"
    ]
