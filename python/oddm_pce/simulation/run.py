"""The results of a simulation, and the questions that can be put to them."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._files import FilePath
from .crossings import (
    Crossing,
    NotReachedError,
    difference,
    interpolated_crossing,
    weighted_crossing,
)
from .curves import CURVE_FIELDS, Curve, read_curves
from .experiment import MAX_SNR_DB, Contender, Experiment
from .importance.proposal import Draw
from .importance.sampler import MAX_IMPORTANCE_FRAMES, SCOUTS, ImportanceSampler
from .parts import part_configs, some_parts
from .results_file import blaming, mixed_versions, read_document, versions_of
from .sampler import Limits
from .statistics import Estimate, Floats, weighted_mean
from .sweep import Sweep
from .trial import BIT_ERRORS

POOR_EFFECTIVE_ERRORS = 20

Which = tuple[int | str, int | None]
"""A receiver, by index or label, and a pass, from 1; None is the last."""


class Run:
    """What `simulate` returns and `load_run` reads. `document` is the results file's JSON.

    `sweep` is None, or the swept `setting` and its `values`. `at` gives the run at one of them,
    and `along` and `snr_along` give results for all of them.
    """

    def __init__(
        self,
        document: dict[str, Any],
        source: object = "the run",
        experiments: Sequence[Experiment] = (),
    ) -> None:
        self.document = document
        self.source = source
        with blaming(source):
            self.config: dict[str, Any] = _checks.instance("config", document["config"], dict)
            self.points: list[dict[str, Any]] = _checks.instance("points", document["points"], list)
            self.complete = _checks.flag("complete", document.get("complete", True))
            self._configs = part_configs(self.config)
            self._experiments = experiments
            self._parts: dict[int, Run] = {}
            self.sweep: Sweep | None = None
            self._at: dict[float, Run] = {}
            if "parts" in self.config and (stored := self.config.get("sweep")):
                self.sweep = Sweep.of({stored["setting"]: stored["values"]})
                values = [config["sweep_value"] for config in self._configs]
                by_value = {
                    x: [i for i, y in enumerate(values) if x == y] for x in self.sweep.values
                }
                documents = {x: some_parts(document, chosen) for x, chosen in by_value.items()}
            self._curves = {} if self.sweep else read_curves(self.points)
            found = [point["receiver"] for point in self.points] if self.sweep else self._curves
            order = [label for label in self.config.get("labels", ()) if label in found]
            self._labels: list[str] = list(dict.fromkeys([*order, *found]))
        for value in self.sweep.values if self.sweep else ():
            its = [experiments[index] for index in by_value[value] if experiments]
            self._at[value] = Run(documents[value], source, its)

    def __repr__(self) -> str:
        return f"<Run of {', '.join(self.labels)}: {len(self.points)} points>"

    @property
    def labels(self) -> list[str]:
        """The name of each receiver."""
        return list(self._labels)

    @property
    def importance(self) -> bool:
        return self.config.get("importance") is True

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the results."""
        found = [] if self.complete else [f"{self.source} is unfinished"]
        if len(versions := versions_of(self.document)) > 1:
            found.append(mixed_versions(self.source, versions))
        for value, run in self._at.items():
            own = (one for one in run.warnings if one not in found)
            where = f"at {self.sweep.setting} {value:g}, " if self.sweep else ""
            found += [where + one if "effective sample" in one else one for one in own]
        channels = [] if self.sweep else [config.get("channel") for config in self._configs]
        if any(isinstance(one, dict) and one.get("fading") == "continuous" for one in channels):
            found.append("with continuous fading frames can be alike, and the intervals too narrow")
        for label, curves in self._curves.items() if self.importance else ():
            effective = np.min([curve.effective_errors for curve in curves], axis=0)
            poor = curves[0].snr_db[effective < POOR_EFFECTIVE_ERRORS]
            if poor.size:
                levels = ", ".join(f"{level:g}" for level in poor)
                found.append(
                    f"{label}: the effective sample size is as low as {effective.min():.0f} "
                    f"errors, too poor to trust at {levels} dB; run more frames"
                )
        return found

    def label(self, receiver: int | str) -> str:
        """The label that an index or a loosely spelt label stands for."""
        labels = self._labels
        if not labels:
            raise ValueError(f"{self.source} holds no results yet")
        if isinstance(receiver, str):
            return receiver if receiver in labels else _checks.choice("receiver", receiver, labels)
        return labels[_checks.integer("receiver", receiver, 0, len(labels) - 1)]

    def passes(self, receiver: int | str = 0) -> int:
        """How many passes a receiver was allowed; the most, if a sweep varies that."""
        label = self.label(receiver)
        runs = self._at.values() if self.sweep else [self]
        return max(len(run._curves.get(label, ())) for run in runs)

    def at(self, value: float) -> "Run":
        """The results of a sweep at one of its values."""
        sweep = self._swept()
        if value not in self._at:
            known = ", ".join(f"{one:.15g}" for one in sweep.values)
            raise ValueError(f"{self.source} has {sweep.setting} {known}, but not {value!r}")
        return self._at[value]

    def along(
        self, receiver: int | str = 0, after_pass: int | None = None, snr_db: float | None = None
    ) -> Curve:
        """The rates at one SNR, with an entry for each of `sweep.values`; NaN if not yet run.

        `snr_db` is one of `levels`, and may be left out if that is the only one.
        """
        self._swept()
        each = self._each(receiver, after_pass)
        levels = ", ".join(f"{level:g}" for level in self.levels)
        if snr_db is None and len(self.levels) > 1:
            raise ValueError(f"{self.source} has several SNRs ({levels}); say which")
        level = self.levels[0] if snr_db is None else _checks.number("snr_db", snr_db)
        if round(level, 5) not in self.levels:
            raise ValueError(f"{self.source} has the SNRs {levels}, but not {level:g}")
        table = np.full((len(CURVE_FIELDS), len(self._at)), np.nan)
        for column, found in enumerate(each):
            if found:
                curve = found[0].curve(*found[1])
                for row in np.flatnonzero(abs(self.levels_of(curve) - level) < 1e-4):
                    table[:, column] = [getattr(curve, name)[row] for name in CURVE_FIELDS]
        return Curve(*table)

    def snr_along(
        self, ber: float, receiver: int | str = 0, after_pass: int | None = None
    ) -> list[Estimate]:
        """`snr_at` for each of `sweep.values`; NaN where the curve does not cross `ber`."""
        self._swept()
        _checks.number("ber", ber, 1e-100, 0.5)
        needed = []
        for found in self._each(receiver, after_pass):
            needed.append(Estimate(np.nan, np.nan, np.nan))
            with contextlib.suppress(NotReachedError):
                if found:
                    needed[-1] = found[0].snr_at(ber, *found[1])
        return needed

    @functools.cached_property
    def levels(self) -> list[float]:
        """The SNRs that have results, as they were given: Es/N0, or Eb/N0 with `ebn0`."""
        runs = self._at.values() if self.sweep else [self]
        curves = [curves[0] for run in runs for curves in run._curves.values()]
        return sorted({round(x, 5) for curve in curves for x in self.levels_of(curve).tolist()})

    def levels_of(self, curve: Curve) -> Floats:
        """A curve's SNRs, of the kind that `levels` holds."""
        return curve.ebn0_db if self.config.get("ebn0") else curve.snr_db

    def part(self, receiver: int | str = 0) -> "Run":
        """The results of the receivers that met the same channel as this one."""
        label = self._unswept(receiver)
        if "parts" not in self.config:
            return self
        with blaming(self.source):
            labels = [[one["label"] for one in part["receivers"]] for part in self._configs]
            index = [label in some for some in labels].index(True)
            document = some_parts(self.document, [index])
        if index not in self._parts:
            self._parts[index] = Run(document, self.source, self._experiments[index : index + 1])
        return self._parts[index]

    def contender(self, receiver: int | str = 0) -> Contender:
        """A receiver's label, frame and settings."""
        part = self.part(receiver)
        return part.experiment.contenders[part._index(self.label(receiver))]

    def curve(self, receiver: int | str = 0, after_pass: int | None = None) -> Curve:
        """The rates of a receiver (an index or a label) after a pass (from 1; default the last)."""
        return self._curves[self._unswept(receiver)][self._pass_index(receiver, after_pass)]

    def snr_at(
        self, ber: float, receiver: int | str = 0, after_pass: int | None = None
    ) -> Estimate:
        """The Es/N0 in dB at which the BER falls to `ber`, with its 95% interval."""
        return self._crossing(ber, receiver, after_pass).snr_db

    def gap(self, ber: float, first: Which, second: Which) -> Estimate:
        """How many dB more `first` needs than `second`; each is (receiver, after_pass).

        Under importance sampling the interval is for the paired difference. Otherwise it takes
        the curves as independent, which makes it too wide.
        """
        one, other = self._crossing(ber, *first), self._crossing(ber, *second)
        paired = self.part(first[0]) is self.part(second[0])
        return difference(one if paired else Crossing(one.snr_db), other)

    def weights(self, snr_db: float) -> Floats:
        """Of an importance run's frames: sum(weights * x) estimates the mean of x at `snr_db`."""
        return self._sampler.weights(_checks.number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB))

    def draw(self, index: int) -> Draw:
        """The paths and SNR that a frame of an importance run met."""
        return self._sampler.draw(index)

    def frame_counts(self, receiver: int | str = 0) -> NDArray[np.int64]:
        """(frames, passes, 4) of an importance run: bit errors, open, iterations, decoder calls."""
        part, label = self.part(receiver), self.label(receiver)
        return part._sampler.counts[:, part.experiment.columns_of(part._index(label))]

    def average(self, values: ArrayLike, snr_db: float) -> Estimate:
        """The mean at `snr_db` of a rate (0 to 1) given for each frame of an importance run."""
        return weighted_mean(self.weights(snr_db)[SCOUTS:], self._rates(values))

    def snr_where(self, values: ArrayLike, level: float) -> Estimate:
        """The Es/N0 in dB at which `average(values, ...)` falls to `level`."""
        return self._weighted_crossing(values, level).snr_db

    def gap_between(self, level: float, first: ArrayLike, second: ArrayLike) -> Estimate:
        """`snr_where(first, level)` less `snr_where(second, level)`, with a paired interval."""
        return difference(*(self._weighted_crossing(values, level) for values in (first, second)))

    @functools.cached_property
    def experiment(self) -> Experiment:
        """The channel and the receivers, made again from the settings."""
        if "parts" in self.config:
            which = "at(value)" if self.sweep else "part(receiver)"
            raise ValueError(f"{self.source} has several channels or settings; choose with {which}")
        if self._experiments:
            return self._experiments[0]
        with blaming(self.source):
            return Experiment.from_config(self.config)

    @functools.cached_property
    def _sampler(self) -> ImportanceSampler:
        if not self.importance:
            raise ValueError(f"{self.source} is plain; only importance runs have weights and draws")
        experiment = self.experiment
        with blaming(self.source):
            frames = _checks.integer(
                "max_frames", self.config["max_frames"], 1, MAX_IMPORTANCE_FRAMES
            )
            sampler = ImportanceSampler(experiment, Limits(None, frames))
            sampler.restore(self.document["state"])
        return sampler

    def _unswept(self, receiver: int | str) -> str:
        if self.sweep:
            raise ValueError(
                f"{self.source} is a sweep of {self.sweep.setting}; use at(value) for one of its "
                "values, or along() and snr_along() for all"
            )
        return self.label(receiver)

    def _swept(self) -> Sweep:
        if self.sweep is None:
            raise ValueError(f"{self.source} is not a sweep")
        return self.sweep

    def _each(
        self, receiver: int | str, after_pass: int | None
    ) -> list[tuple["Run", Which] | None]:
        """At each swept value that has results. Where there are fewer passes, the last serves."""
        label, wanted = self.label(receiver), self._pass_index(receiver, after_pass) + 1
        return [
            (run, (label, min(wanted, run.passes(label)))) if label in run.labels else None
            for run in self._at.values()
        ]

    def _index(self, receiver: int | str) -> int:
        label, contenders = self.label(receiver), self.experiment.contenders
        with blaming(self.source):
            return [contender.label for contender in contenders].index(label)

    def _pass_index(self, receiver: int | str, after_pass: int | None) -> int:
        if after_pass is None:
            return self.passes(receiver) - 1
        return _checks.integer("the pass", after_pass, 1, self.passes(receiver)) - 1

    def _rates(self, values: ArrayLike) -> Floats:
        """Those of the frames that count."""
        rates = _checks.real_array("values", np.asarray(values) * 1.0, np.float64)
        if rates.shape != (self._sampler.frames,) or not np.all((rates >= 0) & (rates <= 1)):
            raise ValueError(
                f"values must be a rate from 0 to 1 for each of the {self._sampler.frames} frames"
            )
        return rates[SCOUTS:]

    def _weighted_crossing(self, values: ArrayLike, level: float) -> Crossing:
        return weighted_crossing(
            lambda snr_db: self._sampler.weights(snr_db)[SCOUTS:],
            self._rates(values),
            _checks.number("the error rate", level, 1e-100, 1),
            self.experiment.snr_db,
        )

    def _crossing(self, ber: float, receiver: int | str, after_pass: int | None) -> Crossing:
        ber = _checks.number("ber", ber, 1e-100, 0.5)
        if not self.importance:
            return interpolated_crossing(self.curve(receiver, after_pass), ber)
        errors = self.frame_counts(receiver)[:, self._pass_index(receiver, after_pass), BIT_ERRORS]
        bits = self.contender(receiver).frame.info_bits
        return self.part(receiver)._weighted_crossing(errors / bits, ber)


def load_run(path: FilePath) -> Run:
    """Read a results file, finished or not."""
    return Run(read_document(path), path)


def as_run(run: Run | FilePath) -> Run:
    return run if isinstance(run, Run) else load_run(run)
