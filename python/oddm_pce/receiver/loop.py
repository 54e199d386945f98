"""The receiver's loop for one frame, a pass at a time."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels
from ..channel import TapResponse
from ..fec import LdpcDecoder
from ..waveform import SCHEMES, Frame
from .detectors import ALL_DETECTORS, Detector, detector_for
from .options import FRAME_LEVEL, checked, with_options
from .own_code import OwnCode
from .own_detector import OwnDetector
from .reception import PassSeconds, Reception
from .sources import ChannelSource

# Stopping after this many passes in which no row closed costs about 0.01 dB.
STALE_PASSES = 3
# Of the codewords: where a first pass on a rough channel stops for a better one. Earlier the rows
# tell too little, and later too few gain. From 0.5 to 0.66 it gives 0.15 dB in dense fading.
MIDWAY = 0.6


class SdfLoop:
    """`start`, `set_channel`, then `run_pass` until it returns 0. One loop serves one thread.

    `receive` does just that, and is what `Receiver` calls. The arguments are `Receiver`'s.
    """

    @with_options("detector", "decoder", omit=FRAME_LEVEL)
    def __init__(self, frame: Frame, **options: Any) -> None:
        self.frame = _checks.instance("frame", frame, Frame)
        settings = {name: x for name, x in checked(options).items() if name not in FRAME_LEVEL}
        detector, decoder = settings["detector"], settings["decoder"]
        ours = None if isinstance(detector, OwnCode) else detector_for(detector, frame)
        refine = settings["refine"] and ours is not None and ours.refinable
        damping = _damping(settings["damping"], detector, ours, frame)
        self.settings: dict[str, Any] = settings | {"refine": refine, "damping": damping}
        self._one_shot = ours is not None and ours.one_shot
        ofdm = frame.ofdm_grid
        give_up = refine and decoder == "fast"
        # An uncoded frame uses no decoder, but the kernel takes its settings.
        code = frame.code or SCHEMES["pce"]
        decoding = LdpcDecoder(code, decoder, settings["iterations"], give_up=give_up)
        self._kernel = _kernels.receiver.SdfLoop(
            _kernels.receiver.FrameLayout(
                frame.delay_bins,
                frame.doppler_bins,
                frame.data_rows,
                frame.cyclic_prefix,
                frame.bits_per_symbol,
            ),
            None if frame.code is None else frame.code.kernel,
            frame.interleaver,
            decoding.config,
            detector="" if ours is None else ours.kernel,
            refine=refine,
            damping=damping if damping and ours is not None and ours.hard else 0,
            options={name: x for name, x in self.settings.items() if isinstance(x, int | float)},
            data_cells=ofdm.data_cells if ofdm else np.empty(0, np.int32),
            pilots=ofdm.pilots if ofdm else np.empty(0, np.complex64),
        )
        for row, samples in ({} if ofdm else frame.known_rows).items():
            self._kernel.set_known_row(row, samples)
        self._taps: TapResponse | None = None
        self._noise_variance: float | None = None
        self.reports: list[_kernels.receiver.PassReport] = []  # work and time, by pass
        self._bits: list[NDArray[np.uint8]] = []
        self._seconds: list[PassSeconds] = []
        self._own: OwnDetector | None = None

    def receive(self, source: ChannelSource, passes: int, trace: bool = False) -> Reception:
        """A whole frame: passes until nothing is open, with a better channel between them."""
        self.start(source.samples)
        if source.weights is not None:
            self.set_samples(source.samples, source.weights)
        self.set_channel(source.taps, source.noise_variance)

        def improve(still_open: int) -> None:
            if source.improve(self, still_open):
                if source.mends_samples:
                    self.set_samples(source.samples, source.weights)
                self.set_channel(source.taps, source.noise_variance)

        stops = source.rough and self.settings["refine"] and not source.hopeless
        for done in range(1, passes + 1):
            still_open = self._run_pass(improve) if stops and done == 1 else self.run_pass()
            if still_open == 0 or done == passes or source.hopeless or self.stalled():
                break
            improve(still_open)
        self._taps, self._noise_variance = source.found()
        return self.reception(trace)

    def start(self, samples: ArrayLike) -> None:
        """Begin a frame: (samples,) or (antennas, samples)."""
        samples = _checks.complex_array("samples", samples)
        self._kernel.start(samples)
        self.reports, self._bits, self._seconds = [], [], []
        if isinstance(detector := self.settings["detector"], OwnCode):
            self._own = OwnDetector(detector, self.frame, samples)

    def set_samples(self, samples: ArrayLike, weights: ArrayLike | None = None) -> None:
        """Replace the frame's samples before any pass, keeping what has been decoded.

        A sample of weight w, from 0 to 1, has the noise variance over w.
        """
        samples = _checks.complex_array("samples", samples)
        trust = np.asarray(() if weights is None else weights, np.float32)
        self._kernel.set_samples(samples, trust)
        if self._own is not None:
            self._own.set_samples(samples)

    def set_channel(self, taps: TapResponse, noise_variance: float) -> None:
        """Give the channel, or a better estimate of it between passes."""
        if self._own is not None:
            self._own.channel = taps, noise_variance
        else:
            self._kernel.set_channel(
                taps.antennas, taps.delays, taps.dopplers, taps.weights, noise_variance
            )
        self._taps, self._noise_variance = taps, noise_variance

    def run_pass(self) -> int:
        """Detect and decode each open row once. Returns the number of codewords still open."""
        return self._run_pass(None)

    def _run_pass(self, midway: Callable[[int], None] | None) -> int:
        start, own = time.perf_counter(), self._own
        if midway and (codewords := int(MIDWAY * self.frame.codewords)):
            midway(self._kernel.run_until(codewords).open)
        report = self._kernel.run_pass() if own is None else self._kernel.run_pass_with(own)
        detecting = report.prepare_seconds + report.detect_seconds if own is None else own.seconds
        whole = time.perf_counter() - start
        self._seconds.append(PassSeconds(detecting, report.decode_seconds, whole))
        self.reports.append(report)
        self._bits.append(self._kernel.bits())
        return report.open

    def stalled(self) -> bool:
        """Whether more passes are of no use.

        That is so when the detector takes no feedback, when an uncoded frame's decisions have
        settled, and when the refined PCE receiver has long closed no row.
        """
        if self._one_shot:
            return bool(self.reports)
        if self.frame.code is None:
            return len(self._bits) > 1 and self._bits[-1].tobytes() == self._bits[-2].tobytes()
        counts = [report.open for report in self.reports[-1 - STALE_PASSES :]]
        stale = len(counts) > STALE_PASSES and counts[0] == counts[-1]
        return stale and self.frame.rows_per_codeword == 1 and self.settings["refine"]

    def means(self) -> NDArray[np.complex64]:
        """The time samples that are being cancelled, (delay_bins, N), known rows included.

        For OFDM they are the time-frequency grid's symbols, pilots included.
        """
        if self._own is not None:
            return self._own.grid_means()
        return self._kernel.means().reshape(self.frame.grid_shape)

    def variances(self) -> NDArray[np.float32]:
        """The variance of each row's error in `means`; 0 for a closed, known or zero row.

        For OFDM they are those of the data rows, wherever their symbols lie.
        """
        return self._kernel.variances() if self._own is None else self._own.row_variances()

    def reception(self, trace: bool = False) -> Reception:
        """The outcome of the passes run so far."""
        return Reception(
            self._kernel.bits(),
            self._kernel.ok().view(np.bool_),
            [report.open for report in self.reports],
            np.array(self._bits, np.uint8).reshape(-1, self.frame.info_bits),
            [report.decodes for report in self.reports],
            [report.iterations for report in self.reports],
            self._taps,
            self._noise_variance,
            self._kernel.symbols().reshape(self.frame.data_rows, -1) if trace else None,
            self._kernel.symbol_variances() if trace else None,
            list(self._seconds),
        )

    def begin_pass(self, reverse: bool = False) -> None:
        """Start a pass of ODDM's detector alone: `detect` and `feed_back` each row, in order."""
        self._kernel.begin_pass(reverse)

    def detect(self, row: int) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        """An open row's N unbiased time samples, and the variance of each one's error."""
        return self._kernel.detect(row)

    def feed_back(self, row: int, means: ArrayLike, variance: float) -> None:
        """Cancel these time samples for the row just detected. A variance of 0 closes it."""
        self._kernel.feed_back(row, _checks.complex_array("means", means), variance)


def _damping(damping: float | None, name: str, ours: Detector | None, frame: Frame) -> float | None:
    if ours is not None and ours.damping is not None:
        return ours.damping(frame.bits_per_symbol) if damping is None else damping
    if damping is not None:
        takers = " and ".join(other for other, one in ALL_DETECTORS.items() if one.damping)
        raise ValueError(f"damping is {damping}, but only {takers} take it, not {name}")
    return None
