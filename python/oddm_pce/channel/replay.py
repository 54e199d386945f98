"""A measured response, played to frames or to a stream.

Between its times a response is a cubic spline. Its paths reach whole delays through the raised
cosine, as those of `Paths` do. With the advance w(t) and the phase p(t) that were taken out of the
measurement, the output is r(t) = exp(j p(t)) v(t + w(t)), where v is that of the taps alone.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..waveform import Frame
from .expansion import expand, points
from .measured import Measured
from .paths import MAX_DELAY, MAX_TAP_PATHS, REACH, Paths, raised_cosine

Floats = NDArray[np.float64]
Complex = NDArray[np.complex128]

_NEGLIGIBLE = 1e-6  # of the energy, in the latest taps
_POOR_FIT = 1e-3  # of the energy
_SURVEYED = 256  # times or records over which the mean power is taken
_KNOT_MARGIN = 12  # a knot's pull on a spline falls 3.7 times with each knot between
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fill an interval most evenly


def to_whole_delays(delays: Floats, grid: NDArray[Any], roll_off: float) -> Any:
    """A sparse matrix (paths, grid): what each path gives at each of the evenly spaced delays."""
    from scipy import sparse

    step = grid[1] - grid[0]
    reach = round(REACH / step)
    columns = np.ceil((delays - grid[0]) / step).astype(int)[:, None] + np.arange(-reach, reach)
    values = raised_cosine(grid[columns] - delays[:, None], roll_off)
    rows = np.arange(0, values.size + 1, 2 * reach)
    return sparse.csr_matrix((values.ravel(), columns.ravel(), rows), (len(delays), len(grid)))


class Replay:
    """`window_s` keeps only these delays, and counts them from the first."""

    def __init__(
        self,
        response: Measured,
        frame: Frame | None,
        symbol_rate: float,
        *,
        antennas: int,
        roll_off: float,
        window_s: tuple[float, float] | None,
        normalise: bool,
        shift_hz: float,
        rate_hz_s: float,
    ) -> None:
        self.response, self.antennas = response, antennas
        self._symbol_rate, self._roll_off = symbol_rate, roll_off
        self._shift_hz, self._rate_hz_s = shift_hz, rate_hz_s
        records, held, times, _ = response.gains.shape
        if antennas > held:
            raise ValueError(f"antennas is {antennas}, but the response has {held}")
        self.duration_s = times / response.time_rate_hz if times > 1 else math.inf
        if frame is not None:
            self._check_length(frame.samples)

        self._first_s, last_s = window_s or (0.0, math.inf)
        delays_s = response.delays_s[:, :antennas]
        powers = np.mean(np.abs(response.gains[:, :antennas]).astype(float) ** 2, axis=2)
        inside = (powers > 0) & (delays_s >= self._first_s) & (delays_s <= last_s)
        if not inside.any():
            raise ValueError("the response has no power at these antennas and delays")
        distinct, which = np.unique(delays_s[inside], return_inverse=True)
        profile = np.bincount(which, powers[inside]) / powers[inside].sum()
        count = int(np.searchsorted(np.cumsum(profile), 1 - _NEGLIGIBLE)) + 1
        self._kept = inside & (delays_s <= distinct[:count][-1])
        self.delays = np.round((distinct[:count] - self._first_s) * symbol_rate, 9)
        self.powers = profile[:count]
        self._check_delays(frame)

        self._scale = 1.0
        surveyed = range(0, records, -(-records // _SURVEYED))
        some = slice(0, times, -(-times * len(surveyed) // _SURVEYED**2))
        grid = self.grid(symbol_rate)
        taps = (self.taps(record, some, grid, symbol_rate) for record in surveyed)
        self.power = float(np.mean([np.mean(np.abs(one) ** 2) * len(grid) for one in taps]))
        if normalise:
            self._scale, self.power = 1 / math.sqrt(self.power), 1.0

    def _check_length(self, symbols: float) -> None:
        if (seconds := symbols / self._symbol_rate) > self.duration_s * (1 + 1e-9):
            raise ValueError(
                f"a frame lasts {seconds:.4g} s, and the response only {self.duration_s:.4g} s; "
                "use a shorter frame or a higher symbol rate"
            )

    def _check_delays(self, frame: Frame | None) -> None:
        most = MAX_DELAY if frame is None else frame.max_delay
        if self.delays[-1] <= most:
            return
        shares = np.append(0, np.cumsum(self.powers))
        within = shares[np.searchsorted(self.delays, self.delays + most, "right")] - shares[:-1]
        start = self._first_s + self.delays[within.argmax()] / self._symbol_rate
        band = self.response.delay_rate_hz
        raise ValueError(
            f"the response reaches a delay of {self.delays[-1]:.6g} symbols at "
            f"{self._symbol_rate:g} symbols a second, and "
            f"{'the limit is' if frame is None else 'the guard holds'} {most}; use a longer guard, "
            f"a lower symbol rate{f' (it was sampled at {band:g} Hz)' if band else ''}, or "
            f"delay_window_s (--delay-window {start:.6g}:"
            f"{start + 0.999 * most / self._symbol_rate:.6g} keeps {within.max():.1%} of the power)"
        )

    def advice(self) -> Iterator[str]:
        yield from self.response.notes
        if (held := self.response.gains.shape[1]) > self.antennas:
            yield f"the response has {held} antennas, and only the first {self.antennas} is used"
        if (band := self.response.delay_rate_hz or math.inf) < self._symbol_rate * (1 - 1e-6):
            yield (
                f"the response was measured over at most {band:g} Hz, and is only repeated across "
                f"the {self._symbol_rate:g} Hz that the symbols take; lower the symbol rate"
            )

    def grid(self, rate: float, spare: int = 0, step: float = 1.0) -> Floats:
        """Delays in samples at `rate` that hold every path's interpolation."""
        last = math.ceil(self.delays[-1] * rate / self._symbol_rate)
        return np.arange(-REACH - spare, last + REACH + spare + 1, step, dtype=float)

    def taps(self, record: int, times: slice, grid: Floats, rate: float) -> Complex:
        """(times, antennas, grid), at the response's own times."""
        rows = []
        for antenna, kept in enumerate(self._kept[record]):
            delays = (self.response.delays_s[record, antenna, kept] - self._first_s) * rate
            spread = to_whole_delays(np.round(delays, 9), grid, self._roll_off) * self._scale
            rows.append(self.response.gains[record, antenna, times][:, kept] @ spread)
        return np.stack(rows, axis=1)

    def spline(self, record: int, first_s: float, last_s: float, grid: Floats, rate: float) -> Any:
        """`taps` as a piecewise cubic in seconds, which holds from `first_s` to `last_s`."""
        from scipy.interpolate import CubicSpline, PPoly

        knots, times = self.response.time_rate_hz, self.response.gains.shape[2]
        if times == 1:
            return PPoly(self.taps(record, slice(1), grid, rate)[None], [0.0, 1.0])
        low = min(max(int(first_s * knots) - _KNOT_MARGIN, 0), times - 2)
        high = min(max(int(last_s * knots), low) + _KNOT_MARGIN + 2, times)
        taps = self.taps(record, slice(low, high), grid, rate)
        return CubicSpline(np.arange(low, high) / knots, taps)

    def motion(self, seconds: Floats) -> tuple[Floats, Floats]:
        """The advance w in seconds and the phase p in radians, each (times, antennas)."""
        response = self.response
        advance = np.repeat(response.compression * seconds[:, None], self.antennas, axis=1)
        common = self._shift_hz * seconds + self._rate_hz_s * seconds**2 / 2
        phase = 2 * np.pi * (response.carrier_hz * advance + common[:, None])
        if response.phase is not None and response.delay_rate_hz:
            for antenna, track in enumerate(response.phase[: self.antennas]):
                place = np.clip(seconds * response.delay_rate_hz, 0, len(track) - 1)
                before = place.astype(int)
                after = np.minimum(before + 1, len(track) - 1)
                tracked = track[before] + (place - before) * (track[after] - track[before])
                if response.phase_moves_delay:
                    tracked -= track[0]
                    advance[:, antenna] += tracked / (2 * np.pi * response.carrier_hz)
                phase[:, antenna] += tracked
        return advance, phase

    def _start(self, index: int, seconds: float) -> tuple[int, float]:
        """A frame's record and time. Frames follow each other, and each lap starts elsewhere."""
        index, record = divmod(index, len(self.response.gains))
        if self.duration_s == math.inf:
            return record, 0.0
        last = max(self.duration_s - 1 / self.response.time_rate_hz - seconds, 0)
        lap, place = divmod(index, int(last / seconds + 1e-9) + 1)
        return record, (place + lap * _GOLDEN) * seconds % (last + 1e-9 * seconds)

    def paths(self, index: int, symbols: int) -> Paths:
        """Frame `index`, whose receiver takes its timing at the frame's start."""
        self._check_length(symbols)
        rate, seconds = self._symbol_rate, symbols / self._symbol_rate
        record, start = self._start(index, seconds)
        _, phase = self.motion(start + seconds * points(64))
        turns = np.diff(phase, axis=0) * len(phase[1:]) / (2 * np.pi)  # cycles a frame
        mean, wander = float(turns.mean()), float(np.ptp(turns))
        place = points(self.response.time_rate_hz * seconds + 2 * wander)
        advance, phase = self.motion(start + seconds * place)
        advance -= advance[0]

        moves = math.ceil(np.abs(advance).max() * rate)
        grid = self.grid(rate, moves, 0.5 if moves else 1.0)
        spline = self.spline(record, start, start + seconds, grid, rate)
        times = start + seconds * place + advance.T
        taps = np.stack([spline(row)[:, antenna] for antenna, row in enumerate(times)], axis=1)
        if moves:  # at two samples a symbol the taps can be moved by turning their spectrum
            ramp = 2j * np.pi * rate * advance[..., None] * np.fft.fftfreq(len(grid), 0.5)
            taps, grid = np.fft.ifft(np.fft.fft(taps) * np.exp(ramp))[..., ::2], grid[::2]
        taps = taps * np.exp(1j * (phase - 2 * np.pi * mean * place[:, None]))[..., None]
        energies = np.sum(np.abs(taps) ** 2, axis=(0, 1))
        # A channel_state tag tells taps from paths by a precursor, so one is always kept.
        heard = (energies > _NEGLIGIBLE * energies.sum() / len(grid)) | (grid == -1)
        cycles, weights, missed = expand(taps[..., heard].reshape(len(place), -1))
        if missed > _POOR_FIT:
            warnings.warn(
                f"the response changes too fast for frames of {seconds:.3g} s, so some of its "
                "Doppler is left out; use a shorter frame",
                stacklevel=1,
            )
        delays, dopplers = np.meshgrid(grid[heard], ((cycles + mean) / symbols + 0.5) % 1 - 0.5)
        if delays.size > MAX_TAP_PATHS:
            raise ValueError(
                f"a frame needs {heard.sum()} taps of {len(cycles)} Dopplers, and the limit is "
                f"{MAX_TAP_PATHS} in all; use a shorter frame, or delay_window_s"
            )
        gains = weights.reshape(len(cycles), self.antennas, -1).swapaxes(0, 1)
        gains = (gains * np.exp(2j * np.pi * dopplers * delays)).reshape(self.antennas, -1)
        gains = gains if self.antennas > 1 else gains[0]
        return Paths(gains, delays.ravel(), dopplers.ravel(), from_taps=True)

    def max_doppler_hz(self) -> float:
        """Where the Doppler spectrum of the first record ends: 1% of its power lies beyond."""
        gains = self.response.gains[0, 0, :4096][:, self._kept[0, 0]]
        if len(gains) < 3 or not gains.any():
            return 0.0
        window = np.hanning(len(gains) + 2)[1:-1, None]
        powers = np.sum(np.abs(np.fft.fft(gains * window, axis=0)) ** 2, axis=1)
        hertz = np.abs(np.fft.fftfreq(len(gains), 1 / self.response.time_rate_hz))
        order = np.argsort(hertz)
        return float(hertz[order][np.searchsorted(np.cumsum(powers[order]), 0.99 * powers.sum())])
