"""The NTN profiles, and a Doppler that all paths share."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm

FRAME = oddm.Frame(code=None, delay_bins=48, data_rows=32, doppler_bins=32)
RATE = 1e5
MOTION = {"doppler_shift_hz": 20e3, "doppler_rate_hz_s": -3e4}
SENT = np.exp(2j * np.pi * np.random.default_rng(0).random(FRAME.samples))


def pair(**options):
    options |= {"sample_rate": RATE, "delay_spread_s": 1e-5}
    return (oddm.Channel("ntn-tdl-d", FRAME, **options, **more) for more in ({}, MOTION))


def turn(start):
    seconds = (start + np.arange(FRAME.samples)) / RATE
    return np.exp(2j * np.pi * (20e3 * seconds - 3e4 * seconds**2 / 2))


@pytest.mark.parametrize("letter", "abcd")
def test_the_tables_have_a_delay_spread_of_one(letter):
    profile = oddm.PROFILES[f"ntn-tdl-{letter}"]
    delays = profile.delays - profile.powers @ profile.delays
    assert profile.powers @ delays**2 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("fading", oddm.FADINGS)
def test_the_output_turns_and_the_receiver_is_told(fading):
    still, moving = pair(fading=fading)
    wanted = still.apply(SENT, 5) * turn(5 * FRAME.samples * (fading == "continuous"))
    assert np.allclose(moving.apply(SENT, 5), wanted, atol=1e-4)
    assert np.allclose(moving.paths(5).taps().apply(SENT), wanted, atol=3e-3)


def test_a_stream_turns_on():
    still, moving = (channel.stream() for channel in pair())
    for start in (0, FRAME.samples):
        wanted = still.push(SENT) * turn(start - still.latency)
        assert np.allclose(moving.push(SENT), wanted, atol=1e-4)


def test_other_gains_keep_the_motion_as_importance_sampling_needs():
    channel = oddm.Channel("ntn-tdl-a", FRAME, sample_rate=RATE, **MOTION)
    paths = channel.paths(1)
    assert channel.rayleigh and paths.gains.shape == channel.powers.shape
    assert np.allclose(paths.with_gains(2 * paths.gains).apply(SENT), 2 * paths.apply(SENT))
