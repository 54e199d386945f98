"""The estimator's equations in plain NumPy, as the reference for its kernels.

It states the same method with whole matrices and exact medians, and leaves out the common phase
and the trimming.
"""

import numpy as np
from gnuradio.oddm_pce.channel.paths import raised_cosine
from scipy import ndimage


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


def smooth(courses):
    """The fitted courses of one antenna, (taps, N), and the variance of each one's noise."""
    blocks = courses.shape[1]
    plain = np.fft.fft(courses, 2 * blocks) / blocks
    tapered = plain - (np.roll(plain, 2, 1) + np.roll(plain, -2, 1)) / 2
    power = np.minimum(abs(plain), abs(tapered)) ** 2
    detection = np.log(30 * power.size)
    noise, caution = _pooled(np.median(abs(tapered) ** 2, axis=1) / 1.5 / np.log(2), blocks)
    needed = noise * (detection + 2 * caution) * (1 + 8 / blocks)
    full = ndimage.maximum_filter1d((power > needed[:, None]).any(axis=0), 3, mode="wrap")
    noise, caution = _pooled(np.mean(abs(tapered[:, ~full]) ** 2, axis=1) / 1.5, blocks)

    cycles, deviations = np.fft.fftfreq(2 * blocks)[full], np.sqrt(noise)[:, None]
    strong = power[:, full] > (noise * (detection + 2 * caution))[:, None]
    test = np.sqrt(np.sum(power[:, full] * strong, axis=0))
    test /= test.sum()
    plain, tapered = plain[:, full] / deviations, tapered[:, full] / deviations
    profiles = _profiles(plain, deviations, caution, strong.any(axis=1), test, detection)
    powers = np.minimum(abs(profiles @ plain), abs(profiles @ tapered)) ** 2
    priors = _priors(powers, profiles**2 @ caution, test, 2 * blocks * cycles)

    tones, fitted = np.exp(2j * np.pi * np.outer(np.arange(blocks), cycles)), []
    for course, prior in zip(profiles @ (courses / deviations), priors, strict=True):
        covariance = tones * np.where(prior > 0.02, prior, 0) @ tones.conj().T
        fitted.append(covariance @ np.linalg.solve(covariance + blocks * np.eye(blocks), course))
    return deviations * (profiles.T @ np.array(fitted)), blocks * noise


def _pooled(own, blocks):
    median = ndimage.median_filter(own, 9 if blocks < 48 else 5, mode="nearest")
    noise = np.maximum(median, own / (1 + 4.2 / blocks**0.5))
    return noise, np.maximum(np.log(noise / noise.min()) - 2 / blocks**0.5, 0)


def _profiles(cells, deviations, caution, strong, test, detection):
    taps, deviation = np.arange(len(cells)), np.sqrt(2 * test @ test)
    near = (taps >= taps[strong][0] - 8) & (taps <= taps[strong][-1] + 8)
    likely = near & (strong | (abs(cells) ** 2 @ test - 1 > (2 + 1.5 * caution) * deviation))

    def search(steps):
        delays = np.arange(steps * taps[-1] + 1) / steps
        delays = delays[likely[np.floor(delays).astype(int)] | likely[np.ceil(delays).astype(int)]]
        apart = taps - delays[:, None]
        pulses = raised_cosine(apart) * (abs(apart) < 16) / deviations.T
        pulses /= np.linalg.norm(pulses, axis=1, keepdims=True)
        wary, taken = pulses**2 @ caution, []
        while True:
            left = np.sum(pulses**2, axis=1)
            power = abs(pulses @ cells) ** 2 / np.where(left < 0.02, np.inf, left)[:, None]
            excess, peak = power @ test - 1, power.max(axis=1)
            real = (peak > detection + 2 * wary) | (excess > (3 + 1.5 * wary) * deviation)
            if not real.any():
                break
            rank = np.maximum(excess / deviation**2 / 2, peak) - 2 * (delays % 1 > 0)
            best = np.argmax(np.where(real, rank, -np.inf))
            taken.append(pulses[best] / left[best] ** 0.5)
            pulses -= np.outer(pulses @ taken[-1], taken[-1])
        power = np.maximum(abs(np.array(taken) @ cells) ** 2, 1)
        evidence = np.maximum(power - 2 - np.log(power), 0).sum() / 2 - len(taken) * (steps > 1)
        return evidence, np.array(taken)

    return max(search(1), search(4), key=lambda found: found[0])[1]


def _priors(powers, caution, test, columns):
    own = np.maximum(powers - (3 + 2 * caution)[:, None], 0)
    excess = np.maximum(powers @ test - 0.8, 0)
    spectrum = np.sum(own / (own.mean(axis=1, keepdims=True) + 3), axis=0)
    smoothed = (abs(columns[:, None] - columns) < 2.5) @ spectrum
    expected = np.outer(excess, smoothed / (smoothed @ test))
    ratio = (1 + powers) / (1 + expected)
    if np.average(ratio - 1 - np.log(ratio), weights=expected / (1 + expected)) < 0.65:
        return (0.1 * own + 0.9 * expected) / 2
    return (0.8 * own + 0.2 * np.outer(excess, spectrum / (spectrum @ test))) / 2
