"""An importance-sampled run: one set of frames, weighted anew for each SNR."""

import bisect
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..experiment import Experiment
from ..nmse import nmse_field
from ..sampler import FAILED_FRAMES_KEPT, Limits, stored_counts
from ..statistics import sum_counts, summarise
from ..trial import BIT_ERRORS, Outcome
from .fades import Floats
from .planner import Planner
from .proposal import Draw, Proposal, weights

MAX_IMPORTANCE_FRAMES = 200_000
MAX_IMPORTANCE_GAINS = 256
MAX_IMPORTANCE_SPAN_DB = 60.0
MAX_IMPORTANCE_POINTS = 200
MAX_IMPORTANCE_COUNTS = 16_000_000  # every pass of every frame is kept

# Each stage draws from a proposal fitted to all earlier frames. The first only scouts, and is left
# out of the estimates; every later frame is unbiased given those before it, so all of them count.
STAGES = (0, 48, 256, 1024, 4096)
SCOUTS = STAGES[1]
BATCH = 16  # the stopping rule looks after every so many frames


def check_applies(experiment: Experiment, limits: Limits) -> None:
    """Refuse what the weights would be wrong or useless for."""
    channel = experiment.channel
    if not channel.rayleigh:
        if channel.fading != "per-frame":
            reason = "this channel fades continuously"
        else:
            reason = "this channel has fixed or line-of-sight paths"
        raise ValueError(
            f"importance sampling needs Rayleigh gains drawn anew each frame, and {reason}; "
            "use plain simulation"
        )
    most_frames = min(MAX_IMPORTANCE_FRAMES, MAX_IMPORTANCE_COUNTS // experiment.columns)
    sizes = (
        ("paths times antennas", channel.powers.size * channel.antennas, 1, MAX_IMPORTANCE_GAINS),
        ("the span of SNRs in dB", float(np.ptp(experiment.snr_db)), 0, MAX_IMPORTANCE_SPAN_DB),
        ("the number of SNR points", len(experiment.snr_db), 1, MAX_IMPORTANCE_POINTS),
        ("max_frames", limits.max_frames, SCOUTS + BATCH, most_frames),
    )
    for name, size, low, high in sizes:
        if not low <= size <= high:
            raise ValueError(
                f"{name} is {size:g}; with importance sampling it must be from {low} to {high:g}"
            )


class ImportanceSampler:
    """Keeps every frame's counts, so that any SNR and any pair of receivers can be asked for."""

    def __init__(self, experiment: Experiment, limits: Limits) -> None:
        check_applies(experiment, limits)
        self._experiment = experiment
        self._limits = limits
        self._gains = experiment.channel.powers.size * experiment.channel.antennas
        self._proposals: dict[int, Proposal] = {}
        self._counts = np.zeros((limits.max_frames, experiment.columns, 4), np.int64)
        self._draws = np.zeros((limits.max_frames, 3))
        self._energies = np.zeros((limits.max_frames, len(experiment.contenders), 2))
        # Weighted bit errors, and their squares, over whole batches.
        self._moments = np.zeros((2, len(experiment.snr_db), experiment.columns))
        self.frames = 0
        self.series = [self]

    def expected_frames(self) -> int:
        total, squares = self._moments
        effective = (total**2 / np.maximum(squares, 1e-300)).min()
        return self._limits.expected_frames(self.frames, effective)

    def source(self) -> tuple[Proposal, int]:
        end = next((start for start in STAGES if start > self.frames), MAX_IMPORTANCE_FRAMES)
        return self._proposal(self.frames), min(end, self._limits.max_frames)

    def absorb(self, outcome: Outcome) -> None:
        for counts, draw, errors in zip(outcome.counts, outcome.draws, outcome.errors, strict=True):
            self._counts[self.frames], self._draws[self.frames] = counts, draw
            self._energies[self.frames].flat = [float(f"{x:.4g}") for x in errors.flat]
            self.frames += 1
            if self.frames > SCOUTS and self.frames % BATCH == 0:
                self._add_batch(slice(self.frames - BATCH, self.frames))
                if self.expected_frames() == self.frames:
                    break

    def _add_batch(self, batch: slice) -> None:
        weight = np.array([self._weights(snr_db, batch) for snr_db in self._experiment.snr_db])
        errors = weight[:, :, None] * self._counts[batch, :, BIT_ERRORS]
        self._moments += errors.sum(axis=1), (errors**2).sum(axis=1)

    @functools.cached_property
    def _planner(self) -> Planner:
        return Planner(self._experiment)

    def _proposal(self, index: int) -> Proposal:
        start = STAGES[bisect.bisect(STAGES, index) - 1]
        if start == 0 and 0 not in self._proposals:
            self._proposals[0] = self._planner.scouting()
        elif start not in self._proposals:
            contenders = self._experiment.contenders
            bits = [c.frame.info_bits for c in contenders for _ in range(c.passes)]
            wrong = self._counts[:start, :, BIT_ERRORS] / bits
            self._proposals[start] = self._planner.focused(self._draws[:start, 0], wrong)
        return self._proposals[start]

    @property
    def _counted(self) -> slice:
        return slice(SCOUTS, max(self.frames, SCOUTS))

    def _weights(self, snr_db: float, frames: slice) -> Floats:
        _, level, log_scale = self._draws[frames].T
        return weights(level, log_scale, snr_db, self._gains)

    def weights(self, snr_db: float) -> Floats:
        """For every frame run, scaled so that sum(weight * x) estimates the mean of x."""
        weight = np.zeros(self.frames)
        weight[self._counted] = self._weights(snr_db, self._counted) / max(self.frames - SCOUTS, 1)
        return weight

    @property
    def counts(self) -> NDArray[np.int64]:
        return self._counts[: self.frames]

    def draw(self, index: int) -> Draw:
        index = _checks.integer("the frame's index", index, 0, self.frames - 1)
        return self._proposal(index).draw(self._experiment.channel, index)

    def points(self) -> list[dict[str, Any]]:
        if self.frames <= SCOUTS:
            return []
        counts, sinr_db = self._counts[self._counted], self._draws[self._counted, 0]
        points = []
        for snr_db in self._experiment.snr_db:
            weight = self._weights(snr_db, self._counted)
            sums = sum_counts(counts, weight)
            summary = summarise(self._experiment, snr_db, len(counts), sums, weighted=True)
            for receiver, point in enumerate(summary):
                errors = counts[:, self._experiment.columns_of(receiver), BIT_ERRORS]
                point |= {"frames": self.frames} | _extent(errors, sinr_db, weight)
                points.append(point | nmse_field(*weight @ self._energies[self._counted, receiver]))
        return points

    def state(self) -> dict[str, Any]:
        energies = self._energies[: self.frames]
        return {
            "draws": self._draws[: self.frames].tolist(),
            "counts": self._counts[: self.frames]
            .reshape(self.frames, self._counts[0].size)
            .tolist(),
        } | ({"energies": energies.tolist()} if energies.any() else {})

    def restore(self, state: Any) -> None:
        frames = _checks.integer("frames", len(state["draws"]), 0, self._limits.max_frames)
        counts = stored_counts("counts", state["counts"], (frames, self._counts[0].size))
        draws = _checks.real_array("draws", state["draws"], np.float64).reshape(frames, 3)
        if not np.isfinite(draws).all() or (draws[:, 1] <= 0).any():
            raise ValueError("draws must be finite, with a level above 0")
        self._counts[:frames] = counts.reshape(self._counts[:frames].shape)
        self._draws[:frames] = draws
        if "energies" in state:
            energies = _checks.real_array("energies", state["energies"], np.float64)
            if energies.shape != self._energies[:frames].shape or not np.isfinite(energies).all():
                raise ValueError("energies must be finite, and two for each frame and receiver")
            self._energies[:frames] = energies
        self.frames = frames
        for end in range(SCOUTS + BATCH, frames + 1, BATCH):
            self._add_batch(slice(end - BATCH, end))


def _extent(errors: NDArray[np.int64], sinr_db: Floats, weight: Floats) -> dict[str, Any]:
    """How far up one receiver was seen to fail, and how well what lies above was searched."""
    failed = np.flatnonzero(errors.any(axis=1))
    edge_db = float(sinr_db[failed].max()) if failed.size else None
    above = np.ones(sinr_db.size, bool) if edge_db is None else sinr_db > edge_db
    heaviest = np.argsort(-weight * errors[:, -1], kind="stable")[: np.count_nonzero(errors[:, -1])]
    return {
        "highest_failure_db": edge_db,
        "frames_above": int(above.sum()),
        "mass_above": float(np.clip(1 - weight[~above].sum() / weight.size, 0, 1)),
        "failed_frames": (SCOUTS + heaviest[:FAILED_FRAMES_KEPT]).tolist(),
    }
