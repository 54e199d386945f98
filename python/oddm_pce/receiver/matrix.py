"""The channel between the grid that is sent and the grid that is received, as a matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import _checks
from ..channel import Paths, TapResponse
from ..waveform import Frame

if TYPE_CHECKING:
    from ._operator import ChannelMatrix


def channel_matrix(frame: Frame, paths: Paths | TapResponse) -> ChannelMatrix:
    """H, for which `H @ grid.ravel()` is `demodulate(frame, paths.apply(modulate(frame, grid)))`.

    It is a SciPy `LinearOperator`, with its adjoint `H.H`, and for small grids `toarray()`. With
    several antennas, their grids follow each other.
    """
    from ._operator import ChannelMatrix  # SciPy is slow to import

    if not isinstance(paths, TapResponse):
        paths = _checks.instance("paths", paths, Paths).taps()
    return ChannelMatrix(_checks.instance("frame", frame, Frame), paths)
