"""Random paths with given mean powers and a given Doppler spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .paths import Paths, own_paths

# Odd, so that no two arrivals are opposite. The time average of one path's autocorrelation then
# follows J0 over three Doppler periods, and its fourth moment is within 2% of Rayleigh's.
RAYS_PER_PATH = 25
LINE_OF_SIGHT_DOPPLER = 0.7  # of the maximum: TR 38.901 section 7.7.2


@dataclass(frozen=True, eq=False)
class Fading:
    """A profile's statistics. Delays are in symbols and Dopplers in cycles per symbol."""

    delays: NDArray[np.float64]
    powers: NDArray[np.float64]
    steady: NDArray[np.bool_]  # the line-of-sight paths
    max_doppler: float
    spectrum: str
    doppler_step: float  # Dopplers are rounded to multiples of this, unless it is 0
    antennas: int
    roll_off: float

    def draw_block(self, rng: np.random.Generator) -> Paths:
        """A Gaussian gain and one Doppler for each path: right on average over many draws."""
        count = self.delays.size
        places = rng.random(count)
        shifts = np.cos(np.pi * places) if self.spectrum == "jakes" else np.subtract(2 * places, 1)
        # Antenna by antenna, so that adding one leaves the others as they were.
        uniform = rng.random((self.antennas, 2, count))
        powers = self.powers * np.where(self.steady, 1, -np.log1p(-uniform[:, 0]))
        gains = np.sqrt(powers) * np.exp(2j * np.pi * uniform[:, 1])
        shifts[self.steady] = LINE_OF_SIGHT_DOPPLER
        return own_paths(*self._arrays(gains, self.delays, shifts), self.roll_off)

    def draw_process(self, rng: np.random.Generator) -> Paths:
        """Each fading path as a sum of equal rays with random phases: right on average in time."""
        rays = np.arange(RAYS_PER_PATH)
        if self.spectrum == "jakes":
            # Evenly spaced angles of arrival, turned by about a quarter step to one side or the
            # other. A whole or half step would give pairs of rays the same Doppler.
            turn = rng.uniform(-0.3, 0.3, (self.delays.size, 1))
            shifts = np.cos(2 * np.pi * (rays + turn + np.copysign(0.1, turn)) / RAYS_PER_PATH)
        else:
            # Even spacing would repeat. Neighbours move opposite ways, so their errors cancel.
            jitter = rng.uniform(0.2, 0.8, (self.delays.size, RAYS_PER_PATH))
            jitter[:, 1::2] = 1 - jitter[:, :-1:2]
            shifts = 2 * (rays + jitter) / RAYS_PER_PATH - 1
        shifts[self.steady] = LINE_OF_SIGHT_DOPPLER
        counts = np.where(self.steady, 1, RAYS_PER_PATH)
        path, ray = np.nonzero(rays < counts[:, None])
        phases = np.exp(2j * np.pi * rng.random((self.antennas, path.size)))
        gains = np.sqrt(self.powers / counts)[path] * phases
        return Paths(
            *self._arrays(gains, self.delays[path], shifts[path, ray]), roll_off=self.roll_off
        )

    def _arrays(
        self,
        gains: NDArray[np.complex128],
        delays: NDArray[np.float64],
        shifts: NDArray[np.float64],
    ) -> tuple[NDArray[np.complex128], NDArray[np.float64], NDArray[np.float64]]:
        dopplers = rounded(self.max_doppler * shifts, self.doppler_step)
        return gains if self.antennas > 1 else gains[0], delays, dopplers


def rounded(dopplers: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    """The nearest multiples of `step`; a step of 0 changes nothing."""
    return np.clip(np.rint(dopplers / step) * step, -0.5, 0.5) if step else dopplers
