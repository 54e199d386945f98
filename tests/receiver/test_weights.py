"""Samples of unequal noise, and new samples or channels between passes and within one."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.loop import SdfLoop
from gnuradio.oddm_pce.receiver.sources import GivenChannel
from support import dense_receiver

PATHS = oddm.Paths([0.7, 0.5j, 0.5], [0, 1, 2], [9e-4, -7e-4, 1e-4])
FRAME = oddm.Frame("16qam", delay_bins=6, data_rows=4)
BITS = oddm.frame_bits(0, 0, FRAME.info_bits)
RECEIVED = oddm.add_noise(PATHS.apply(oddm.Transmitter(FRAME).transmit(BITS)), 0.01, 0, 0)


def test_weighted_detection_is_the_mmse_filter_for_that_noise(simd_target):
    rng = np.random.default_rng(0)
    frame = oddm.Frame("4qam", code=None, delay_bins=6, data_rows=4, doppler_bins=5)
    received = rng.standard_normal(2 * frame.samples).view(complex)
    weights = rng.uniform(0.01, 1, frame.samples)
    loop = SdfLoop(frame)
    loop.start(received)
    loop.set_samples(received, weights)
    loop.set_channel(PATHS.taps(), 0.1)
    loop.begin_pass()
    roots = np.sqrt(weights[frame.cyclic_prefix :])
    h = roots[:, None] * dense_receiver.channel_matrix(frame, PATHS)
    heard, priors = roots * received[frame.cyclic_prefix :], np.tile([1.0, 1, 1, 1, 0, 0], 5)
    expected = [dense_receiver.mmse(h, heard, priors, 0.1, 6 * n) for n in range(5)]
    np.testing.assert_allclose(np.transpose(loop.detect(0)), expected, rtol=2e-3)


def test_a_sample_of_no_weight_does_no_harm():
    spoilt, weights = RECEIVED.copy(), np.ones(FRAME.samples, np.float32)
    spoilt[100:190], weights[100:190] = 10, 0
    source, receiver = GivenChannel(FRAME, spoilt, PATHS, 0.01, False), oddm.Receiver(FRAME)
    assert not receiver.receive_from(source).ok.any()
    source.weights = weights
    assert np.array_equal(receiver.receive_from(source).bits, BITS)


def test_mended_samples_reach_every_detector():
    class Mending(GivenChannel):
        mends_samples = True

        def improve(self, beliefs, still_open):
            self.samples = RECEIVED
            return True

    def spy(problem):
        seen.append(problem.received[0])
        return problem.means, 1.0

    seen = []
    for detector, works in [("full-mmse", True), (spy, False)]:
        source = Mending(FRAME, RECEIVED[::-1].copy(), PATHS, 0.01, False)
        reception = oddm.Receiver(FRAME, detector).receive_from(source)
        assert np.array_equal(reception.bits, BITS) == works
    assert np.array_equal(seen[:2], [RECEIVED[::-1], RECEIVED])


@pytest.mark.parametrize("weights", [[1.0], np.full(FRAME.samples, np.nan)])
def test_bad_weights_are_refused(weights):
    loop = SdfLoop(FRAME)
    loop.start(RECEIVED)
    with pytest.raises(ValueError, match="weight"):
        loop.set_samples(RECEIVED, weights)


def test_a_pass_that_stops_midway_decodes_each_row_once():
    source = GivenChannel(FRAME, RECEIVED, PATHS, 0.01, False)
    source.rough, seen = True, []
    source.improve = lambda beliefs, still_open: seen.append(beliefs.variances().tolist()) or True
    reception = oddm.Receiver(FRAME).receive_from(source)
    assert seen == [[0, 0, 1, 1, 0, 0]]
    assert reception.decodes == [4] and np.array_equal(reception.bits, BITS)
