"""Packets to pulse-shaped bursts and back, for radios and recordings."""

import math
import weakref
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .._checks import flag, integer
from .._keywords import checks_keywords, keywords_of
from ..burst import Burst, BurstFormat, BurstReceiver, BurstTransmitter, LiveDiagnosis
from ..receiver.options import with_options
from ..waveform import Frame
from .base import BATCH_ITEMS, Array, Block, Tag
from .displays import Displays
from .messages import pdu, to_pmt
from .packets import SEND_TIME, SEQUENCES, Request, read_pdu
from .subscribers import HiddenSubscribers

PDUS = pmt.intern("pdus")
START_OF_BURST = pmt.intern("tx_sob")
END_OF_BURST = pmt.intern("tx_eob")
BURST_LENGTH = pmt.intern("packet_len")

MAX_PADDING = 1 << 24  # samples

# A receiver is behind when nearly half of its input buffer waits, or, on a slow stream, this long.
_BEHIND_ITEMS, _BEHIND_S = 0.9 * BATCH_ITEMS, 1.0
_FORMAT_KEYWORDS = keywords_of(BurstFormat)


def _item_type(audio_carrier_hz: float | None) -> type:
    return np.complex64 if audio_carrier_hz is None else np.float32


_transmitters: "weakref.WeakSet[burst_transmitter]" = weakref.WeakSet()


def transmitters() -> list["burst_transmitter"]:
    """All that exist. GNU Radio tells a block only the names of those that it sends to."""
    return list(_transmitters)


class burst_transmitter(Block):
    """Sends each PDU of bytes as one burst.

    Input: PDUs on `pdus`, of at most `format.capacity` bytes. A `sequence` in the metadata sets the
    sequence number, which otherwise counts up from 0; a `tx_time` becomes a tag, in the form
    that a UHD sink takes. A message that cannot be sent is logged and counted in `dropped`.
    Output: samples within +-1, complex or, with `audio_carrier_hz`, float.
    A burst's first sample is tagged
    `tx_sob` and `packet_len`, and its last `tx_eob`. When no other PDU is waiting, the burst ends
    with `padding` zeros, to push it through a radio's buffers.

    modulation, rate: of version 2 bursts, unless a PDU's metadata has its own under those names.
    max_queue: PDUs that come while so many are waiting are dropped too. None is no bound.
    All other arguments are those of `BurstTransmitter` and `BurstFormat`.
    """

    @checks_keywords(_FORMAT_KEYWORDS)
    def __init__(
        self,
        frame: Frame | None = None,
        *,
        padding: int = 0,
        modulation: str | None = None,
        rate: str | float | None = None,
        max_queue: int | None = None,
        sample_rate: float | None = None,
        offset_hz: float = 0.0,
        audio_carrier_hz: float | None = None,
        **options: Any,
    ) -> None:
        self.format = BurstFormat(frame, **options)
        self._transmitter = BurstTransmitter(
            self.format,
            sample_rate=sample_rate,
            offset_hz=offset_hz,
            audio_carrier_hz=audio_carrier_hz,
        )
        self._padding = integer("padding", padding, 0, MAX_PADDING)
        self.max_queue = None if max_queue is None else integer("max_queue", max_queue, 1)
        self._mode: dict[str, Any] = {}
        self._change_mode(modulation=modulation, rate=rate)
        self._told_of_mode = False
        self._waiting: deque[Request] = deque()
        self.dropped = 0
        self._sequence = 0
        super().__init__("burst_transmitter", None, [_item_type(audio_carrier_hz)])
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.queue_pdu)
        _transmitters.add(self)

    @property
    def backlog(self) -> int:
        """The PDUs that wait to be sent."""
        return len(self._waiting) + int(self.nmsgs(PDUS))

    def set_modulation(self, modulation: str | None) -> None:
        """Change it, for the PDUs that come from now on. None is the frame's."""
        self._change_mode(modulation=modulation)

    def set_rate(self, rate: str | float | None) -> None:
        """Change the code rate, for the PDUs that come from now on. None is the frame's."""
        self._change_mode(rate=rate)

    def _change_mode(self, **changes: Any) -> None:
        mode = {name: x for name, x in (self._mode | changes).items() if x is not None}
        self._transmitter.samples_for(0, **mode)  # refuses what cannot be sent
        self._mode = mode

    def _with_mode(self, request: Request) -> Request:
        if self.format.version > 1:
            mode = self._mode | request.mode
            self._transmitter.samples_for(len(request.payload), **mode)
            return request._replace(mode=mode)
        # A receiver's PDUs have these keys too, and must pass on as they always could.
        if request.mode and not self._told_of_mode:
            self._told_of_mode = True
            self.logger.warn("a PDU's modulation and rate count only for version 2 bursts")
        return request._replace(mode={})

    def queue_pdu(self, message: Any) -> None:
        """The handler of the `pdus` port. Bursts are made later, as the output has room."""
        try:
            if self.max_queue is not None and len(self._waiting) >= self.max_queue:
                raise OverflowError(f"{self.max_queue} are waiting already")
            request = self._with_mode(read_pdu(message, self.format.capacity, self._sequence))
        # pmt itself raises the last three.
        except (OverflowError, TypeError, ValueError, RuntimeError) as error:
            self.dropped += 1
            # An overloaded link must not flood the log too.
            if not isinstance(error, OverflowError) or self.dropped.bit_count() == 1:
                self.logger.warn(f"dropped a message ({self.dropped} so far): {error}")
        else:
            self._waiting.append(request)
            self._sequence = (request.sequence + 1) % SEQUENCES

    def _take(self, inputs: Sequence[Array]) -> None:
        # The scheduler may have read upstream's "done" while its last PDU was still in the port.
        while self.nmsgs(PDUS):
            self.queue_pdu(self.delete_head_nowait(PDUS))
        if not self._waiting:
            return
        request = self._waiting.popleft()
        samples = self._transmitter.transmit(request.payload, request.sequence, **request.mode)
        if self._padding and not self._waiting:
            samples = np.pad(samples, (0, self._padding))
        tags = [
            Tag(0, 0, START_OF_BURST, pmt.PMT_T),  # first: a UHD sink forgets an earlier tx_time
            Tag(0, 0, BURST_LENGTH, pmt.from_long(samples.size)),
        ]
        if request.time is not None:
            tags.append(Tag(0, 0, SEND_TIME, request.time))
        self._emit(samples, [*tags, Tag(0, samples.size - 1, END_OF_BURST, pmt.PMT_T)])


class burst_receiver(Block):
    """Finds, synchronises and decodes bursts, knowing nothing of the channel.

    Inputs: one for each antenna, at any gain; complex or, with `audio_carrier_hz`, float.
    Messages: on `pdus`, each payload that passes its CRC, with the burst's report as metadata; on
    `stats`, the report of every burst found, good or not; `symbols` and `response` for plots.

    `good` and `failed` count the bursts. After some seconds without a good one, or if the input
    ends with none, the log says what was seen.

    live: for a radio. While input piles up, doubtful bursts get less work; `given_up` counts those
        that then failed. Without it, results never depend on timing.
    The other arguments are those of `BurstFormat` and `BurstReceiver`.
    """

    @with_options(omit=["csi"], others=_FORMAT_KEYWORDS)
    def __init__(
        self,
        frame: Frame | None = None,
        *,
        sample_rate: float | None = None,
        offset_hz: float = 0.0,
        audio_carrier_hz: float | None = None,
        antennas: int = 1,
        live: bool = False,
        **options: Any,
    ) -> None:
        shape = {name: options.pop(name) for name in _FORMAT_KEYWORDS if name in options}
        self.format = BurstFormat(frame, **shape)
        self.good = self.failed = self.given_up = 0
        self._options = options | {
            "sample_rate": sample_rate,
            "offset_hz": offset_hz,
            "audio_carrier_hz": audio_carrier_hz,
            "antennas": antennas,
        }
        self._receiver = BurstReceiver(self.format, **self._options)
        behind = min(_BEHIND_ITEMS, _BEHIND_S * self._receiver.sample_rate)
        self._behind = behind if flag("live", live) else math.inf
        inputs = [_item_type(audio_carrier_hz)] * antennas
        super().__init__("burst_receiver", inputs, None, input_buffer=BATCH_ITEMS)
        self.message_port_register_out(PDUS)
        self._displays = Displays(self, self.format.frame)

    def _reset(self) -> None:
        super()._reset()
        self._displays.start()
        self._subscribers = HiddenSubscribers(self.gateway)
        self._samples = 0
        self._receiver = BurstReceiver(
            self.format, trace=self._displays.need_trace, **self._options
        )
        burst_s = self.format.samples / self.format.sample_rate
        self._live = LiveDiagnosis(self._receiver.examination, self.logger.warn, burst_s)

    def _take(self, inputs: Sequence[Array]) -> None:
        # The scheduler calls a sink only while it has input. Leaving the last sample for a call
        # of its own gives the block a turn in which to wait for the bursts still being decoded.
        available = min(map(len, inputs))
        count = available - 1 if available > 1 else available
        rows = inputs[0][:count] if len(inputs) == 1 else [row[:count] for row in inputs]
        bursts = self._receiver.push(rows, wait=available == 1, hurry=available > self._behind)
        self.consume_each(count)
        self._samples += count
        self._live.see(count / self._receiver.sample_rate, any(burst.ok for burst in bursts))
        for burst in bursts:
            self._publish(burst)

    def _publish(self, burst: Burst) -> None:
        self.good += burst.ok
        self.failed += not burst.ok
        if burst.report["given_up"]:
            self.given_up += 1
            if self.given_up.bit_count() == 1:  # an overloaded link must not flood the log too
                self.logger.warn(
                    f"behind the input: gave up a burst early ({self.given_up} so far)"
                )
        with self._subscribers.shown():
            if burst.payload is not None:
                payload = np.frombuffer(burst.payload, np.uint8)
                self.message_port_pub(PDUS, pdu(payload, burst.report))
            self._displays.publish(lambda: to_pmt(burst.report), burst.reception)

    def _finish(self) -> None:
        self._live.close()
        for burst in self._receiver.flush():
            self._publish(burst)
            if not burst.ok and burst.end(self._receiver.sample_rate) > self._samples:
                self.logger.warn(f"the input ended inside the burst at sample {burst.start}")
        if not self.good:
            for finding in self._receiver.diagnosis():
                self.logger.warn(finding)

    def _close(self) -> None:
        self._subscribers.finish()
        self._live.close()
