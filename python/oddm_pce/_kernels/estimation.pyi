import numpy as np
from numpy.typing import ArrayLike, NDArray

from .receiver import FrameLayout

def normalise(samples: ArrayLike, /) -> tuple[NDArray[np.complex64], float]: ...
def from_pilot(
    frame: FrameLayout,
    received: ArrayLike,
    row: int,
    pilot: ArrayLike,
    first_delay: int,
    count: int,
    /,
) -> NDArray[np.complex64]: ...
def residual_of(
    frame: FrameLayout,
    received: ArrayLike,
    delays: ArrayLike,
    dopplers: ArrayLike,
    weights: ArrayLike,
    means: ArrayLike,
    /,
) -> NDArray[np.complex64]: ...
def from_rows(
    frame: FrameLayout,
    residual: ArrayLike,
    delays: ArrayLike,
    dopplers: ArrayLike,
    weights: ArrayLike,
    means: ArrayLike,
    row_noise: ArrayLike,
    first_delay: int,
    count: int,
    /,
) -> tuple[NDArray[np.complex64], NDArray[np.float64]]: ...
def row_powers(frame: FrameLayout, samples: ArrayLike, /) -> NDArray[np.float64]: ...
def core_of(energies: ArrayLike, allowance: float, /) -> tuple[int, int, float]: ...
def interference_in(
    rows: ArrayLike, delays: ArrayLike, energies: ArrayLike, variances: ArrayLike, /
) -> NDArray[np.float64]: ...
def noise_under(powers: ArrayLike, interference: ArrayLike, /) -> float: ...

class Smoother:
    def __init__(self, blocks: int, max_dopplers: int) -> None: ...
    def smooth(
        self,
        courses: ArrayLike,
        times: ArrayLike,
        first_delay: int,
        period: int,
        negligible: float,
        /,
    ) -> tuple[
        NDArray[np.int32],
        NDArray[np.float64],
        NDArray[np.complex128],
        NDArray[np.float64],
        float,
        NDArray[np.float64],
    ]: ...
