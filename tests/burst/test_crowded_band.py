"""Whole bursts among other signals."""

import json

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from support.bursts import burst_format, received, sequences, stream

from benchmarks.studies import air
from benchmarks.studies.interference import SURVIVAL, Draw, clipped

SHORT = oddm.Frame("4qam", "nr-256-1/2")
DRAW = Draw(oddm.BurstFormat(SHORT), 1)


@pytest.mark.parametrize("name", SURVIVAL)
def test_each_kind_at_its_highest_level(name):
    kind, settings, level_db = SURVIVAL[name]
    assert DRAW.arrives(15, DRAW.other(kind, level_db, **settings))


@pytest.mark.parametrize("samples_per_symbol", [2, 5])
def test_several_at_once_through_a_poor_radio(samples_per_symbol):
    draw = Draw(oddm.BurstFormat(SHORT, samples_per_symbol=samples_per_symbol), 2)
    others = draw.other("fm", 25) + draw.other("packet", 35) + draw.other("neighbour", 40)
    assert draw.arrives(15, others, lambda x: air.iq_imbalance(x, 1, 5) + 3)


def test_the_report_says_what_was_excised():
    others = DRAW.other("noise", 20, frequency_hz=-400e3) + DRAW.other("pulse", 30, duty=0.04)
    (burst,) = DRAW.bursts(15, others)
    excised = json.loads(json.dumps(burst.report["excised"], allow_nan=False))
    assert excised["bands_hz"] == [pytest.approx([-450e3, -350e3], abs=30e3)]
    assert excised["band_share"] == pytest.approx(0.06, abs=0.015)
    assert excised["time_share"] == pytest.approx(0.05, abs=0.015)
    assert excised["removed_db"] == pytest.approx(10 * np.log10(100 + 40), abs=1.5)
    assert DRAW.bursts(15)[0].report["excised"] is None


@pytest.mark.parametrize(("kind", "level_db"), [("noise", -9), ("noise", 20)])
def test_a_dense_mode_needs_little_more_snr(kind, level_db):
    """64QAM needs 14 dB, and a hole of 5% that counted as noise would leave under 13."""
    draw = Draw(burst_format("64qam"), 3)
    assert draw.arrives(18, draw.other(kind, level_db))


def test_a_packet_too_weak_to_blank_is_found_in_the_residual():
    """16QAM needs 8.5 dB, and the packet as noise would leave under 7."""
    draw = Draw(burst_format(), 3)
    (burst,) = draw.bursts(12, draw.other("packet", 5))
    assert burst.payload == draw.payload
    assert burst.report["excised"]["time_share"] == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(("level_db", "length_s"), [(40, 1e-6), (40, 2e-6), (10, 7.3e-6)])
def test_a_train_of_short_pulses(level_db, length_s):
    """The strong ones would hide the burst. In one draw, the weak ones make a wrong codeword."""
    for draw in (Draw(oddm.BurstFormat(), index) for index in range(8 if level_db < 40 else 2)):
        assert draw.arrives(15, draw.other("pulse", level_db, duty=0.1, length_s=length_s))


def test_clipped_peaks_are_restored():
    format = burst_format("64qam")
    samples = air.with_noise(format, stream(format, [100]), 16.5, np.random.default_rng(0))
    (burst,) = received(format, clipped(samples))
    assert burst.ok
    assert burst.report["excised"]["clipped_share"] == pytest.approx(0.08, abs=0.02)


@pytest.mark.parametrize("detector", ["window-mmse", "mrc"])
def test_other_detectors_get_the_holes_refilled(detector):
    assert DRAW.arrives(15, DRAW.other("packet", 30, duty=0.1), detector=detector)


def test_each_antenna_has_its_own_holes():
    """16QAM needs 8.5 dB, so both must count."""
    format = burst_format()
    sent, rng = stream(format, [500]), np.random.default_rng(1)
    rows = [
        gain * air.with_noise(format, sent, 7.5, rng)
        + gain * oddm.Interferer(kind, 25).samples(len(sent), format.sample_rate, 0.05)
        for kind, gain in (("packet", 1e-3), ("fm", 40))
    ]
    assert sequences(format, received(format, np.array(rows), antennas=2)) == [0]
