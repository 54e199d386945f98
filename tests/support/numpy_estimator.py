"""The estimator's equations in plain NumPy, as the reference for its kernels."""

import numpy as np


def from_pilot(frame, received, delays):
    ((row, pilot),) = frame.known_rows.items()
    at = frame.cyclic_prefix + row + np.add.outer(delays, frame.delay_bins * np.arange(pilot.size))
    return _at(received, at) / pilot


def _at(samples, at):
    inside = (at >= 0) & (at < samples.shape[1])
    return samples[:, np.where(inside, at, 0)] * inside


def heard(frame, taps, means):
    sent = means.T.ravel()
    sent = np.concatenate([sent[sent.size - frame.cyclic_prefix :], sent])[None]
    times = np.arange(frame.samples)
    return np.sum(taps.at(times) * _at(sent, times - taps.delays[:, None]), axis=1)


def from_rows(frame, residual, taps, means, row_noise, delays):
    rows, starts = np.arange(frame.delay_bins), frame.delay_bins * np.arange(frame.doppler_bins)
    courses, times = [], []
    for delay in delays:
        trust = 1 / np.roll(row_noise, -delay)
        energies = trust * np.mean(abs(means) ** 2, axis=1)
        echoes = _at(residual, frame.cyclic_prefix + delay + np.add.outer(rows, starts))
        times.append(frame.cyclic_prefix + delay + np.average(rows, weights=energies))
        known = taps.at(times[-1] + starts)[:, taps.delays == delay].sum(axis=1)
        courses.append(known + trust @ (echoes * means.conj()) / energies.sum())
    return np.stack(courses, axis=1), np.array(times)
