"""Finding the range and the tilt: which predicted SINRs deserve frames, given those run so far."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ...channel import frame_rng
from ..experiment import Experiment
from .fades import Floats, TiltedMixture, log_true_density
from .proposal import Proposal

BIN_DB = 0.25
SURVEY_FRAMES, SURVEY_DRAWS = 48, 64

# Shares of the frames: where the bit errors come from, where the frame errors come from, just
# above the highest failure seen, and all the way from there up to an unfaded channel.
FOR_BER, FOR_FER, NEAR_EDGE, ABOVE_EDGE = 0.55, 0.2, 0.1, 0.15


class Planner:
    """Surveys the channel with draws that cost no receiving, then makes proposals."""

    def __init__(self, experiment: Experiment) -> None:
        channel = experiment.channel
        gains = channel.antennas * channel.powers.size
        lowest, highest = min(experiment.snr_db), max(experiment.snr_db)
        # No receiver works below Shannon's limit, so the search for the waterfall starts there.
        rate = min(one.frame.info_bits_per_symbol for one in experiment.contenders)
        self._sure_failure_db = 10 * np.log10(2**rate - 1) - 1
        top_db = max(highest + 10 * np.log10(channel.antennas), self._sure_failure_db) + 10
        self._edges_db = np.arange(self._sure_failure_db - 2, top_db, BIN_DB)

        # |y|^2 spreads by 4.3 dB / sqrt(gains), so laws that far apart overlap.
        step_db = np.clip(4.3 / np.sqrt(gains), 0.4, 2.0)
        snr_db = np.linspace(lowest, highest, int(np.ceil((highest - lowest) / step_db)) + 1)
        # A tilt theta holds the energy near gains / theta or below.
        strongest_db = 10 * np.log10(gains) - self._sure_failure_db + 3
        tilts_db = np.arange(strongest_db, -highest - 3, -2 * step_db)
        tilts = np.append(10 ** (tilts_db / 10), 0.0)
        even = np.full((snr_db.size, tilts.size), 1 / (snr_db.size * tilts.size))
        self._mixture = TiltedMixture(10.0 ** (snr_db / 10), tilts, even)

        self._survey = []
        mass = np.zeros((self._edges_db.size + 1, snr_db.size))
        for index in range(SURVEY_FRAMES):
            rng = frame_rng(channel.seed, index, "survey")
            fades = self._mixture.draw(channel, channel.paths(index), SURVEY_DRAWS, rng)
            log_true = log_true_density(fades.level, self._mixture.snr, gains)
            bins = np.searchsorted(self._edges_db, fades.sinr_db)
            np.add.at(mass, bins, np.exp(log_true - fades.log_density[:, None]))
            self._survey.append(fades)
        mass = mass.T + 1e-100
        self._mass = mass / mass.sum(axis=1, keepdims=True)  # (snrs, bins): the chance of a bin

    def scouting(self) -> Proposal:
        """Frames over every SINR at which the waterfall could lie."""
        return self._proposal(self._above(self._sure_failure_db, 1.0))

    def focused(self, sinr_db: Floats, wrong: Floats) -> Proposal:
        """From earlier frames' predicted SINRs and shares of wrong bits, (frames, columns)."""
        sinr_db = np.append(sinr_db, self._sure_failure_db)
        wrong = np.vstack([wrong, np.full(wrong.shape[1], 0.1)])
        edge_db = sinr_db[wrong.any(axis=1)].max()
        return self._proposal(
            FOR_BER * self._best_for(sinr_db, wrong)
            + FOR_FER * self._best_for(sinr_db, wrong > 0)
            + NEAR_EDGE * self._above(edge_db, 1.7)
            + ABOVE_EDGE * self._above(edge_db, 1.0)
        )

    def _best_for(self, sinr_db: Floats, values: Floats | NDArray[np.bool_]) -> Floats:
        """Interest in proportion to the rms value at each SINR, which gives the least variance."""
        centres_db = np.append(self._edges_db, self._edges_db[-1] + BIN_DB) - BIN_DB / 2
        width_db = 1.3 * sinr_db.size**-0.25
        distance = ((centres_db[:, None] - sinr_db) / width_db) ** 2 / 2
        kernel = np.exp(distance.min(axis=1, keepdims=True) - distance)
        rms = np.sqrt(kernel @ values**2.0 / kernel.sum(axis=1, keepdims=True))
        rms = np.maximum.accumulate(rms[::-1])[::-1]  # a weaker channel fails at least as badly
        return np.asarray(np.mean([self._normalised(column) for column in rms.T], axis=0))

    def _above(self, edge_db: float, power: float) -> Floats:
        """With power 1, as many frames in each decade of probability above the edge."""
        below = self._mass.cumsum(axis=1)
        edge = np.searchsorted(self._edges_db, edge_db)
        return self._normalised(np.maximum(below, below[:, edge, None]) ** -power)

    def _normalised(self, interest: Floats) -> Floats:
        return np.asarray(interest / (self._mass * interest).sum(axis=1, keepdims=True))

    def _proposal(self, interest: Floats) -> Proposal:
        """The mixture leans to the parts that gave useful draws: one step of EM."""
        proposal = Proposal(self._mixture, self._edges_db, interest)
        useful = sum(
            np.exp(f.log_parts + (proposal.log_law(f) - 2 * f.log_density)[:, None, None]).sum(0)
            for f in self._survey
        )
        shares = 0.8 * useful / np.sum(useful) + 0.2 * self._mixture.shares
        mixture = dataclasses.replace(self._mixture, shares=shares)
        return dataclasses.replace(proposal, mixture=mixture)
