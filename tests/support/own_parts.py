"""Detectors and an estimator as a user would write them: dense NumPy, from the equations."""

import numpy as np
from gnuradio import oddm_pce as oddm


def time_matrix(problem):
    """From the data rows' time samples, in row order, to the received samples of all antennas."""
    frame, taps = problem.frame, problem.taps
    rows, blocks = np.indices((frame.data_rows, frame.doppler_bins)).reshape(2, -1)
    sent = blocks * frame.delay_bins + rows
    gains = taps.at(np.arange(frame.samples))
    matrix = np.zeros((taps.antennas, frame.samples, sent.size), complex)
    for tap, delay in enumerate(taps.delays):
        (heard,) = np.nonzero((sent + delay >= 0) & (sent + delay < frame.samples))
        matrix[:, sent[heard] + delay, heard] = gains[:, tap, sent[heard] + delay]
    return matrix.reshape(-1, sent.size)


def model(problem):
    """y = H x + noise for the delay-Doppler symbols x, with any pilot's echoes taken out."""
    frame = problem.frame
    inverse_dft = np.fft.ifft(np.eye(frame.doppler_bins), norm="ortho")
    matrix = time_matrix(problem) @ np.kron(np.eye(frame.data_rows), inverse_dft)
    silence = np.zeros(frame.data_rows * frame.doppler_bins)
    pilot = problem.taps.apply(oddm.modulate(frame, oddm.add_guard_rows(frame, silence)))
    return matrix, (problem.received - pilot).ravel()


def unbiased(matrix, received, noise, means, variances):
    """Each symbol's LMMSE estimate, with its own prior divided out."""
    covariance = (matrix * variances.ravel()) @ matrix.conj().T + noise * np.eye(len(matrix))
    filters = np.linalg.solve(covariance, matrix).conj().T
    gains = np.einsum("ij,ji->i", filters, matrix).real
    symbols = means.ravel() + filters @ (received - matrix @ means.ravel()) / gains
    return symbols.reshape(means.shape), (1 / gains).reshape(means.shape) - variances


def lmmse(problem):
    return unbiased(*model(problem), problem.noise_variance, problem.means, problem.variances)


class RowLmmse:
    """The same filter, made anew for each row from all the feedback so far."""

    def begin_pass(self, problem):
        self.problem, self.model = problem, model(problem)

    def detect(self, row):
        given = self.problem
        symbols, variances = unbiased(
            *self.model, given.noise_variance, given.means, given.variances
        )
        return symbols[row], variances[row]

    def feed_back(self, row, means, variances):
        self.problem.means[row], self.problem.variances[row] = means, variances


def flat(problem):
    """For one path without delay or Doppler."""
    frame, gain = problem.frame, problem.taps.weights.sum()
    symbols = oddm.remove_guard_rows(frame, oddm.demodulate(frame, problem.received[0]))
    return symbols.reshape(problem.means.shape) / gain, problem.noise_variance / abs(gain) ** 2


def blind(frame, received):
    """An estimator that takes the channel to be a wire."""
    return oddm.Paths([1], [0], [0]), 0.5
