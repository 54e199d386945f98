"""`oddm-pce plan`."""

import re
from pathlib import Path

import pytest
from gnuradio.oddm_pce.cli.main import main


def planned(capsys, flags):
    assert main(["plan", *flags.split()]) == 0
    return dict(re.findall(r"(?m)^([\w ]+): +(.*)", capsys.readouterr().out))


def test_the_default_frame_is_the_plan_for_its_own_link(capsys):
    plan = planned(capsys, "--bandwidth 2.178M --max-delay 4us --speed 800")
    assert "--symbol-rate 1980000 --delay-bins 132 --data-rows 100" in plan["Send"]
    assert plan["Burst"].startswith("8.747 ms")


def test_the_flags_carry_a_file_over_the_channel_that_was_planned_for(
    capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("FILE").write_bytes(bytes(range(250)) * 2)
    link = "--delay-spread 2us --speed 300 --carrier 2.4G"
    plan = planned(capsys, f"--bandwidth 1M {link} --modulation 16qam --rate 3/4")
    assert main(plan["Send"].replace("RECORDING", "tx.sigmf").split()[1:]) == 0
    assert main(f"impair tx.sigmf rx.cf32 --channel tdl-c {link} --snr 25".split()) == 0
    assert main(plan["Receive"].replace("RECORDING FILE", "rx.cf32 copy").split()[1:]) == 0
    assert Path("copy").read_bytes() == Path("FILE").read_bytes()


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--bandwidth 1M --max-delay 100us --speed 900", "lower the speed"),
        ("--bandwidth 100M --max-delay 1ms --speed 0", "lower the bandwidth"),
        ("--bandwidth 1M --max-delay 1us --max-doppler 5 --carrier 1G", "--carrier goes with"),
        ("--bandwidth 1M --max-delay 1us --speed 5 --rate 1/7", "1/2"),
    ],
)
def test_a_link_that_cannot_work_is_explained(flags, says, capsys):
    assert main(["plan", *flags.split()]) == 2
    assert says in capsys.readouterr().err
