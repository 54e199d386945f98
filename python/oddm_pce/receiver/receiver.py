"""The receiver that users call: it cuts input into frames and hands them to loops."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._threads import InOrder, Threads
from ..channel import Paths, TapResponse
from ..waveform import Frame
from .estimators import estimator_for
from .loop import SdfLoop
from .options import FRAME_LEVEL, checked, with_options
from .own_code import OwnCode, on_frame
from .reception import Reception, joined
from .sources import ChannelSource, GivenChannel, Response, Samples, own_estimate

# One frame's samples, paths and noise variance.
Job = tuple[ArrayLike, Response | None, float | None]

# Frames in progress for each thread, so that a slow one leaves no thread idle.
_BACKLOG = 16
# What `_prepare` makes. A copy makes its own.
_WORKING_STATE = ("_idle_loops", "_threads", "_turns")


class Receiver:
    """Soft interference cancellation with successive decoding feedback.

    docs/receiver.md describes the options. `detector` and `csi` also take code of your own; see
    docs/own-receiver.md. Any number of threads may call one receiver.
    """

    @with_options("detector", "decoder", "passes", "threads")
    def __init__(self, frame: Frame, **options: Any) -> None:
        options = checked(options)
        loop = SdfLoop(frame, **{name: x for name, x in options.items() if name not in FRAME_LEVEL})
        self.frame = frame
        self.passes: int = options["passes"]
        self.threads: int = options["threads"]
        self.csi: str = options["csi"]
        if not isinstance(self.csi, OwnCode):
            estimator_for(self.csi, frame).check(frame)
        self._loop_settings = loop.settings
        self.detector: str = loop.settings["detector"]
        self.decoder: str = loop.settings["decoder"]
        self.backlog = _BACKLOG * self.threads
        self._prepare([loop])

    def _prepare(self, loops: list[SdfLoop]) -> None:
        self._idle_loops = loops
        self._threads = Threads(self.threads)
        # An object that detects row by row holds one frame's state, so frames take turns at it.
        own = self.detector
        shared = isinstance(own, OwnCode) and own.by_rows and not own.is_class
        self._turns = threading.Lock() if shared else contextlib.nullcontext()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _WORKING_STATE}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._prepare([])

    def settings(self) -> dict[str, Any]:
        """The arguments that decide the result, fit for JSON and for `Receiver(frame, **them)`.

        Code of your own appears by name, so after JSON it must be given again.
        """
        return {**self._loop_settings, "passes": self.passes, "csi": self.csi}

    @property
    def needs_channel(self) -> bool:
        """Whether it must be told the paths and the noise variance."""
        return self.csi == "known" and not isinstance(self.csi, OwnCode)

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.settings().items())
        return f"{type(self).__name__}({self.frame!r}, {options}, threads={self.threads})"

    def receive(
        self,
        received: ArrayLike,
        paths: Response | Sequence[Response] | None = None,
        noise_variance: float | Sequence[float] | None = None,
        *,
        trace: bool = False,
    ) -> Reception:
        """Detect and decode whole frames, laid out as `Paths.apply` returns them.

        received: (..., frames * samples), or (..., antennas, frames * samples) when the paths
            have a row of gains for each antenna. NaN and infinite samples count as zero.
        paths: one `Paths` or `TapResponse`, whose time runs on along the last axis, or one for
            each frame, with t = 0 at its first sample.
        noise_variance: of one complex sample; one value, or one for each frame. 0 is allowed.
        trace: also return the detected symbols.

        Unless csi is "known", `paths` and `noise_variance` are not used, and the last axis but one,
        if there is one, is the antennas.
        """
        samples = _checks.complex_array("received", received)
        frames, rest = divmod(samples.shape[-1], self.frame.samples)
        if rest:
            raise ValueError(
                f"received has {samples.shape[-1]} samples on its last axis; it must hold whole "
                f"frames of {self.frame.samples}"
            )
        if not self.needs_channel:
            paths = noise_variance = None
        if (
            samples.ndim == frames == 1
            and isinstance(paths, Response)
            and type(noise_variance) is float
        ):
            return self._receive_one(samples, paths, noise_variance, trace, 0)
        first = paths[0] if isinstance(paths, list | tuple) and paths else paths
        leading = samples.shape[: -2 if _by_antenna(first, samples.shape) else -1]
        places = list(np.ndindex(*leading, frames))
        length = self.frame.samples
        pieces = [samples[at[:-1]][..., at[-1] * length : (at[-1] + 1) * length] for at in places]
        if isinstance(paths, Response):
            channels = [paths.advanced(at[-1] * length) if at[-1] else paths for at in places]
        else:
            channels = _for_each_frame("paths", paths, len(places))
        variances = _for_each_frame("noise_variance", noise_variance, len(places))
        if not leading and frames == 1:
            return self._receive_one(pieces[0], channels[0], variances[0], trace, 0)
        jobs = list(zip(pieces, channels, variances, strict=True))
        parts = list(self.receive_each(jobs, trace=trace))
        return joined(parts, self.frame, (*leading, frames), trace)

    def receive_each(self, jobs: Iterable[Job], *, trace: bool = False) -> Iterator[Reception]:
        """Receive a stream of (one frame's samples, paths, noise variance), in order."""
        pending: InOrder[Reception] = InOrder(self.backlog)
        copy = not isinstance(jobs, Sequence)  # a generator may fill one buffer again and again
        for index, job in enumerate(jobs):
            pending.add(self.submit(*job, trace=trace, copy=copy, index=index))
            yield from pending.results()
        yield from pending.results(everything=True)

    def submit(
        self,
        received: ArrayLike,
        paths: Response | None = None,
        noise_variance: float | None = None,
        *,
        trace: bool = False,
        copy: bool = True,
        index: int = 0,
    ) -> Future[Reception]:
        """Start on one frame. With one thread it is finished, or has raised, on return.

        With `copy=False`, leave `received` as it is until the frame is finished. `index` is the
        frame's number in error messages.
        """
        if copy and self.threads > 1:
            received = np.array(_checks.complex_array("received", received))
        job = received, paths, noise_variance
        return self._threads.submit(self._receive_one, *job, trace, index)

    def _receive_one(
        self,
        received: ArrayLike,
        paths: Response | None,
        noise_variance: float | None,
        trace: bool,
        index: int,
    ) -> Reception:
        samples = _checks.complex_array("received", received)
        if samples.ndim > 2 or samples.shape[-1] != self.frame.samples:
            raise ValueError(
                f"received has shape {samples.shape}; a frame is {self.frame.samples} samples, in "
                "a row for each antenna"
            )
        return self._run(lambda: self._source(samples, paths, noise_variance), trace, index)

    def receive_from(self, source: ChannelSource, *, trace: bool = False) -> Reception:
        """One frame, whose samples and channel come from `source`, whatever `csi` is."""
        return self._run(lambda: source, trace, 0)

    def _run(self, source: Callable[[], ChannelSource], trace: bool, index: int) -> Reception:
        try:
            loop = self._idle_loops.pop()
        except IndexError:
            loop = SdfLoop(self.frame, **self._loop_settings)
        try:
            with on_frame(index), self._turns:
                return loop.receive(source(), self.passes, trace)
        finally:
            self._idle_loops.append(loop)

    def _source(self, samples: Samples, paths: object, noise_variance: object) -> ChannelSource:
        trim = not isinstance(self.detector, OwnCode)
        if isinstance(self.csi, OwnCode):
            return own_estimate(self.csi, self.frame, samples, trim)
        if self.needs_channel:
            return GivenChannel(self.frame, samples, paths, noise_variance, trim)
        return estimator_for(self.csi, self.frame)(self.frame, samples)


def _by_antenna(channel: object, shape: tuple[int, ...]) -> bool:
    """Whether the samples' last axis but one is the antennas, as the channel's `apply` makes it."""
    if isinstance(channel, TapResponse):
        return channel.antennas > 1 or shape[-2:-1] == (1,)
    return channel.gains.ndim == 2 if isinstance(channel, Paths) else channel is None


def _for_each_frame(name: str, value: Any, frames: int) -> list[Any]:
    if isinstance(value, np.ndarray) and value.ndim:
        value = value.ravel().tolist()
    if not isinstance(value, list | tuple):
        return [value] * frames
    if len(value) != frames:
        raise ValueError(
            f"{name} has {len(value)} entries; give one, or one for each of {frames} frames"
        )
    return list(value)
