"""Shares out the frames of a run among workers and counts the outcomes in order."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass

from .experiment import Experiment
from .sampler import Series
from .trial import Outcome, Task, run_task
from .workers import Pending, Workers

TASK_SECONDS = 0.2  # long against the cost of sending a task, short against losing one
TASKS_PER_SLOT = 3


@dataclass
class _Lane:
    series: Series
    submitted: int
    expected: int
    frame_seconds: float = TASK_SECONDS


class Driver:
    """All SNRs advance together, so the time left is soon known and a paused run has a curve."""

    def __init__(self, experiment: Experiment, series: Sequence[Series], workers: Workers) -> None:
        self._experiment = experiment if workers.in_this_thread else experiment.packed()
        self._lanes = [_Lane(one, one.frames, one.expected_frames()) for one in series]
        self._workers = workers
        self._queue: collections.deque[tuple[_Lane, Pending]] = collections.deque()

    def progress(self) -> tuple[int, int]:
        """Frames counted, and a guess at the frames in all."""
        frames = sum(lane.series.frames for lane in self._lanes)
        return frames, sum(lane.expected for lane in self._lanes)

    def wait(self) -> Outcome | None:
        """Keep the workers busy and wait for the oldest task. None when the run is finished."""
        slots = self._workers.slots
        while len(self._queue) < slots * TASKS_PER_SLOT and self._submit(slots):
            pass
        return self._queue[0][1].result() if self._queue else None

    def absorb(self, outcome: Outcome) -> None:
        """Count what `wait` returned."""
        lane, _ = self._queue.popleft()
        lane.series.absorb(outcome)
        lane.expected = lane.series.expected_frames()
        # Failed frames cost ten times as much as clean ones, so forget slowly.
        lane.frame_seconds = max(outcome.seconds / len(outcome.counts), lane.frame_seconds / 2)
        if lane.expected == lane.series.frames:
            self._queue = collections.deque(task for task in self._queue if task[0] is not lane)

    def _submit(self, slots: int) -> bool:
        hungry = [lane for lane in self._lanes if lane.submitted < lane.expected]
        if not hungry:
            return False
        lane = min(hungry, key=lambda lane: lane.submitted * lane.frame_seconds)
        source, end = lane.series.source()
        left = min(lane.expected, end) - lane.submitted
        if left <= 0:
            return False
        count = max(1, min(int(TASK_SECONDS / lane.frame_seconds), -(-left // slots)))
        indexes = range(lane.submitted, lane.submitted + count)
        task = Task(self._experiment, source, indexes)
        self._queue.append((lane, self._workers.submit(run_task, task)))
        lane.submitted += count
        return True
