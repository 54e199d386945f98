"""One frame of a run, made and received again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._files import FilePath
from ..channel import Paths, noise_variance
from ..receiver import Reception
from .run import Run, as_run
from .sampler import MAX_FRAMES
from .trial import Bench


@dataclass(frozen=True)
class Replay:
    """`bits`, `received` and `receptions` (with traces) have an entry for each receiver."""

    index: int
    snr_db: float
    paths: Paths
    bits: tuple[NDArray[np.uint8], ...]
    received: tuple[NDArray[np.complex64], ...]
    receptions: tuple[Reception, ...]

    @property
    def noise_variance(self) -> float:
        return noise_variance(self.snr_db)


def replay(run: Run | FilePath, index: int, snr_db: float | None = None) -> Replay:
    """Frame `index` exactly as the run met it. Each point lists some under `failed_frames`.

    `snr_db` is Es/N0, and is needed when a plain run has several. An importance-sampled frame
    has an SNR of its own. Of a sweep give `run.at(value)`, and of a run with several channels
    `run.part(receiver)`.
    """
    run = as_run(run)
    experiment = run.experiment
    if "link" in experiment.own_code:
        raise ValueError(
            f"the frames of {run.source} went through {experiment.own_code['link'].name}, which "
            "replay cannot look inside"
        )
    index = _checks.integer("the frame's index", index, 0, MAX_FRAMES)
    paths: Paths | None
    if run.importance:
        if snr_db is not None:
            raise ValueError("an importance-sampled frame has its own SNR; leave the SNR out")
        draw = run.draw(index)
        paths, snr_db = draw.paths, draw.snr_db
    else:
        paths, snr_db = None, experiment.chosen_snr(snr_db, run.source)
    attempts = Bench(experiment).run(index, snr_db, paths, trace=True)
    bits, received, receptions, met = zip(*attempts, strict=True)
    return Replay(index, snr_db, met[0], bits, received, receptions)
