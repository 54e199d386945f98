"""A run's frames as arrays, to train a receiver or to check another implementation."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._files import FilePath, check_writable, writing
from .._version import __version__
from ..channel import Channel, frame_bits, noise_variance
from ..waveform import Frame, Transmitter
from .run import Run, as_run

FRAMES_FORMAT = 1
MAX_EXPORT_BYTES = 10**9  # all is held in memory, and a MATLAB array must stay under 2 GB


def array_format(path: FilePath) -> str:
    """A name without an extension, such as a device's, gets NumPy's format."""
    return _checks.choice(f"the extension of {path}", Path(path).suffix or ".npz", (".npz", ".mat"))


def save_arrays(arrays: dict[str, Any], path: FilePath, force: bool) -> None:
    with writing(path, force=force) as file:
        if array_format(path) == ".npz":
            np.savez(file, **arrays)
        else:
            from scipy.io import savemat

            savemat(file, arrays, oned_as="column")


def export_frames(
    run: Run | FilePath,
    out: FilePath,
    count: int,
    *,
    snr_db: float | None = None,
    receiver: int | str = 0,
    force: bool = False,
) -> None:
    """Write the bits, symbols, samples and channels of frames 0 to `count` - 1, as .npz or .mat.

    They are those that a plain run gives `receiver` at the Es/N0 `snr_db`, which may be left out
    if the run has only one. Of a sweep, give `run.at(value)`.
    """
    array_format(out)
    check_writable(out, force=force)
    whole = as_run(run)
    experiment, contender = whole.part(receiver).experiment, whole.contender(receiver)
    for role, own in experiment.own_code.items():
        if role == "link" or experiment.from_file:
            raise ValueError(f"the frames of {whole.source} came from your own {own.name}")
    frame, channel = contender.frame, experiment.channels[contender.frame]
    snr_db = experiment.chosen_snr(snr_db, whole.source)
    first = _arrays(frame, channel, 0, snr_db)
    most = max(MAX_EXPORT_BYTES // sum(array.nbytes for array in first.values()), 1)
    count = _checks.integer("the number of frames", count, 1, most)
    frames = [first, *(_arrays(frame, channel, index, snr_db) for index in range(1, count))]
    arrays: dict[str, Any] = {
        name: _stacked([one.pop(name) for one in frames]) for name in [*first]
    }
    arrays |= {"snr_db": snr_db, "noise_variance": noise_variance(snr_db)}
    settings = {"frame": frame.settings(), "channel": channel.settings()}
    arrays |= {"format": FRAMES_FORMAT, "version": __version__, "config": json.dumps(settings)}
    save_arrays(arrays, out, force)


def _arrays(frame: Frame, channel: Channel, index: int, snr_db: float) -> dict[str, NDArray[Any]]:
    transmitter, paths = Transmitter(frame), channel.paths(index)
    bits, taps = frame_bits(channel.seed, index, frame.info_bits), paths.taps()
    sent = transmitter.transmit(bits)
    return {
        "bits": bits,
        "symbols": transmitter.encode(bits).reshape(frame.data_rows, -1),
        "sent": sent,
        "received": np.atleast_2d(channel.apply(sent, index, snr_db, paths)),
        "gains": np.atleast_2d(paths.gains),
        "delays": paths.delays,
        "dopplers": paths.dopplers,
        "doppler_rate": np.array([paths.doppler_rate]),
        "tap_delays": taps.delays,
        "tap_dopplers": taps.dopplers,
        "tap_weights": taps.weights,
    }


def _stacked(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    """Frames of a measured channel differ in their number of paths, so zeros fill the gaps."""
    shape = np.max([array.shape for array in arrays], axis=0)
    stack = np.zeros((len(arrays), *shape), arrays[0].dtype)
    for row, array in zip(stack, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return stack
