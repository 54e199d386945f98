"""More work on the very frames of a finished simulation: another receiver, or a prediction."""

import collections
import hashlib
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._files import read_text, writing
from .._version import __version__
from ..channel import Channel, Paths, noise_variance
from ..receiver import Receiver
from ..simulation import Run
from ..simulation.experiment import Experiment
from ..simulation.results_file import (
    MAX_RESULTS_BYTES,
    blaming,
    going_on,
    version_fields,
    versions_of,
)
from ..simulation.stored_settings import as_stored, filled_channel, filled_link
from ..simulation.trial import Bench
from ..simulation.workers import Pending, open_workers
from .gaussian import Reals
from .turbo import TurboModel

FORMAT = 1
_FRAMES_PER_TASK = 16


class Case(NamedTuple):
    """A frame's index, which decides its bits and noise, and the channel that it meets."""

    frame_index: int
    snr_db: float
    paths: Paths


Work = Callable[[Receiver, Channel, Sequence[Case]], list[Any]]
"""Returns a (passes, 4) table for each case."""


def received(receiver: Receiver, channel: Channel, cases: Sequence[Case]) -> list[Any]:
    """The counts that `Run.frame_counts` would hold."""
    bench = Bench(Experiment.of(receiver, channel, 0.0))
    return [bench.count(*case).tolist() for case in cases]


def predicted(receiver: Receiver, _: Channel, cases: Sequence[Case]) -> list[Any]:
    """The fields of a `Prediction` in order, with 0 for those that an SCE frame lacks."""
    model, none = TurboModel(receiver), np.zeros(receiver.passes)
    results = (vars(model.predict(case.paths, noise_variance(case.snr_db))) for case in cases)
    return [
        np.transpose([none if rate is None else rate for rate in result.values()]).tolist()
        for result in results
    ]


def drawn_cases(run: Run) -> list[Case]:
    """The frames of an importance-sampled run."""
    draws = map(run.draw, range(len(run.frame_counts())))
    return [Case(draw.index, draw.snr_db, draw.paths) for draw in draws]


def measure(
    work: Work,
    receiver: Receiver,
    channel: Channel,
    cases: Sequence[Case],
    *,
    out: Path | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Reals:
    """(cases, passes, 4). With `out`, the same call resumes, and so does one with more cases."""
    from tqdm import tqdm

    config = {
        "work": work.__name__,
        "frame": receiver.frame.settings(),
        "receiver": receiver.settings(),
        "channel": channel.settings(),
    }
    rows: list[Any] = []
    versions = [__version__]
    if out is not None and out.exists():
        rows, versions = _load(out, config, cases, receiver, channel)
        versions = going_on(out, versions) if len(rows) < len(cases) else versions
    interval = 0.2 if progress and sys.stderr.isatty() else 10.0
    style = {"unit": "frame", "mininterval": interval, "leave": False}
    with tqdm(initial=len(rows), total=len(cases), disable=not progress, **style) as bar:
        for more in _in_order(work, receiver, channel, cases[len(rows) :], jobs):
            rows += more
            if out is not None:
                _save(out, config, cases, versions, rows)
            bar.update(len(more))
    return np.array(rows, np.float64).reshape(len(cases), receiver.passes, 4)


def _in_order(
    work: Work, receiver: Receiver, channel: Channel, cases: Sequence[Case], jobs: int | None
) -> Iterator[list[Any]]:
    workers = open_workers(jobs)
    if not cases:
        return
    pending: collections.deque[Pending] = collections.deque()
    with workers as pool:
        for start in range(0, len(cases), _FRAMES_PER_TASK):
            part = cases[start : start + _FRAMES_PER_TASK]
            pending.append(pool.submit(work, receiver, channel, part))
            if len(pending) >= 2 * pool.slots:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _digest(cases: Sequence[Case]) -> str:
    """Each frame has an SNR of its own, so the SNRs tell one set of frames from another."""
    return hashlib.sha256(repr([f"{case.snr_db:.3f}" for case in cases]).encode()).hexdigest()


def _save(
    out: Path, config: dict[str, Any], cases: Sequence[Case], versions: list[str], rows: list[Any]
) -> None:
    document = {
        "format": FORMAT,
        **version_fields(versions),
        "config": config,
        "frames_digest": _digest(cases[: len(rows)]),
        "frames": rows,
    }
    with writing(out, force=True) as file:
        file.write(json.dumps(document, separators=(",", ":")).encode())


def _load(
    path: Path, config: dict[str, Any], cases: Sequence[Case], receiver: Receiver, channel: Channel
) -> tuple[list[Any], list[str]]:
    """The stored rows, and the versions that made them."""
    passes = receiver.passes
    text = read_text(path, MAX_RESULTS_BYTES)
    with blaming(path):
        document = json.loads(text)
        stored_format = document["format"]
    if stored_format != FORMAT:
        raise ValueError(f"{path} is not of format {FORMAT}; a newer gr-oddm_pce may have made it")
    with blaming(path):
        rows: list[Any] = _checks.instance("frames", document["frames"], list)
        table = _checks.real_array("frames", rows, np.float64)
        if table.shape != (len(rows), passes, 4) or not np.all((table >= 0) & (table < np.inf)):
            raise ValueError(f"each frame must have 4 values, none negative, for {passes} passes")
        stored = {"frame": {}, "receiver": {}, "channel": {}} | document["config"]
        stored = filled_link(stored, receiver.frame, config["receiver"])
        stored["channel"] = filled_channel(stored["channel"], channel.frame, config["channel"])
        same_frames = document["frames_digest"] == _digest(cases[: len(rows)])
    if stored != as_stored(config) or not same_frames:
        raise ValueError(
            f"{path} was made with other settings, frames or both; it is left as it is"
        )
    return rows, versions_of(document)
