"""The successive decoding feedback receiver as a block."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from .._checks import flag, integer
from .._threads import InOrder
from ..channel import Paths
from ..channel.paths import MAX_ANTENNAS
from ..receiver import Receiver, Reception
from ..receiver.options import with_options
from ..waveform import Frame
from .base import Array, FrameBlock, Tag, rescaled
from .displays import Displays
from .frame_tag import FRAME, FrameComparison
from .messages import CHANNEL_STATE, parity_tags, read_channel_states, to_pmt

# With frames in progress and no input, wait this long for a result before looking for input again.
_POLL_S = 0.001


class sdf_receiver(FrameBlock):
    """Detects and decodes frames.

    Inputs: complex samples at one a symbol, `frame.samples` a frame, on a port for each antenna.
    Each frame's first sample needs a `channel_state` tag, if `csi` is "known".
    Output: bytes, one bit each, `frame.info_bits` a frame, in order whatever `threads` is. The
    first bit of a codeword that failed parity is tagged `parity_failed`.
    Messages, one a frame: `stats` (a dictionary), and the PDUs `symbols` and `response` for plots.

    `on_frame` is called with each frame's `Reception`, which holds the detected symbols if `trace`
    is set. All other arguments are those of `Receiver`.
    """

    @with_options("detector", "decoder", "passes", "threads")
    def __init__(
        self,
        frame: Frame,
        *,
        antennas: int = 1,
        on_frame: Callable[[Reception], object] | None = None,
        trace: bool = False,
        **options: Any,
    ) -> None:
        self.frame = frame
        self.receiver = Receiver(frame, **options)
        self._antennas = integer("antennas", antennas, 1, MAX_ANTENNAS)
        if on_frame is not None and not callable(on_frame):
            raise TypeError(f"on_frame is {on_frame!r}; it must be a function or None")
        self._on_frame = on_frame
        self._trace = flag("trace", trace)
        self._running: InOrder[Reception] = InOrder(self.receiver.backlog)
        self._passed_tags: deque[list[Tag]] = deque()  # of the frames that are running
        self._delivered = 0
        super().__init__(
            "sdf_receiver", [np.complex64] * self._antennas, [np.uint8], frame.samples, batch=True
        )
        self._displays = Displays(self, frame)

    def _busy(self) -> bool:
        return bool(self._running)

    def _take(self, inputs: Sequence[Array]) -> None:
        if not all(map(len, inputs)):
            return self._collect(patience_s=_POLL_S)
        try:
            super()._take(inputs)
        except ValueError:
            self._collect(everything=True)  # the frames before the bad one are good
            raise
        return self._collect()

    def _read_tags(self, port: int, count: int) -> list[Tag]:
        tags = super()._read_tags(port, count)
        stated = [tag for tag in tags if pmt.eq(tag.key, FRAME)]
        if not stated:
            return tags
        if found := self._comparison.differences(stated):
            fault = (
                f"the transmitter's frame differs from the receiver's: {', '.join(found.values())}"
            )
            if self.frame.code is not None or found.keys() - {"code", "codewords"}:
                raise ValueError(f"{fault}; both need the same frame")
            self.logger.warn(f"{fault}; the output is the coded bits, not the information bits")
        return [tag for tag in tags if not pmt.eq(tag.key, FRAME)]

    def _process(self, items: Array, tags: list[Tag]) -> None:
        size = self.frame.samples
        frames: list[list[Tag]] = [[] for _ in range(items.shape[1] // size)]
        for tag in tags:
            frames[tag.offset // size].append(tag._replace(offset=tag.offset % size))
        first = self._delivered + len(self._running)
        samples = items if self._antennas > 1 else items[0]
        trace = self._trace or self._displays.need_trace
        channels = []
        # Receiving a frame empties the caches, so reading the tags of several first is cheaper.
        try:
            for index, own in enumerate(frames):
                channels.append(self._channel(first + index, own))
        finally:
            for index, channel in enumerate(channels):
                piece = samples[..., index * size : (index + 1) * size]
                passed = [t for t in frames[index] if t.port == 0 and not _is_state(t)]
                future = self.receiver.submit(piece, *channel, trace=trace, index=first + index)
                self._running.add(future)
                self._passed_tags.append(passed)

    def _channel(self, index: int, tags: list[Tag]) -> tuple[Paths | None, float | None]:
        if not self.receiver.needs_channel:
            return None, None
        values = []
        for port in range(self._antennas):
            states = [tag for tag in tags if tag.port == port and _is_state(tag)]
            if (offsets := [tag.offset for tag in states]) != [0]:
                raise ValueError(f"frame {index} on input {port} {_tag_fault(index, offsets)}")
            values.append(states[0].value)
        return read_channel_states(values)

    def _collect(self, **waiting: Any) -> None:
        for reception in self._running.results(**waiting):
            self._deliver(reception, self._passed_tags.popleft())

    def _deliver(self, reception: Reception, tags: list[Tag]) -> None:
        frame = self.frame
        tags = rescaled(tags, frame.samples, frame.info_bits)
        if frame.code is not None and reception.open_after_pass[-1]:
            tags += parity_tags(reception.ok, frame.code.k)
        self._emit(reception.bits, tags)
        self._displays.publish(lambda: _stats(self._delivered, reception), reception)
        self._delivered += 1
        if self._on_frame is not None:
            self._on_frame(reception)

    def _reset(self) -> None:
        super()._reset()
        self._displays.start()
        self._comparison = FrameComparison(self.frame)
        self._running = InOrder(self.receiver.backlog)
        self._passed_tags.clear()
        self._delivered = 0


def _is_state(tag: Tag) -> bool:
    return bool(pmt.eq(tag.key, CHANNEL_STATE))


def _tag_fault(index: int, offsets: list[int]) -> str:
    if not offsets and index:
        return (
            "has no channel_state tag, although the frames before it had; the channel and the "
            "receiver need the same frame, and each frame needs a tag"
        )
    if not offsets:
        return (
            "has no channel_state tag; put a doubly_selective_channel with the same frame before "
            'the receiver, or use csi="estimated" with Frame(pilot=True)'
        )
    if set(offsets) == {0}:
        return "has several channel_state tags; the receiver can know only one channel"
    return (
        f"has a channel_state tag on sample {max(offsets)}, not just on its first; the channel and "
        "the receiver need the same frame, and no samples may be added or dropped between them"
    )


def _stats(index: int, reception: Reception) -> Any:
    return to_pmt(
        {
            "frame": index,
            "ok": bool(reception.ok.all()),
            "codewords": reception.ok.size,
            "open_after_pass": np.array(reception.open_after_pass, np.int32),
            "iterations": np.array(reception.iterations, np.int32),
            "noise_variance": reception.noise_variance,
        }
    )
