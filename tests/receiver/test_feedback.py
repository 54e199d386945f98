"""What each scheme does between detecting a row and cancelling it, redone in NumPy."""

import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.receiver.loop import SdfLoop

PATHS = oddm.Paths([0.7, 0.5j, 0.5], [0, 0, 2], [9e-4, -7e-4, 1e-4])
NOISE = 0.35  # too much for 16QAM at rate 1/2, so rows stay open
POINTS = oddm.Constellation("16qam").points
LABELS = (np.arange(16)[:, None] >> np.arange(3, -1, -1)) & 1


def loops(frame, **options):
    """Two loops on the same frame: one to run a pass, one to be stepped by hand."""
    sent = oddm.Transmitter(frame).transmit(oddm.frame_bits(0, 0, frame.info_bits))
    received = oddm.add_noise(PATHS.apply(sent), NOISE, 0, 0)
    pair = [SdfLoop(frame, decoder="sum-product", iterations=3, **options) for _ in range(2)]
    for loop in pair:
        loop.start(received)
        loop.set_channel(PATHS.taps(), NOISE)
    return pair


def likelihoods(symbols, variance):
    return np.exp(-(abs(symbols[:, None] - POINTS) ** 2) / variance)


def bit_weights(llr):
    """For each symbol and point, the probability of the point's bits."""
    signed = llr.reshape(-1, 1, 4) * (1 - 2 * LABELS)
    return np.prod((1 + np.tanh(signed / 2)) / 2, axis=2)


def demapped(weights):
    return np.log((weights @ (1 - LABELS)) / (weights @ LABELS)).ravel()


def moments(weights):
    weights = weights / weights.sum(axis=1, keepdims=True)
    means = weights @ POINTS
    return means, np.mean(weights @ abs(POINTS) ** 2 - abs(means) ** 2)


def decoded(frame, llr):
    word = np.empty_like(llr)
    word[frame.interleaver] = llr
    out = oddm.LdpcDecoder(frame.code, "sum-product", 3).decode(word)
    assert not out.ok
    return out.llr[frame.interleaver].astype(float)


def assert_cancels(loop, row, symbols, variance):
    assert loop.means()[row] == pytest.approx(np.fft.ifft(symbols, norm="ortho"), abs=5e-3)
    assert loop.variances()[row] == pytest.approx(variance, rel=5e-3)


@pytest.mark.parametrize("detector", ["window-mmse", "mrc", "mrc-hard"])
def test_a_failed_row_feeds_back_the_decoders_posterior(detector, simd_target):
    frame = oddm.Frame("16qam", delay_bins=6, data_rows=4)
    whole, stepped = loops(frame, detector=detector)
    whole.run_pass()
    stepped.begin_pass()
    for row in range(4):
        estimates, variances = stepped.detect(row)
        symbols = np.fft.fft(estimates, norm="ortho")
        weights = bit_weights(decoded(frame, demapped(likelihoods(symbols, variances.mean()))))
        means, variance = moments(weights)
        if detector == "mrc-hard":
            damped = 0.75 * symbols + 0.25 * POINTS[weights.argmax(axis=1)]
            means, variance = damped, variance + np.mean(abs(damped - means) ** 2)
        assert_cancels(whole, row, means, variance)
        stepped.feed_back(row, np.fft.ifft(means, norm="ortho"), variance)


def test_sce_feeds_back_the_demapper_within_a_pass_and_the_decoder_after_it():
    frame = oddm.Frame("16qam", "wifi-1296-1/2", "sce", delay_bins=6, data_rows=4)
    whole, stepped = loops(frame, detector="window-mmse")
    whole.run_pass()
    stepped.begin_pass()
    llr = []
    for row in range(4):
        estimates, variances = stepped.detect(row)
        weights = likelihoods(np.fft.fft(estimates, norm="ortho"), variances.mean())
        llr.append(demapped(weights))
        means, variance = moments(weights)
        stepped.feed_back(row, np.fft.ifft(means, norm="ortho"), variance)
    for row, posterior in enumerate(decoded(frame, np.concatenate(llr)).reshape(4, -1)):
        assert_cancels(whole, row, *moments(bit_weights(posterior)))


def test_the_refined_receiver_combines_and_feeds_back_by_expectation_propagation(simd_target):
    frame = oddm.Frame("16qam", code=None, delay_bins=6, data_rows=4, doppler_bins=150)
    whole, stepped = loops(frame)
    means, variances = np.zeros((4, 150), complex), np.ones(4)
    for reverse in (False, True):
        whole.run_pass()
        stepped.begin_pass(reverse)
        for row in range(4)[:: -1 if reverse else 1]:
            estimates, errors = stepped.detect(row)
            weights = variances[row] / (variances[row] + errors)
            combined = means[row] + weights / weights.mean() * (estimates - means[row])
            symbols = np.fft.fft(combined, norm="ortho")
            error = variances[row] * (1 / weights.mean() - 1)
            posterior, spread = moments(likelihoods(symbols, error))
            variances[row] = 1 / (1 / spread - 1 / error)
            extrinsic = variances[row] * (posterior / spread - symbols / error)
            if variances[row] >= 1:
                extrinsic, variances[row] = 0 * extrinsic, 1
            assert_cancels(whole, row, extrinsic, variances[row])
            means[row] = np.fft.ifft(extrinsic, norm="ortho")
            stepped.feed_back(row, means[row], variances[row])
    assert variances.min() < 1


def test_soft_symbols_stay_bounded_on_a_channel_that_is_all_wrong():
    frame, delays = oddm.Frame(), np.arange(48)
    narrow = oddm.Paths(np.hanning(50)[1:-1] * np.sinc((delays - 23.5) / 4), delays, 0 * delays)
    loop = SdfLoop(frame)
    loop.start(10 * np.random.default_rng(0).normal(size=2 * frame.samples).view(complex))
    loop.set_channel(narrow.taps(), 1e-4)
    for _ in range(3):
        loop.run_pass()
        assert np.mean(abs(loop.means()) ** 2, axis=1).max() < 1001
