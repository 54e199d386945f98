"""Random bits, generators and noise that depend only on a seed and a frame's index."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels

MAX_SEED = 2**64 - 1
MAX_INDEX = 2**60
MAX_SNR_DB = 300.0
MAX_BITS = 2**30


def _key(seed: int, index: int, stream: str, size: int) -> int:
    # Hashing makes neighbouring seeds and indexes as unrelated as distant ones.
    seed = _checks.integer("seed", seed, 0, MAX_SEED)
    index = _checks.integer("index", index, 0, MAX_INDEX)
    label = f"{seed}/{index}/{_checks.instance('stream', stream, str)}"
    return int.from_bytes(hashlib.blake2b(label.encode(), digest_size=size).digest(), "little")


def frame_rng(seed: int, index: int, stream: str) -> np.random.Generator:
    """A generator for one purpose (`stream`) in one frame, independent of every other."""
    return np.random.Generator(np.random.PCG64(_key(seed, index, stream, 16)))


def frame_bits(seed: int, index: int, count: int) -> NDArray[np.uint8]:
    """The `count` random information bits of frame `index`."""
    count = _checks.integer("count", count, 0, MAX_BITS)
    packed = frame_rng(seed, index, "bits").bit_generator.random_raw(-(-count // 64))
    return np.unpackbits(packed.astype("<u8", copy=False).view(np.uint8), count=count)


def noise_variance(snr_db: float) -> float:
    """The noise variance for a symbol energy and mean path power of 1. Infinite SNR gives 0."""
    if isinstance(snr_db, float | np.floating) and snr_db == np.inf:
        return 0.0
    return float(10 ** (-_checks.number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB) / 10))


def add_noise(
    samples: ArrayLike, variance: float, seed: int = 0, index: int = 0, *, position: int = 0
) -> NDArray[np.complex64]:
    """`samples` plus the circular Gaussian noise of frame `index`.

    The last axis is time, and each row of the others (an antenna, say) has noise of its own.
    `position` is the number of samples that came before: pieces then get the noise of the whole.
    """
    noisy = _checks.complex_array("samples", samples).copy()
    add_noise_in_place(noisy, variance, seed, index, position)
    return noisy


def add_noise_in_place(
    samples: NDArray[np.complex64], variance: float, seed: int, index: int, position: int = 0
) -> None:
    """`add_noise` on a contiguous array that the caller owns."""
    variance = _checks.number("variance", variance, 0, 1e70)
    position = _checks.integer("position", position, 0, MAX_INDEX)
    rows = np.ndindex(*samples.shape[:-1]) if samples.ndim > 1 else [()]
    for row, where in enumerate(rows):
        key = _key(seed, index, f"noise/{row}", 8)
        _kernels.channel.add_noise(samples[where], variance, key, position)
