import numpy as np
from numpy.typing import NDArray

from .burst import Sampler

MAX_CLOCK_ERROR: float
MAX_CARRIER_OFFSET: float
_Samples = NDArray[np.complex64]
_Lock = tuple[float, int, float, tuple[float, ...], bool, tuple[int, ...]]

class BeaconSighting:
    @property
    def symbol(self) -> int: ...
    @property
    def evidence(self) -> float: ...
    @property
    def turn(self) -> float: ...

class BeaconSearch:
    def __init__(self, period: int, word: int, antennas: int, threshold: float) -> None: ...
    @property
    def latency(self) -> int: ...
    def push(self, symbols: NDArray[np.complex64], /) -> list[BeaconSighting]: ...

class BeaconPlace:
    def __init__(self, sample: float, carrier: float, /) -> None: ...
    @property
    def sample(self) -> float: ...
    @property
    def carrier(self) -> float: ...

class BeaconReader:
    def __init__(
        self, word: _Samples, period: int, max_delay: int, step: int, matched: Sampler, /
    ) -> None: ...
    @property
    def margin(self) -> int: ...
    def places(self, rows: _Samples, turn: float, /) -> list[BeaconPlace]: ...
    def pieces(
        self, rows: _Samples, place: BeaconPlace, /
    ) -> tuple[NDArray[np.float32], list[int], float]: ...
    def lock(
        self, rows: _Samples, place: BeaconPlace, sent: _Samples, heard: list[int], /
    ) -> _Lock: ...

def remove_quiet_dc(rows: _Samples, block: int, /) -> None: ...
def summarise(
    delays: NDArray[np.int32],
    dopplers: NDArray[np.float64],
    weights: _Samples,
    samples: int,
    noise_variance: float,
    /,
) -> tuple[float, float, float, float, float]: ...

class PilotSearch:
    def __init__(self, block: int, data_rows: int, pilot_row: int, pilot: _Samples, /) -> None: ...
    def examine(self, rows: _Samples, /) -> tuple[int, float] | None: ...

class TimingEstimator:
    def __init__(self, count: int, spacing: int, reach: int, max_delay: int, /) -> None: ...
    def estimate(
        self, steps: _Samples, deviation: float, /
    ) -> tuple[float, float, float, list[float], int]: ...

class Synchroniser:
    def __init__(
        self,
        matched: Sampler,
        samples_per_symbol: int,
        block: int,
        max_delay: int,
        reach: int,
        before: int,
        pilot_start: int,
        pilot: _Samples,
        postamble_start: int,
        words: _Samples,
    ) -> None: ...
    def lock(self, rows: _Samples, carrier: float, /) -> _Lock | None: ...
