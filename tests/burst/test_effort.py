"""Work that is saved on bursts that cannot be read, and in a hurry."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.burst import front_end_mending
from gnuradio.oddm_pce.burst.effort import Effort
from gnuradio.oddm_pce.burst.modes import MODES
from support.bursts import received
from support.flowgraphs import run, source_for

from benchmarks.studies import air

FORMAT = oddm.BurstFormat(version=2)


def heard(snr_db, size=1500, count=1, **mode):
    rng, send = np.random.default_rng(0), oddm.BurstTransmitter(FORMAT).transmit
    sent = np.concatenate([send(rng.bytes(size), number, **mode) for number in range(count)])
    return air.with_noise(FORMAT, np.pad(sent, 2000), snr_db, rng)


def test_a_hopeless_burst_is_reported_but_not_decoded():
    (burst,) = received(FORMAT, heard(-2.7))
    assert (burst.report["passes"], burst.report["given_up"], burst.ok) == (0, False, False)
    assert burst.report["snr_db"] == pytest.approx(-2.7, abs=0.7)
    (traced,) = received(FORMAT, heard(-2.7), trace=True)
    assert traced.reception.symbols.size


@pytest.mark.parametrize("mode", [MODES[0], MODES[4], MODES[-1]], ids=str)
def test_no_burst_near_its_threshold_is_passed_over(mode, monkeypatch):
    efforts, judge = [], front_end_mending.effort_for
    monkeypatch.setattr(
        front_end_mending, "effort_for", lambda *given: efforts.append(judge(*given)) or efforts[-1]
    )
    received(FORMAT, heard(mode.needed_db - 0.7, 100, 12, **mode._asdict()))
    assert len(efforts) >= 12
    assert set(efforts) == {Effort.FULL}


def test_a_hurry_costs_only_doubtful_bursts():
    (good,) = oddm.BurstReceiver().push(heard(6), hurry=True)
    assert (good.ok, good.report["given_up"]) == (True, False)
    (patient,), (hurried,) = (oddm.BurstReceiver().push(heard(0.7), hurry=x) for x in (False, True))
    assert (patient.report["passes"], patient.report["given_up"]) == (3, False)
    assert (hurried.report["passes"], hurried.report["given_up"]) == (1, True)


@pytest.mark.parametrize("live", [False, True])
def test_only_a_live_block_gives_up_when_its_input_piles_up(live):
    top, block = gr.top_block(), oddm.burst_receiver(live=live)
    top.connect(source_for(block, heard(0.5, count=12)), block)
    run(top)
    assert (block.failed, block.given_up > 0) == (12, live)


def test_bursts_refuse_an_ofdm_frame():
    with pytest.raises(ValueError, match="a burst needs waveform"):
        oddm.BurstFormat(oddm.Frame(waveform="ofdm"))
