"""What the front end took from a frame, and the report of it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_MAX_BANDS = 8
_IN_BAND = 0.25  # of the deepest loss, and at least _LEAST_DEPTH: a frequency in a reported band
_LEAST_DEPTH = 0.02
_NOTABLE = 0.9  # with more of the power left, and none of the frame's, there is nothing to tell
_LEAST_KEPT = 1e-20  # JSON has no infinity


class Harm(NamedTuple):
    """At one antenna."""

    losses: NDArray[np.float64] | None = None  # the share of the time notched, across our band
    weights: NDArray[np.float32] | None = None  # of each symbol
    clipped: float = 0.0  # share of the capture's I and Q values
    kept: float = 1.0  # share of the capture's power that the blind stage left

    @property
    def band_share(self) -> float:
        return 0.0 if self.losses is None else float(self.losses.mean())

    @property
    def time_share(self) -> float:
        return 0.0 if self.weights is None else 1 - float(self.weights.mean())

    @property
    def in_band(self) -> bool:
        """Whether the frame's own symbols suffered."""
        return self.losses is not None or self.weights is not None or self.clipped > 0

    def joined(
        self, losses: NDArray[np.float64] | None, weights: NDArray[np.float32] | None
    ) -> "Harm":
        """With further holes."""
        if self.losses is not None:
            losses = self.losses if losses is None else np.minimum(self.losses + losses, 1)
        if self.weights is not None:
            weights = self.weights if weights is None else self.weights * weights
        return self._replace(losses=losses, weights=weights)


def described(harms: Sequence[Harm], centre: float, symbol_rate: float) -> dict[str, Any] | None:
    """A burst's `excised`, for the antenna that lost most. `centre` is in cycles a symbol."""
    harm = max(harms, key=lambda h: (h.band_share + h.time_share + h.clipped, -h.kept))
    if not harm.in_band and harm.kept > _NOTABLE:
        return None
    return {
        "band_share": harm.band_share,
        "time_share": harm.time_share,
        "clipped_share": harm.clipped,
        "removed_db": 10 * math.log10(1 / min(max(harm.kept, _LEAST_KEPT), 1)),
        "bands_hz": [[float(symbol_rate * (centre + f)) for f in band] for band in _bands(harm)],
    }


def _bands(harm: Harm) -> list[tuple[float, float]]:
    """The edges of the notches that took most, in cycles a symbol and in ascending order."""
    if (losses := harm.losses) is None:
        return []
    inside = losses > max(_IN_BAND * losses.max(), _LEAST_DEPTH)
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    largest = sorted(edges, key=lambda band: -losses[band[0] : band[1]].sum())[:_MAX_BANDS]
    return sorted((low / len(losses) - 0.5, high / len(losses) - 0.5) for low, high in largest)
