"""Each warning comes where the link fails, and following it mends the link."""

import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def warned(pattern, *arguments, **options):
    """The channel, and the number that its one warning advises."""
    with pytest.warns(UserWarning) as caught:
        channel = oddm.Channel(*arguments, **options)
    (warning,) = caught
    return channel, float(re.search(pattern, str(warning.message))[1])


def ber(channel, frames):
    frame = channel.frame
    sender, receiver = oddm.Transmitter(frame), oddm.Receiver(frame, csi="estimated")
    errors = 0
    for index in range(frames):
        bits = oddm.frame_bits(0, index, frame.info_bits)
        errors += np.sum(
            receiver.receive(channel.apply(sender.transmit(bits), index, 35)).bits != bits
        )
    return errors / (frames * frame.info_bits)


@pytest.mark.parametrize(
    ("code", "modulation", "cycles", "fading"),
    [
        ("default", "16qam", 0.6, "per-frame"),
        ("default", "16qam", 0.35, "continuous"),
        ("nr-9000-5/6", "64qam", 0.2, "continuous"),
    ],
)
def test_too_much_doppler(code, modulation, cycles, fading):
    frame = oddm.Frame(modulation, code, delay_bins=48, data_rows=16, pilot=True)
    hertz = cycles * 1.98e6 / 48
    channel, advised = warned(
        r"Doppler under (\S+) Hz", "eva", frame, doppler_hz=hertz, fading=fading
    )
    assert ber(channel, 1) > 1e-2
    assert ber(oddm.Channel("eva", frame, doppler_hz=advised, fading=fading), 1) == 0


def test_too_few_zero_rows():
    def frame(delay_bins):
        return oddm.Frame("16qam", None, "pce", delay_bins, 60, doppler_bins=16, pilot=True)

    channel, advised = warned(r"delay_bins=(\d+)", "eva", frame(64), sample_rate=960e3)
    assert ber(channel, 30) > 2e-3
    assert ber(oddm.Channel("eva", frame(advised), sample_rate=960e3), 30) < 1e-4


def test_a_path_later_than_the_estimator_looks():
    frame = oddm.Frame(code=None, delay_bins=1400, data_rows=20, doppler_bins=16, pilot=True)
    channel, limit = warned(r"further than (\d+)", oddm.Paths([1], [1100], [0]), frame)
    assert ber(channel, 1) > 0.1
    assert ber(oddm.Channel(oddm.Paths([1], [limit], [0]), frame), 1) == 0


@pytest.mark.parametrize(
    ("gains", "delays"), [([1e-4, 2e-4j], [0, 3]), ([3, 4], [0, 3]), ([0.7, -0.6], [2, 2])]
)
def test_fixed_paths_far_from_unit_power(gains, delays):
    _, divisor = warned(r"gains by (\S+)", oddm.Paths(gains, delays, [0, 0]))
    channel = oddm.Channel(oddm.Paths(np.divide(gains, divisor), delays, [0, 0]))
    assert np.sum(abs(channel.apply(np.eye(8)[0])) ** 2) == pytest.approx(1, rel=2e-3)


@pytest.mark.parametrize("modulation", oddm.MODULATIONS)
@pytest.mark.parametrize("fading", oddm.FADINGS)
def test_the_default_grid_bears_every_profile(modulation, fading):
    frame = oddm.Frame(modulation, pilot=True)
    for profile in oddm.PROFILES:
        oddm.Channel(profile, frame, fading=fading)
    oddm.Channel("eva", frame, speed_kmh=500, fading=fading)


def test_a_frame_without_a_pilot_is_not_held_to_the_estimators_limits():
    oddm.Channel("eva", oddm.Frame(data_rows=127), doppler_hz=20e3)


@pytest.mark.parametrize("through", [[], ["--flowgraph"]], ids=["arrays", "blocks"])
def test_the_command_line_warns_once_and_runs(through):
    if through:
        pytest.importorskip("gnuradio.gr")
    words = "ber --symbol-rate 100k --channel eva --csi estimated --modulation 64qam --snr 20"
    command = [sys.executable, "-m", "gnuradio.oddm_pce", *words.split(), "--max-frames", "1"]
    done = subprocess.run(
        [*command, "--jobs", "2", *through], capture_output=True, text=True, check=True
    )
    assert done.stderr.count("a Doppler of up to") == 1
