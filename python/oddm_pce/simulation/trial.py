"""The work of one worker: make frames, receive them, and count what went wrong."""

import pickle
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._version import __version__
from ..channel import Channel, Paths, frame_bits, noise_variance
from ..receiver import Reception
from ..receiver.own_code import on_frame
from ..waveform import Frame, Transmitter
from .experiment import Experiment, Link
from .importance.proposal import Proposal
from .nmse import estimate_error

# The last axis of a frame's counts.
BIT_ERRORS, OPEN, ITERATIONS, DECODES = range(4)

Energies = tuple[float, float]


class Attempt(NamedTuple):
    """One receiver's go at one frame."""

    bits: NDArray[np.uint8]
    received: NDArray[np.complex64]
    reception: Reception
    paths: Paths


class Bench:
    """An experiment's transmitters and receivers, ready to run."""

    def __init__(self, experiment: Experiment) -> None:
        # glibc gives freed memory back to the system unless it has seen a larger block freed. Each
        # frame's arrays would then be paged in anew, which costs a quarter of the time.
        np.empty(16 << 20, np.uint8)
        self.experiment = experiment
        self._receivers = experiment.receivers()
        self._transmitters = {c.frame: Transmitter(c.frame) for c in experiment.contenders}

    def make(
        self, frame: Frame, index: int, snr_db: float, paths: Paths
    ) -> tuple[NDArray[np.uint8], NDArray[np.complex64]]:
        """Frame `index`: its bits, and its samples after the channel."""
        channel = self.experiment.channels[frame]
        bits = frame_bits(channel.seed, index, frame.info_bits)
        return bits, channel.apply(self._transmitters[frame].transmit(bits), index, snr_db, paths)

    def run(
        self, index: int, snr_db: float, paths: Paths | None = None, trace: bool = False
    ) -> list[Attempt]:
        """Frame `index` through every receiver, over `paths` or else the channel's own."""
        drawn: dict[int, Paths] = {}
        made = {}
        for frame, channel in self.experiment.channels.items():
            if id(channel) not in drawn:
                drawn[id(channel)] = paths or channel.paths(index)
            made[frame] = *self.make(frame, index, snr_db, drawn[id(channel)]), drawn[id(channel)]
        attempts = []
        options: dict[str, Any] = {"trace": True} if trace else {}  # a subclass need not take it
        for receiver in self._receivers:
            bits, received, met = made[receiver.frame]
            told = (met, noise_variance(snr_db)) if receiver.needs_channel else (None, None)
            with on_frame(index):
                reception = receiver.receive(received, *told, **options)
            _checks.instance("what receive() returned", reception, Reception)
            attempts.append(Attempt(bits, received, reception, met))
        return attempts

    def count(self, index: int, snr_db: float, paths: Paths) -> NDArray[np.int64]:
        """The counts of frame `index`, (columns, 4)."""
        return self.tally(self.run(index, snr_db, paths))[0]

    def tally(self, attempts: Sequence[Attempt]) -> tuple[NDArray[np.int64], list[Energies]]:
        """One frame's counts, and each receiver's `estimate_error`."""
        counts, errors = [], []
        for one, receiver in zip(attempts, self._receivers, strict=True):
            counts.append(count_passes(one.bits, one.reception, receiver.passes))
            found = None if receiver.needs_channel else one.reception.taps
            errors.append(estimate_error(receiver.frame, one.paths, found))
        return np.concatenate(counts), errors


def count_passes(bits: NDArray[np.uint8], reception: Reception, passes: int) -> NDArray[np.int64]:
    """(passes, 4). Passes that were not needed repeat the last outcome, at no cost."""
    counts = np.zeros((passes, 4), np.int64)
    for done, decided in enumerate(reception.bits_after_pass):
        row = min(done, passes - 1)
        counts[row:, BIT_ERRORS] = np.count_nonzero(decided != bits)
        counts[row:, OPEN] = reception.open_after_pass[done]
        counts[row, ITERATIONS] += reception.iterations[done]
        counts[row, DECODES] += reception.decodes[done]
    return counts


@dataclass(frozen=True)
class Task:
    """Some consecutive frames, at one SNR or from an importance-sampling proposal."""

    experiment: Experiment | bytes  # for workers it is pickled once, and unpickled once in each
    source: float | Proposal
    indexes: range
    version: str = __version__


class Outcome(NamedTuple):
    counts: NDArray[np.int64]  # (frames, columns, 4)
    draws: NDArray[np.float64]  # (frames, 3) under importance sampling; see Draw.record
    seconds: float
    errors: NDArray[np.float64]  # (frames, receivers, 2); see estimate_error


_this_thread = threading.local()


def run_task(task: Task) -> Outcome:
    if task.version != __version__:
        raise ValueError(
            f"a worker has version {__version__} of the package, not {task.version}; "
            "install the same version everywhere"
        )
    sent = task.experiment
    if not isinstance(sent, bytes):
        bench = Bench(sent)
    elif getattr(_this_thread, "experiment", None) == sent:
        bench = _this_thread.bench
    else:
        bench = _this_thread.bench = Bench(pickle.loads(sent))
        _this_thread.experiment = sent
    link = bench.experiment.link
    channel = bench.experiment.channel
    start = time.perf_counter()
    draws = []
    frames: Iterator[Sequence[Attempt]]
    if isinstance(task.source, Proposal):
        draws = [task.source.draw(channel, index) for index in task.indexes]
        frames = (bench.run(draw.index, draw.snr_db, draw.paths) for draw in draws)
    elif link is None:
        frames = (bench.run(index, task.source) for index in task.indexes)
    else:
        frames = _through_link(bench.experiment, link, task.source, task.indexes)
    counts, errors = map(np.array, zip(*map(bench.tally, frames), strict=True))
    if draws:  # each frame has its own SNR, so its energies are counted against the noise
        errors /= np.array([draw.noise_variance for draw in draws])[:, None, None]
    records = np.array([draw.record for draw in draws])
    return Outcome(counts, records, time.perf_counter() - start, errors)


def _through_link(
    experiment: Experiment, link: Link, snr_db: float, indexes: range
) -> Iterator[Sequence[Attempt]]:
    by_receiver = []
    unseen = np.empty(0, np.complex64)
    for contender in experiment.contenders:
        frame = contender.frame
        channel = experiment.channels[frame]
        if channel.frame != frame:
            channel = Channel(frame=frame, **channel.settings())
        receptions = link(frame, channel, contender.settings, snr_db, indexes.start, len(indexes))
        by_receiver.append(
            [
                Attempt(frame_bits(channel.seed, i, frame.info_bits), unseen, one, channel.paths(i))
                for i, one in zip(indexes, receptions, strict=True)
            ]
        )
    return zip(*by_receiver, strict=True)
