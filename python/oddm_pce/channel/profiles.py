"""Power-delay profiles: the standard ones by name, and the type that holds a user's own."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .paths import Paths

MAX_PROFILE_PATHS = 256
DELAY_UNITS = ("ns", "symbols", "spread")
SPECTRA = ("jakes", "uniform")


@dataclass(frozen=True)
class Profile:
    """The delays and mean powers of a fading channel's paths.

    unit: of the delays. "spread" means multiples of the rms delay spread, which the user chooses.
    line_of_sight: the paths that do not fade. The others are Rayleigh.
    spectrum, speed_kmh, doppler_bins: what a channel uses unless told otherwise. `doppler_bins`
        replaces the speed if it is set.
    """

    delays: tuple[float, ...]
    powers_db: tuple[float, ...]
    unit: str = "ns"
    line_of_sight: tuple[int, ...] = ()
    spectrum: str = "jakes"
    speed_kmh: float = 120.0
    doppler_bins: float | None = None

    def __post_init__(self) -> None:
        count = _checks.integer("the number of paths", len(self.delays), 1, MAX_PROFILE_PATHS)
        if len(self.powers_db) != count:
            raise ValueError(f"there are {len(self.powers_db)} powers for {count} delays")
        cleaned = {
            "delays": tuple(_checks.number("a delay", delay, 0) for delay in self.delays),
            "powers_db": tuple(_checks.number("a power", db, -300, 300) for db in self.powers_db),
            "unit": _checks.choice("unit", self.unit, DELAY_UNITS),
            "line_of_sight": tuple(
                _checks.integer("line_of_sight", path, 0, count - 1) for path in self.line_of_sight
            ),
            "spectrum": _checks.choice("spectrum", self.spectrum, SPECTRA),
        }
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)

    @property
    def powers(self) -> NDArray[np.float64]:
        """Linear, and scaled to a sum of 1."""
        powers = 10 ** (np.array(self.powers_db) / 10)
        return np.asarray(powers / powers.sum())


_EVA_POWERS_DB = (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9)

# EPA, EVA and ETU: 3GPP TS 36.101 Tables B.2.1-2 to -4. TDL: 3GPP TR 38.901 Tables 7.7.2-1 to -5.
# NTN-TDL: 3GPP TR 38.811 Tables 6.9.2-1 to -4, as tabulated by OpenNTN.
# The paper does not name its channel; EVA's delays at 7.68 MS/s fit all that it says of it.
# fmt: off
PROFILES: dict[str, Profile | Paths] = {
    "paper": Profile(
        (0, 0, 1, 2, 3, 5, 8, 13, 19),
        _EVA_POWERS_DB,
        unit="symbols",
        spectrum="uniform",
        doppler_bins=3.79,
    ),
    "awgn": Paths([1], [0], [0]),
    "epa": Profile(
        (0, 30, 70, 90, 110, 190, 410),
        (0, -1, -2, -3, -8, -17.2, -20.8),
        speed_kmh=3.0,
    ),
    "eva": Profile(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        _EVA_POWERS_DB,
    ),
    "etu": Profile(
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000),
        (-1, -1, -1, 0, 0, 0, -3, -5, -7),
    ),
    "tdl-a": Profile(
        (0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978,
         2.2242, 2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066,
         5.3043, 9.6586),
        (-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2,
         -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7),
        unit="spread",
    ),
    "tdl-b": Profile(
        (0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57,
         0.5283, 1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067,
         4.279, 4.7834),
        (0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5,
         -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3),
        unit="spread",
    ),
    "tdl-c": Profile(
        (0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213,
         0.9336, 1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065,
         6.6374, 7.0427, 8.6523),
        (-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8,
         -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8),
        unit="spread",
    ),
    "tdl-d": Profile(
        (0, 0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708,
         12.525),
        (-0.2, -13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30,
         -27.7),
        unit="spread",
        line_of_sight=(0,),
    ),
    "tdl-e": Profile(
        (0, 0, 0.5133, 0.544, 0.563, 0.544, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136,
         5.4524, 12.0034, 20.6519),
        (-0.03, -22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6,
         -20.2, -29.8, -29.2),
        unit="spread",
        line_of_sight=(0,),
    ),
    "ntn-tdl-a": Profile((0, 1.0811, 2.8416), (0, -4.675, -6.482), unit="spread"),
    "ntn-tdl-b": Profile((0, 0.7249, 0.741, 5.7392), (0, -1.973, -4.332, -11.914), unit="spread"),
    "ntn-tdl-c": Profile(
        (0, 0, 14.8124), (-0.394, -10.618, -23.373), unit="spread", line_of_sight=(0,)
    ),
    "ntn-tdl-d": Profile(
        (0, 0, 0.5596, 7.334), (-0.284, -11.991, -9.887, -16.771), unit="spread", line_of_sight=(0,)
    ),
}
# fmt: on
