"""Predicted error-rate curves, averaged over the channels that a simulation met."""

import numpy as np

from .. import _checks
from .._files import FilePath
from ..simulation import Run
from ..simulation.run import as_run
from .codeword import Prediction
from .same_frames import Case, drawn_cases, measure, predicted
from .turbo import TurboModel

MAX_PREDICTED_FRAMES = 1_000_000


def predict_run(
    run: Run | FilePath, receiver: int | str = 0, *, jobs: int | None = None, progress: bool = False
) -> Prediction:
    """What the analysis predicts for a receiver (an index or a label) of a simulation.

    Each rate is (SNRs, passes), in the order of `run.curve(receiver).snr_db`. The average is over
    the run's own channel draws, so prediction and simulation share their luck.
    """
    run = as_run(run)
    curve, channel = run.curve(receiver), run.experiment.channel
    by_label = {contender.label: contender for contender in run.experiment.contenders}
    label = run.labels[receiver] if not isinstance(receiver, str) else receiver
    contender = by_label[
        label if label in by_label else _checks.choice("receiver", label, by_label)
    ]
    modelled = contender.receiver
    if modelled is None or run.experiment.own_code:
        raise ValueError(
            f"{label} was simulated with your own code, which the analysis cannot model"
        )
    TurboModel(modelled)  # refuses what it cannot predict before any worker starts

    if run.importance:
        cases = drawn_cases(run)
        table = measure(predicted, modelled, channel, cases, jobs=jobs, progress=progress)
        rates = np.tensordot([run.weights(snr_db) for snr_db in curve.snr_db], table, 1)
    else:
        frames = curve.frames.astype(int)
        _checks.integer("the run's frames at all SNRs", frames.sum(), 1, MAX_PREDICTED_FRAMES)
        cases = [
            Case(index, snr_db, channel.paths(index))
            for snr_db, count in zip(curve.snr_db, frames, strict=True)
            for index in range(count)
        ]
        table = measure(predicted, modelled, channel, cases, jobs=jobs, progress=progress)
        rates = np.array([part.mean(axis=0) for part in np.split(table, frames.cumsum()[:-1])])
    ber, paper_ber, finite_length_ber, open_share = np.moveaxis(rates, 2, 0)
    if contender.frame.scheme == "sce":
        return Prediction(ber, paper_ber, None, None)
    return Prediction(ber, paper_ber, finite_length_ber, open_share)
