"""The results of a simulation, and the questions that can be put to them."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._files import FilePath
from .crossings import Crossing, difference, interpolated_crossing, weighted_crossing
from .curves import Curve, read_curves
from .experiment import MAX_SNR_DB, Experiment
from .importance.proposal import Draw
from .importance.sampler import MAX_IMPORTANCE_FRAMES, SCOUTS, ImportanceSampler
from .results_file import blaming, mixed_versions, read_document, versions_of
from .sampler import Limits
from .statistics import Estimate, Floats, weighted_mean
from .trial import BIT_ERRORS

POOR_EFFECTIVE_ERRORS = 20

Which = tuple[int | str, int | None]
"""A receiver, by index or label, and a pass, from 1; None is the last."""


class Run:
    """What `simulate` returns and `load_run` reads. `document` is the results file's JSON."""

    def __init__(self, document: dict[str, Any], source: object = "the run") -> None:
        self.document = document
        self.source = source
        with blaming(source):
            self.config: dict[str, Any] = _checks.instance("config", document["config"], dict)
            self.points: list[dict[str, Any]] = _checks.instance("points", document["points"], list)
            self.complete = _checks.flag("complete", document.get("complete", True))
            self._curves = read_curves(self.points)

    def __repr__(self) -> str:
        return f"<Run of {', '.join(self.labels)}: {len(self.points)} points>"

    @property
    def labels(self) -> list[str]:
        """The name of each receiver."""
        return list(self._curves)

    @property
    def importance(self) -> bool:
        return self.config.get("importance") is True

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the results."""
        found = [] if self.complete else [f"{self.source} is unfinished"]
        if len(versions := versions_of(self.document)) > 1:
            found.append(mixed_versions(self.source, versions))
        channel = self.config.get("channel")
        if isinstance(channel, dict) and channel.get("fading") == "continuous":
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

    def passes(self, receiver: int | str = 0) -> int:
        """How many passes a receiver was allowed."""
        return len(self._curves[self._label(receiver)])

    def curve(self, receiver: int | str = 0, after_pass: int | None = None) -> Curve:
        """The rates of a receiver (an index or a label) after a pass (from 1; default the last)."""
        return self._curves[self._label(receiver)][self._pass_index(receiver, after_pass)]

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
        return difference(self._crossing(ber, *first), self._crossing(ber, *second))

    def weights(self, snr_db: float) -> Floats:
        """Of an importance run's frames: sum(weights * x) estimates the mean of x at `snr_db`."""
        return self._sampler.weights(_checks.number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB))

    def draw(self, index: int) -> Draw:
        """The paths and SNR that a frame of an importance run met."""
        return self._sampler.draw(index)

    def frame_counts(self, receiver: int | str = 0) -> NDArray[np.int64]:
        """(frames, passes, 4) of an importance run: bit errors, open, iterations, decoder calls."""
        return self._sampler.counts[:, self.experiment.columns_of(self._index(receiver))]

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

    def _label(self, receiver: int | str) -> str:
        if not self._curves:
            raise ValueError(f"{self.source} holds no results yet")
        if isinstance(receiver, str):
            exact = receiver in self._curves
            return receiver if exact else _checks.choice("receiver", receiver, self._curves)
        return self.labels[_checks.integer("receiver", receiver, 0, len(self._curves) - 1)]

    def _index(self, receiver: int | str) -> int:
        label, contenders = self._label(receiver), self.experiment.contenders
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
        bits = self.experiment.contenders[self._index(receiver)].frame.info_bits
        return self._weighted_crossing(errors / bits, ber)


def load_run(path: FilePath) -> Run:
    """Read a results file, finished or not."""
    return Run(read_document(path), path)


def as_run(run: Run | FilePath) -> Run:
    return run if isinstance(run, Run) else load_run(run)
