"""Plain Monte Carlo: the same frames at each SNR, until enough of them have failed."""

from typing import Any

import numpy as np

from .. import _checks
from .experiment import Experiment
from .nmse import nmse_field
from .sampler import FAILED_FRAMES_KEPT, Limits, stored_counts
from .statistics import FRAMES, SUMS, sum_counts, summarise
from .trial import BIT_ERRORS, Outcome

# Energies are summed as whole multiples of this, so that no order of adding can change them.
_ENERGY_UNIT = 2.0**-50


class _Point:
    """One SNR. It stops at the very frame that gives every receiver's last pass enough errors."""

    def __init__(self, experiment: Experiment, limits: Limits, snr_db: float) -> None:
        self._limits = limits
        self._last = [experiment.columns_of(r)[-1] for r in range(len(experiment.contenders))]
        self.snr_db = snr_db
        self.frames = 0
        self.sums = np.zeros((experiment.columns, SUMS), object)
        self.failed: list[list[int]] = [[] for _ in self._last]
        self.energies = np.zeros((len(self._last), 2), object)  # see estimate_error

    def expected_frames(self) -> int:
        errors = self.sums[self._last, FRAMES.start].min()
        return self._limits.expected_frames(self.frames, errors)

    def source(self) -> tuple[float, int]:
        return self.snr_db, self._limits.max_frames

    def absorb(self, outcome: Outcome) -> None:
        counts = outcome.counts
        failed = counts[:, self._last, BIT_ERRORS] > 0
        errors = (self.sums[self._last, FRAMES.start] + failed.cumsum(axis=0)).min(axis=1)
        ends = (n for n, e in enumerate(errors, 1) if self._limits.reached(self.frames + n, e))
        used = next(ends, len(counts))
        for kept, column in zip(self.failed, failed[:used].T, strict=True):
            kept += (self.frames + np.flatnonzero(column)).tolist()
            del kept[FAILED_FRAMES_KEPT:]
        self.sums = self.sums + sum_counts(counts[:used])
        if outcome.errors.any():
            units = np.frompyfunc(round, 1, 1)(outcome.errors[:used].clip(0, 1e6) / _ENERGY_UNIT)
            self.energies = self.energies + units.sum(axis=0)
        self.frames += used


class PlainSampler:
    def __init__(self, experiment: Experiment, limits: Limits) -> None:
        self._experiment = experiment
        self._limits = limits
        self.series = [_Point(experiment, limits, snr_db) for snr_db in experiment.snr_db]

    def points(self) -> list[dict[str, Any]]:
        return [
            point | {"failed_frames": list(failed)} | nmse_field(*energies)
            for one in self.series
            if one.frames
            for point, failed, energies in zip(
                summarise(self._experiment, one.snr_db, one.frames, one.sums, weighted=False),
                one.failed,
                one.energies,
                strict=True,
            )
        ]

    def state(self) -> list[dict[str, Any]]:
        return [
            {
                "frames": one.frames,
                "sums": one.sums.tolist(),
                "failed": [list(failed) for failed in one.failed],
            }
            | ({"energies": one.energies.tolist()} if one.energies.any() else {})
            for one in self.series
        ]

    def restore(self, state: Any) -> None:
        if len(state) != len(self.series):
            raise ValueError(f"state holds {len(state)} SNRs, not {len(self.series)}")
        for one, stored in zip(self.series, state, strict=True):
            one.frames = _checks.integer("frames", stored["frames"], 0, self._limits.max_frames)
            one.sums = stored_counts("sums", stored["sums"], one.sums.shape)
            _checks.integer("frame errors", one.sums[:, FRAMES].max(), 0, one.frames)
            if "energies" in stored:
                one.energies = stored_counts("energies", stored["energies"], one.energies.shape)
            for kept, failed in zip(one.failed, stored["failed"], strict=True):
                kept[:] = stored_counts("failed", failed, (len(failed),))
