"""What every block shares: output of any size, errors that end the run, and whole frames.

GNU Radio's buffers are smaller than a frame, so a block gathers its own input and queues its own
output. It asks for no input while output is pending, which makes the scheduler drain the last
frame before it ends the block.
"""

import ctypes
import re
import traceback
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .._checks import bit_array
from .lifetime import KeptAlive, kept_by

Array = NDArray[Any]

WORK_DONE = -1
# Frames that are waiting are taken together, up to this many items, and upstream buffers are asked
# to hold as many. That only saves calls, so it stays well below any limit on shared memory.
BATCH_ITEMS = 1 << 17

# As keys, the blocks that have ever failed, in that order.
_failed: "weakref.WeakKeyDictionary[Block, None]" = weakref.WeakKeyDictionary()


class Tag(NamedTuple):
    """A stream tag, at `offset` items from the start of the array that it goes with."""

    port: int
    offset: int
    key: Any
    value: Any
    source: Any = pmt.PMT_F


class Block(KeptAlive, gr.basic_block):  # type: ignore[misc]
    """A block that queues its output, and ends the flowgraph when it fails.

    `error` is the exception that stopped the block, or None.
    """

    def __init__(self, name: str, inputs: Any, outputs: Any, *, input_buffer: int = 1) -> None:
        """Upstream blocks are asked for buffers of twice `input_buffer` items."""
        gr.basic_block.__init__(self, name, inputs, outputs)
        if not hasattr(self, "logger"):  # before GNU Radio 3.10.5, whose default level was "off"
            self.logger = gr.logger(name)
            self.logger.set_level(gr.prefs().get_string("LOG", "log_level", "info"))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.error: BaseException | None = None
        self._queue: deque[tuple[Array, Sequence[Tag]]] = deque()
        self._exhausted = False  # set by a source that has nothing more to give
        self._written = 0  # items of the queue's first entry
        self._input_buffer = input_buffer
        self._request_input_buffer()

    # For subclasses.

    def _take(self, inputs: Sequence[Array]) -> None:
        """Consume input and `_emit` output. Called whenever the queue is empty."""
        raise NotImplementedError

    def _busy(self) -> bool:
        """Whether output may still come without more input."""
        return False

    def _reset(self) -> None:
        """Forget the stream so far: a new one starts."""
        self._queue.clear()
        self._written = 0
        self.error = None

    def _finish(self) -> None:
        """Called once the stream has ended; it is too late for output."""

    def _close(self) -> None:
        """Called last of all when the block has ended, even if it failed."""

    def _emit(self, items: Array, tags: Sequence[Tag] = ()) -> None:
        """Queue output: one row for each port, or a flat array for a single port."""
        if items.size:
            self._queue.append((np.atleast_2d(items), tags))

    def _guarded(self, action: Callable[..., None], *arguments: Any) -> None:
        """An exception that reached the scheduler would leave the flowgraph hanging."""
        try:
            action(*arguments)
        except BaseException as error:
            self.error = self.error or error
            _failed[self] = None
            expected = isinstance(error, ValueError | TypeError)
            self.logger.error(str(error) if expected else traceback.format_exc())

    # For the scheduler.

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._queue or self.error or self._busy() else 1] * ninputs

    def general_work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        if not self._queue and not self.error:
            self._guarded(self._take, input_items)
        if self._queue:
            return self._drain(output_items)
        return WORK_DONE if self.error or self._exhausted else 0

    def _drain(self, outputs: Sequence[Array]) -> int:
        items, tags = self._queue[0]
        first = self._written
        self._written = last = min(first + len(outputs[0]), items.shape[1])
        for output, row in zip(outputs, items, strict=False):
            output[: last - first] = row[first:last]
        for tag in tags:
            if first <= tag.offset < last and tag.port < len(outputs):
                offset = self.nitems_written(tag.port) + tag.offset - first
                self.add_item_tag(tag.port, offset, tag.key, tag.value, tag.source)
        if last == items.shape[1]:
            self._queue.popleft()
            self._written = 0
        return last - first

    def _request_input_buffer(self) -> None:
        # GNU Radio sizes a buffer for twice the items that its reader needs for one output item.
        self.set_relative_rate(1, self._input_buffer)

    def start(self) -> bool:
        # Both this and stop() run on the block's own thread. Between them, this keeps the thread's
        # Python state, which each of the scheduler's many calls would otherwise make and destroy.
        self._thread_state = ctypes.pythonapi.PyGILState_Ensure()
        # The buffers exist now, and a sink would not be called until it had 1 / rate items.
        self.set_relative_rate(1, 1)
        # A restart and unlock() both empty every buffer, so frames begin anew all along the link.
        self._guarded(self._reset)
        return True

    def stop(self) -> bool:
        self._request_input_buffer()
        if self.detail().done():  # not after lock() or the flowgraph's stop()
            if not self.error:
                self._guarded(self._finish)
            self._guarded(self._close)
        ctypes.pythonapi.PyGILState_Release(self._thread_state)
        return True


class FrameBlock(Block):
    """A block that works on whole frames of `size` items, taken from all its inputs in step.

    `leftover` is the number of items in a partial frame with which the input ended.
    """

    _takes_bits = False

    def __init__(
        self,
        name: str,
        inputs: Sequence[type],
        outputs: Any,
        size: int,
        *,
        batch: bool = False,
        input_buffer: int | None = None,
    ) -> None:
        """`batch` allows several frames a call."""
        most = size * (max(1, BATCH_ITEMS // size) if batch else 1)
        input_buffer = input_buffer or min(most, BATCH_ITEMS)
        super().__init__(name, list(inputs), outputs, input_buffer=input_buffer)
        self.leftover = 0
        self._size = size
        self._frames: Array = np.empty((len(inputs), most), inputs[0])
        self._filled = 0
        self._tags: list[Tag] = []

    def _process(self, items: Array, tags: list[Tag]) -> None:
        """Handle whole frames, a row for each input. `items` lasts until the queue is empty."""
        raise NotImplementedError

    def _take(self, inputs: Sequence[Array]) -> None:
        available = min(map(len, inputs))
        if not available:
            return
        whole = min(available, self._frames.shape[1]) // self._size * self._size
        count = whole if whole and not self._filled else min(available, self._size - self._filled)
        for port, items in enumerate(inputs):
            self._frames[port, self._filled : self._filled + count] = items[:count]
            self._tags += self._read_tags(port, count)
        self.consume_each(count)
        self._filled += count
        if self._filled >= self._size:
            frames, tags = self._frames[:, : self._filled], self._tags
            self._tags, self._filled = [], 0
            self._process(frames, tags)

    def _read_tags(self, port: int, count: int) -> list[Tag]:
        first = self.nitems_read(port)
        return [
            Tag(port, tag.offset - first + self._filled, tag.key, tag.value, tag.srcid)
            for tag in self.get_tags_in_range(port, first, first + count)
        ]

    def _reset(self) -> None:
        super()._reset()
        self._tags, self._filled, self.leftover = [], 0, 0

    def _finish(self) -> None:
        # With output still queued it was downstream that ended, not the input.
        self.leftover = 0 if self._queue else self._filled
        if self.leftover:
            self.logger.warn(
                f"the input ended with a partial frame, {self.leftover} of {self._size} items, "
                "which was dropped"
            )
            if self._takes_bits:  # packed bytes are too few to fill the frame that they hold
                bit_array("bits", self._frames[:, : self.leftover])


class Stage(FrameBlock):
    """One input and one output: `transform` turns each `size` items into a fixed number."""

    def __init__(
        self, name: str, types: tuple[type, type], size: int, transform: Callable[[Array], Array]
    ) -> None:
        super().__init__(name, types[:1], [types[1]], size, batch=True)
        self._transform = transform

    def _process(self, items: Array, tags: list[Tag]) -> None:
        frames = items.reshape(-1, self._size)
        output = self._transform(frames).reshape(-1)
        self._emit(output, rescaled(tags, self._size, output.size // len(frames)))


def rescaled(tags: Sequence[Tag], size: int, new_size: int) -> list[Tag]:
    """Move tags to frames of another size. A frame's first and last items keep theirs."""
    moved = []
    for tag in tags:
        frame, offset = divmod(tag.offset, size)
        offset = offset * (new_size - 1) // max(size - 1, 1)
        moved.append(tag._replace(offset=frame * new_size + offset))
    return moved


def run_flowgraph(flowgraph: Any) -> None:
    """Like `flowgraph.run()`, but Ctrl-C, or an error in one of our blocks, is raised here."""
    handled, flowgraph.handle_sigint = flowgraph.handle_sigint, False
    try:
        flowgraph.run()
        # A line "ALIAS:PORT->ALIAS:PORT" for each stream, with hierarchical blocks opened up.
        streams = flowgraph.edge_list()
    finally:
        flowgraph.handle_sigint = handled
        flowgraph.stop()
        flowgraph.wait()
    aliases = re.findall(r"(?m)(?:^|->)(.*?):\d+(?=->|$)", streams)
    for block in (reference() for reference in _failed.keyrefs()):
        # A block that was connected while the flowgraph ran is not among the aliases.
        if block and block.error and (block.alias() in aliases or block in kept_by(flowgraph)):
            raise block.error
