"""Runs a detector of your own, here the matched filter, beside the default one."""

import numpy as np
from gnuradio import oddm_pce as oddm


def matched(problem):
    """Cancels what is known of the other symbols, and adds up each symbol's echoes."""
    frame, taps = problem.frame, problem.taps
    known = oddm.modulate(frame, oddm.add_guard_rows(frame, problem.means.ravel()))
    residual = problem.received[0] - taps.apply(known)[0]
    gains = taps.at(np.arange(frame.samples))[0]
    energy = np.mean(abs(gains) ** 2, axis=1)  # of each tap
    echoes = zip(gains, taps.delays, strict=True)
    combined = sum(np.roll(gain.conj() * residual, -delay) for gain, delay in echoes)
    change = oddm.remove_guard_rows(frame, oddm.demodulate(frame, combined)) / energy.sum()
    overlap = 1 - np.sum(energy**2) / energy.sum() ** 2
    variance = problem.noise_variance / energy.sum() + overlap * problem.variances.mean()
    return problem.means + change.reshape(problem.means.shape), variance


if __name__ == "__main__":  # so that `oddm-pce ber --detector own_detector.py:matched` works too
    frame = oddm.Frame(code="nr-640-1/2", delay_bins=64, data_rows=60, rows_per_codeword=20)
    channel = oddm.Channel("eva", frame, sample_rate=960e3, speed_kmh=500, round_delay=True)
    receivers = {"mine": oddm.Receiver(frame, matched), "default": oddm.Receiver(frame)}
    run = oddm.simulate(receivers, channel, 8, frame_errors=None, max_frames=200)
    for name in receivers:
        print(f"{name}: BER {run.curve(name).ber[0]:.1e}")
