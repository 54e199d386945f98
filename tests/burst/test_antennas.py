"""Several antennas, each with its own gain and noise."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from support.bursts import burst_format, received, sequences, stream

from benchmarks.studies import air

FORMAT = burst_format()
SENT = air.offset(FORMAT, stream(FORMAT, [900, 300, 0]), 120e3, 30)


def heard(snr_db, seed, gain=1, samples=SENT):
    return gain * air.with_noise(FORMAT, samples, snr_db, np.random.default_rng(seed))


def test_two_antennas_decode_what_neither_can():
    """16QAM needs about 8.5 dB. Both together hear 9.6."""
    rows = np.array([heard(8, 1, 1e-3), heard(4.5, 2, 50j, np.roll(SENT, 5))])
    assert sequences(FORMAT, received(FORMAT, heard(7, 1))) == []
    bursts = received(FORMAT, rows, antennas=2)
    assert sequences(FORMAT, bursts) == [0, 1, 2]
    assert bursts[0].report["antennas"] == [0, 1]
    assert bursts[0].report["snr_db"] == pytest.approx(9.6, abs=0.4)


OTHERS = {
    "zeros": np.zeros(len(SENT)),
    "NaN": np.full(len(SENT), np.nan),
    "loud noise": heard(-40, 3, 1e3, 0 * SENT),
    "a tone": np.exp(0.3j * np.arange(len(SENT))),
    "far weaker": heard(-8, 4),
    "another frequency": air.offset(FORMAT, heard(9.5, 5), 33e3),
    "another link": heard(
        30, 6, samples=np.roll(stream(burst_format("4qam"), [0, 0]), 7777)[: len(SENT)]
    ),
}


@pytest.mark.parametrize("other", OTHERS)
def test_a_dead_or_unrelated_channel_does_no_harm(other):
    bursts = received(FORMAT, np.array([OTHERS[other], heard(9.5, 1)]), antennas=2)
    assert sequences(FORMAT, bursts) == [0, 1, 2]


def test_the_samples_need_a_row_for_each_antenna():
    receiver = oddm.BurstReceiver(FORMAT, antennas=2)
    assert receiver.push([]) == []
    with pytest.raises(ValueError, match="a row for each of 2 antennas"):
        receiver.push(np.zeros((100, 2)))
