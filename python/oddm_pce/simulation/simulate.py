"""`simulate`: from arguments to a finished, stored run."""

import functools
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._files import FilePath
from .driver import Driver
from .experiment import Link, Receivers
from .importance.sampler import ImportanceSampler
from .parts import SamplerOfParts, swept
from .plain import PlainSampler
from .results_file import FORMAT, FORMAT_OF_PARTS, ResultsFile, mixed_versions, version_fields
from .run import Run
from .sampler import MAX_FRAMES, Limits, Sampler
from .sweep import Channels, Sweep, experiments
from .workers import open_workers

SAVE_SECONDS = 1.0

_PACE_IN_LOGS = {"mininterval": 10.0, "delay": 2.0}


def simulate(
    receivers: Receivers | Callable[[Any], Receivers],
    channel: Channels | Callable[[Any], Channels],
    snr_db: ArrayLike,
    *,
    frame_errors: int | None = 200,
    max_frames: int = 100_000,
    importance: bool = False,
    ebn0: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    extend: bool = False,
    progress: bool = False,
    link: Link | None = None,
    sweep: Mapping[str, Iterable[float]] | None = None,
) -> Run:
    """Measure bit and frame error rates after each pass.

    Args:
        receivers: A Receiver, a list, or a dict by label. Those on one channel meet the same
            paths and noise, whatever their frames. A subclass runs as it was given, and so do a
            detector and an estimator of your own.
        channel: A Channel, or a list or dict with one for each receiver. Its seed and a frame's
            index decide all of that frame's randomness.
        snr_db: Es/N0 in dB, or Eb/N0 if `ebn0` is set.
        frame_errors: Stop an SNR when the last pass of every receiver has failed so often. With
            `importance`, stop when every BER is as precise as so many equal errors would make it.
            None runs `max_frames`.
        max_frames: At each SNR; with `importance`, in all.
        importance: Draw deep fades on purpose and weight them. One set of frames serves all SNRs.
        jobs: Local processes, by default one for each core. The counts do not depend on it.
        scheduler: The address of a Dask scheduler, to run the tasks there instead.
        out: A JSON results file, saved every second. The same call resumes it; other settings
            are refused.
        extend: Let `frame_errors` and `max_frames` be higher than those stored in `out`.
        progress: Show a progress bar on stderr.
        link: Another route for the frames, such as `blocks.link.run_link` for a flowgraph.
        sweep: One numeric keyword of Channel, Frame or Receiver with its values, such as
            {"speed_kmh": [0, 100, 500]}. To sweep anything else, name it as you like and give
            `receivers`, `channel` or both as functions of its value.
    """
    varied = None if sweep is None else Sweep.of(sweep)
    labels, parts = experiments(receivers, channel, varied, snr_db, ebn0, link)
    if frame_errors is not None:
        frame_errors = _checks.integer("frame_errors", frame_errors, 1, MAX_FRAMES)
    limits = Limits(frame_errors, _checks.integer("max_frames", max_frames, 1, MAX_FRAMES))
    importance = _checks.flag("importance", importance)
    if importance and link is not None:
        raise ValueError("a flowgraph draws its own channels, so it cannot be importance-sampled")
    kind = ImportanceSampler if importance else PlainSampler
    samplers: list[tuple[float | None, Sampler]] = [(x, kind(one, limits)) for x, one in parts]
    sampler, config = samplers[0][1], parts[0][1].config()
    if varied or len(parts) > 1:
        sampler = SamplerOfParts(samplers)
        config = {"sweep": {"setting": varied[0], "values": list(varied[1])}} if varied else {}
        config |= {"labels": labels, "parts": [swept(x) | one.config() for x, one in parts]}
    workers = open_workers(jobs, scheduler)
    config |= {
        "ebn0": bool(ebn0),
        "importance": importance,
        "frame_errors": limits.frame_errors,
        "max_frames": limits.max_frames,
    }
    file = ResultsFile(out)
    results = functools.partial(_results, config, sampler, file)
    frames = [[contender.frame for contender in one.contenders] for _, one in parts]
    file.resume(config, frames, sampler, _checks.flag("extend", extend))
    said = [] if _finished(sampler) else [mixed_versions("the run", file.versions)]
    if not _finished(sampler):
        with workers as pool:
            pairs = zip(parts, samplers, strict=True)
            drivers = [Driver(part[1], its[1].series, pool) for part, its in pairs]
            _drive(drivers, file, results, progress)
    # A code made in memory cannot be made again from its settings.
    run = Run(results(), experiments=[one for _, one in parts])
    file.save(run.document)
    for message in run.warnings:
        if message not in said:
            warnings.warn(message, stacklevel=2)
    return run


def _finished(sampler: Sampler) -> bool:
    return all(series.expected_frames() == series.frames for series in sampler.series)


def _results(config: dict[str, Any], sampler: Sampler, file: ResultsFile) -> dict[str, Any]:
    return {
        "format": FORMAT_OF_PARTS if "parts" in config else FORMAT,
        **version_fields(file.versions),
        "complete": _finished(sampler),
        "config": config,
        "points": sampler.points(),
        "state": sampler.state(),
    }


def _drive(
    drivers: list[Driver], file: ResultsFile, results: Callable[[], dict[str, Any]], progress: bool
) -> None:
    from tqdm import tqdm

    file.checkpoint(results)
    next_save = time.monotonic() + SAVE_SECONDS
    counts = [driver.progress() for driver in drivers]
    done, total = map(sum, zip(*counts, strict=True))
    current = 0
    progress = progress and sys.stderr is not None
    # In a log file, a line now and then is enough.
    pace = {"mininterval": 0.2} if progress and sys.stderr.isatty() else _PACE_IN_LOGS
    style = {"unit": "frame", "smoothing": 0.05, "miniters": 1, "leave": False}
    with tqdm(initial=done, total=total, disable=not progress, **style, **pace) as bar:
        while current < len(drivers):
            driver = drivers[current]
            try:
                outcome = driver.wait()
            except BaseException:  # here, unlike within absorb, the counts are consistent
                file.checkpoint(results)
                raise
            if outcome is None:
                current += 1
                continue
            driver.absorb(outcome)
            counts[current] = driver.progress()
            done, bar.total = map(sum, zip(*counts, strict=True))
            bar.update(done - bar.n)
            if (start := time.monotonic()) > next_save:
                file.checkpoint(results)
                next_save = start + max(SAVE_SECONDS, 20 * (time.monotonic() - start))
