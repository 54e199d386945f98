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

# Small frames go through each stage in batches of about this many samples. Their time is nearly
# all Python's, which runs much faster while one stage's code stays in the processor's caches.
BATCH_SAMPLES = 1 << 16


class Case(NamedTuple):
    """A frame to send. Without `paths` it meets the channel's own."""

    index: int  # type: ignore[assignment]
    snr_db: float
    paths: Paths | None = None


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
        return self._make_each(frame, [Case(index, snr_db, paths)])[0]

    def run(
        self, index: int, snr_db: float, paths: Paths | None = None, trace: bool = False
    ) -> list[Attempt]:
        """Frame `index` through every receiver, over `paths` or else the channel's own."""
        return [one for (one,) in self.run_each([Case(index, snr_db, paths)], trace)]

    def count(self, index: int, snr_db: float, paths: Paths) -> NDArray[np.int64]:
        """The counts of frame `index`, (columns, 4)."""
        return np.asarray(self.tally(self.run_each([Case(index, snr_db, paths)]))[0][0])

    def run_each(self, cases: Sequence[Case], trace: bool = False) -> list[list[Attempt]]:
        """Each receiver's attempts at these frames."""
        drawn: dict[int, list[Paths]] = {}
        made = {}
        for frame, channel in self.experiment.channels.items():
            if id(channel) not in drawn:
                drawn[id(channel)] = [one.paths or channel.paths(one.index) for one in cases]
            met = drawn[id(channel)]
            own = [Case(one.index, one.snr_db, x) for one, x in zip(cases, met, strict=True)]
            made[frame] = list(zip(cases, met, self._make_each(frame, own), strict=True))
        attempts: list[list[Attempt]] = []
        options: dict[str, Any] = {"trace": True} if trace else {}  # a subclass need not take it
        for receiver in self._receivers:
            attempts.append([])
            for case, paths, (bits, received) in made[receiver.frame]:
                known = receiver.needs_channel
                told = (paths, noise_variance(case.snr_db)) if known else (None, None)
                with on_frame(case.index):
                    reception = receiver.receive(received, *told, **options)
                _checks.instance("what receive() returned", reception, Reception)
                attempts[-1].append(Attempt(bits, received, reception, paths))
        return attempts

    def tally(
        self, attempts: Sequence[Sequence[Attempt]]
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The `counts` and `errors` of an `Outcome`."""
        counts, errors = [], np.zeros((len(attempts[0]), len(attempts), 2))
        for column, (own, receiver) in enumerate(zip(attempts, self._receivers, strict=True)):
            counts.append([count_passes(one.bits, one.reception, receiver.passes) for one in own])
            for row, one in enumerate(() if receiver.needs_channel else own):
                errors[row, column] = estimate_error(receiver.frame, one.paths, one.reception.taps)
        return np.concatenate(counts, axis=1), errors

    def _make_each(
        self, frame: Frame, cases: Sequence[Case]
    ) -> list[tuple[NDArray[np.uint8], NDArray[np.complex64]]]:
        channel = self.experiment.channels[frame]
        bits = np.array([frame_bits(channel.seed, case.index, frame.info_bits) for case in cases])
        sent = zip(self._transmitters[frame].transmit(bits), cases, strict=True)
        return list(zip(bits, [channel.apply(one, *case) for one, case in sent], strict=True))


def count_passes(bits: NDArray[np.uint8], reception: Reception, passes: int) -> NDArray[np.int64]:
    """(passes, 4). Passes that were not needed repeat the last outcome, at no cost."""
    rows: list[list[int]] = []
    for done, decided in enumerate(reception.bits_after_pass):
        work = [reception.iterations[done], reception.decodes[done]]
        if done >= passes:
            work = [new + old for new, old in zip(work, rows.pop()[ITERATIONS:], strict=True)]
        rows.append([np.count_nonzero(decided != bits), reception.open_after_pass[done], *work])
    idle = [*rows[-1][:ITERATIONS], 0, 0] if rows else [0] * 4
    return np.array(rows + [idle] * (passes - len(rows)), np.int64)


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
    if isinstance(task.source, Proposal):
        draws = [task.source.draw(channel, index) for index in task.indexes]
        batches = _in_batches(bench, [Case(one.index, one.snr_db, one.paths) for one in draws])
    elif link is None:
        batches = _in_batches(bench, [Case(index, task.source) for index in task.indexes])
    else:
        batches = iter([_through_link(bench.experiment, link, task.source, task.indexes)])
    counts, errors = map(np.concatenate, zip(*map(bench.tally, batches), strict=True))
    if draws:  # each frame has its own SNR, so its energies are counted against the noise
        errors /= np.array([draw.noise_variance for draw in draws])[:, None, None]
    records = np.array([draw.record for draw in draws])
    return Outcome(counts, records, time.perf_counter() - start, errors)


def _in_batches(bench: Bench, cases: list[Case]) -> Iterator[list[list[Attempt]]]:
    size = max(BATCH_SAMPLES // max(frame.samples for frame in bench.experiment.channels), 1)
    return (bench.run_each(cases[at : at + size]) for at in range(0, len(cases), size))


def _through_link(
    experiment: Experiment, link: Link, snr_db: float, indexes: range
) -> list[list[Attempt]]:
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
    return by_receiver
