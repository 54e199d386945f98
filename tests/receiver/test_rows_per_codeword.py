"""Codewords that cover several rows."""

import dataclasses

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.loop import SdfLoop
from hypothesis import given
from hypothesis import strategies as st

PATHS = oddm.Paths([0.6, 0.6j, -0.5], [0, 1, 3], [2e-3, -3e-3, 1e-3])


def test_pce_and_sce_are_the_two_ends():
    assert oddm.Frame(rows_per_codeword=1) == oddm.Frame()
    assert oddm.Frame(rows_per_codeword=100) == oddm.Frame(scheme="sce")
    frame = oddm.Frame(code="nr-640-1/2", delay_bins=64, data_rows=60, rows_per_codeword=20)
    assert (frame.doppler_bins, frame.codewords, frame.info_bits) == (16, 3, 960)
    assert oddm.Frame(**frame.settings()) == frame
    assert dataclasses.replace(frame, pilot=True).rows_per_codeword == 20
    sce = dataclasses.replace(oddm.Frame(), scheme="sce", code="default", doppler_bins=None)
    assert sce.rows_per_codeword == 100


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"rows_per_codeword": 3}, "divide the 100 data rows, as 1, 2, 4, 5"),
        ({"rows_per_codeword": 5}, "set rows_per_codeword to one of 1, 2, 4$"),
        ({"rows_per_codeword": 0}, "from 1 to 100"),
        ({"rows_per_codeword": 2, "scheme": "sce"}, "only one of the two"),
        ({"rows_per_codeword": 2, "code": None, "doppler_bins": 8}, "no code"),
        ({"doppler_bins": 81}, "set rows_per_codeword=4"),
    ],
)
def test_what_does_not_fit_says_what_would(settings, says):
    with pytest.raises(ValueError, match=says):
        oddm.Frame(**settings)


@given(
    rows=st.sampled_from([1, 2, 3, 4, 6, 12]),
    detector=st.sampled_from(list(oddm.DETECTORS)),
    guard=st.sampled_from([{"delay_bins": 16}, {"delay_bins": 12, "guard": "cp"}]),
)
def test_any_spread_decodes(rows, detector, guard):
    frame = oddm.Frame(code="nr-480-1/2", data_rows=12, rows_per_codeword=rows, **guard)
    bits = oddm.frame_bits(0, rows, frame.info_bits)
    received = oddm.add_noise(PATHS.apply(oddm.Transmitter(frame).transmit(bits)), 0.05, 0, 0)
    out = oddm.Receiver(frame, detector).receive(received, PATHS, 0.05)
    assert np.array_equal(out.bits, bits) and out.ok.tolist() == [True] * (12 // rows)


@pytest.mark.parametrize(
    "options", [{}, {"refine": False}, {"detector": "window-mmse"}, {"detector": "mrc"}]
)
@pytest.mark.parametrize("noise", [0.1, 0.16, 0.3])
@pytest.mark.parametrize("guard", [{"delay_bins": 12}, {"delay_bins": 8, "guard": "cp"}])
def test_a_word_is_detected_with_the_decoders_view_of_those_before(
    options, noise, guard, simd_target
):
    """Against the detector stepped by hand, and fed only the beliefs that the pass ended with."""
    frame = oddm.Frame("16qam", "nr-256-1/2", data_rows=8, rows_per_codeword=2, **guard)
    sent = oddm.Transmitter(frame).transmit(oddm.frame_bits(0, 0, frame.info_bits))
    whole, stepped = SdfLoop(frame, **options), SdfLoop(frame, **options)
    for loop in (whole, stepped):
        loop.start(oddm.add_noise(PATHS.apply(sent), noise, 0, 0))
        loop.set_channel(PATHS.taps(), noise)
    whole.run_pass()
    detected = whole.reception(trace=True).symbols
    stepped.begin_pass()
    for row in range(8):
        estimates, variances = stepped.detect(row)
        if row % 2 == 0:
            weights = 1 / (1 + variances) if whole.settings["refine"] else np.ones(1)
            expected = np.fft.fft(weights / weights.mean() * estimates, norm="ortho")
            assert detected[row] == pytest.approx(expected, abs=2e-3), row
        stepped.feed_back(row, whole.means()[row], whole.variances()[row])
