"""What can be seen in samples without finding a burst: their spectrum, pulses and rhythm.

The samples are finite and have no DC offset. Each sentence states a measurement.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .format import BurstFormat
from .front_end import TINY, Samples

Floats = NDArray[np.float64]

_BINS = 512
_AVERAGED = 4  # spectra in a row of the spectrogram, which keeps noise within 8 dB of its median
# Rayleigh fading, in frequency or in time, passes 20 times its median once in a million.
_STANDS_OUT = 20.0
_FLEETING = 100.0  # the same for one row, where the noise's own spread comes on top
_LEAST_SHARE = 0.05  # of the power, below which a narrow signal does bursts no harm
_OCCUPIED = 4.0  # over the floor: a band that holds a signal
_SKIRT = 0.05  # of a signal's peak density, where its edges are taken
_MOST_NAMED = 3
_FOLDED_BLOCKS = 128  # a clock error of 60 ppm moves a default frame by a symbol in these
_FOLDED_ROWS = 4  # averaged, since one row's median is too noisy to call the least


def spectrogram(samples: Samples, bins: int) -> Floats:
    """The power in each bin, lowest frequency first, in a row for each `bins` samples."""
    from scipy import fft, signal

    window = signal.get_window("blackmanharris", bins)
    window = (window / np.sqrt(bins * window @ window)).astype(np.float32)
    spectra = fft.fft(samples[: len(samples) // bins * bins].reshape(-1, bins) * window)
    return np.asarray(fft.fftshift(np.abs(spectra).astype(float) ** 2, axes=1))


def interference(format: BurstFormat, samples: Samples) -> list[str]:
    """A sentence for each thing that bursts and noise alone would not show."""
    return [*_narrow_signals(format, samples), *_pulses(format, samples)]


def _hertz(format: BurstFormat) -> Floats:
    return (np.arange(_BINS) / _BINS - 0.5) * format.sample_rate


def _runs(marked: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]


def _narrow_signals(format: BurstFormat, samples: Samples) -> Iterator[str]:
    cells = spectrogram(samples, _BINS)
    cells = cells[: len(cells) // _AVERAGED * _AVERAGED].reshape(-1, _AVERAGED, _BINS).mean(axis=1)
    if not cells.any():
        return
    hertz, density = _hertz(format), cells.mean(axis=0)
    ours = np.abs(hertz) < format.symbol_rate / 2
    usual = np.median(density[ours]) + TINY
    steady = density > _STANDS_OUT * usual
    for run in sorted(_runs(steady), key=lambda run: -density[run].sum())[:_MOST_NAMED]:
        power = density[run].sum()
        if power > _LEAST_SHARE * usual * ours.sum():
            centre = hertz[run] @ density[run] / power
            width = np.ptp(hertz[run][density[run] > _SKIRT * density[run].max()])
            is_tone = width <= 4 * format.sample_rate / _BINS  # the window's own width
            yield (
                f"There is interference at {centre / 1e3:+.1f} kHz: a "
                f"{'tone or narrow signal' if is_tone else f'signal {width / 1e3:.3g} kHz wide'} "
                f"that holds {power / density.sum():.0%} of the power."
            )
    if steady.any():  # a strong signal's splatter comes and goes too
        return
    harmful = _LEAST_SHARE * density[ours].sum()
    hit = cells.max(axis=1) > np.maximum(_FLEETING * np.median(cells[:, ours], axis=1), harmful)
    if hit.sum() >= _AVERAGED:
        peaks = hertz[cells[hit].argmax(axis=1)] / 1e3
        yield (
            f"There is interference that hops or comes and goes: narrow signals between "
            f"{peaks.min():+.4g} and {peaks.max():+.4g} kHz, for {hit.mean():.0%} of the time."
        )


def _pulses(format: BurstFormat, samples: Samples) -> Iterator[str]:
    """What is far louder than its surroundings on both sides."""
    from scipy import ndimage

    # No window of this length fits between a burst's data and its pilot.
    window = max(format.frame.delay_bins - format.frame.data_rows, 32) * format.samples_per_symbol
    powers = np.abs(samples[: len(samples) // window * window].reshape(-1, window)) ** 2
    powers = powers.mean(axis=1)
    if not len(powers):
        return
    # A burst's edge is loud against one side, and a pulse against both.
    half = format.samples // (4 * window)
    medians = np.pad(ndimage.median_filter(powers, 2 * half + 1, mode="mirror"), half, "edge")
    around = np.maximum(medians[: len(powers)], medians[2 * half :])
    loud = (powers > _STANDS_OUT * around) & (around > 0)
    if runs := _runs(loud):
        longest = max(run.stop - run.start for run in runs) * window / format.sample_rate
        yield (
            f"There is interference in {len(runs)} pulse{'s' * (len(runs) > 1)} of up to "
            f"{longest * 1e3:.2g} ms, about "
            f"{10 * np.log10(np.median(powers[loud] / around[loud])):.0f} dB above the rest."
        )


def occupied_band(format: BurstFormat, samples: Samples) -> str:
    """Where the strongest signal lies, beside where bursts would."""
    cells = spectrogram(samples, _BINS)
    if len(cells) < 8 * _AVERAGED:
        return ""
    hertz, density = _hertz(format), cells.mean(axis=0)
    floor = np.quantile(density, 0.1) + TINY
    runs = _runs(density > max(_OCCUPIED * floor, _SKIRT * density.max()))
    if not runs:
        return "Its spectrum is flat, like that of noise. "
    run = max(runs, key=lambda run: density[run].sum())
    return (
        f"Its spectrum is highest from {hertz[run][0] / 1e3:+.4g} to {hertz[run][-1] / 1e3:+.4g} "
        f"kHz, {10 * np.log10(density[run].mean() / floor):.0f} dB above its floor; bursts would "
        f"take {format.symbol_rate / 2e3:.4g} kHz each side of the centre. If that is not the "
        "transmitter, it is interference. "
    )


def block_contrast_db(format: BurstFormat, samples: Samples) -> float:
    """How far a block's data rows stand above its quietest rows, where they do so most.

    With F[m] the median of |y|^2 at row m of many blocks, it is (F[data] - min F) / min F. That is
    the SNR whatever the Doppler or the phase noise, or less where echoes fill the zero rows. Noise
    alone gives about -4 dB. The median keeps pulses out.
    """
    from scipy import ndimage, signal

    frame = format.frame
    blocks = min(_FOLDED_BLOCKS, frame.doppler_bins // 2)
    powers = np.abs(signal.resample_poly(samples, 1, format.samples_per_symbol)) ** 2
    size = blocks * frame.delay_bins
    folds = np.median(powers[: len(powers) // size * size].reshape(-1, blocks, frame.delay_bins), 1)
    folds = ndimage.uniform_filter1d(folds.astype(float), _FOLDED_ROWS, mode="wrap")
    best = TINY
    for fold in folds:
        data = np.quantile(fold, 1 - frame.data_rows / frame.delay_bins / 2)
        if data > 0:
            best = max(best, data / max(fold.min(), 1e-6 * data) - 1)
    return float(10 * np.log10(best))
