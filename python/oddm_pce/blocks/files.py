"""A whole file to PDUs and back, in the transfer format of `oddm-pce send` and `receive`."""

import itertools
import os
import tempfile
import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from .._checks import flag, integer
from .._files import FilePath, check_writable
from .._keywords import checks_keywords
from ..bench import PACKET_BYTES, Assembler, Piece, ReceivedFile, cutting, save, scratch_folder
from ..bench.pieces import HEADER_BYTES
from ..burst.header import MAX_PAYLOAD_BYTES
from .base import Block
from .burst import PDUS, transmitters
from .messages import pdu
from .packets import read_pdu

_AHEAD = 4  # PDUs that may wait at a transmitter; more would only take memory
_PATIENCE_S = 0.005  # between looks at its queue; about the shortest burst of a whole piece


class file_to_pdus(Block):
    """Sends a file as PDUs on `pdus`, each with its place in the file, and then ends.

    packet_bytes: the most in a PDU. A format 1 transmitter needs at most its `capacity`.
    repeat: how often the file is sent; 0 is without end. Copies share their `sequence`, so that a
        receiver can combine them.

    It keeps pace with a `burst_transmitter` that it feeds directly, so any size of file will do.
    """

    @checks_keywords()
    def __init__(self, path: FilePath, packet_bytes: int = PACKET_BYTES, repeat: int = 1) -> None:
        self._path = path
        self._size = integer("packet_bytes", packet_bytes, HEADER_BYTES + 1, MAX_PAYLOAD_BYTES)
        self._repeat = integer("repeat", repeat, 0)
        os.stat(path)  # a wrong name is the commonest mistake, and is better told at once
        self.sent = 0
        self._stopping = threading.Event()
        super().__init__("file_to_pdus", None, None)
        self.message_port_register_out(PDUS)

    def _reset(self) -> None:
        super()._reset()
        self._stopping.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        self._guarded(self._send)
        if not self._stopping.is_set():
            done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
            self.gateway._post(pmt.intern("system"), done)

    def _send(self) -> None:
        targets = self.gateway.message_subscribers(PDUS)
        names = [str(pmt.car(pmt.nth(i, targets))) for i in range(pmt.length(targets))]
        fed = [one for one in transmitters() if {one.symbol_name(), one.alias()} & set(names)]
        if not fed and not self._repeat:
            raise ValueError("repeat is 0, which needs a burst_transmitter on pdus to set the pace")
        for one in fed:
            if one.format.capacity < self._size:
                raise ValueError(
                    f"packet_bytes is {self._size}, but the transmitter's bursts hold "
                    f"{one.format.capacity}; lower it, or use burst version 2"
                )
        with cutting(self._path, self._size) as cutter:
            copies = (
                itertools.repeat(cutter, self._repeat) if self._repeat else itertools.repeat(cutter)
            )
            pieces = itertools.chain.from_iterable(map(enumerate, copies))
            # After a lock() and unlock(), it goes on where it was.
            for number, payload in itertools.islice(pieces, self.sent, None):
                while any(one.backlog >= min(_AHEAD, one.max_queue or _AHEAD) for one in fed):
                    if self._stopping.wait(_PATIENCE_S):
                        return
                if self._stopping.is_set():
                    return
                self.message_port_pub(
                    PDUS, pdu(np.frombuffer(payload, np.uint8), {"sequence": number})
                )
                self.sent += 1

    def stop(self) -> bool:
        self._stopping.set()
        self._thread.join()
        return super().stop()


class pdus_to_file(Block):
    """Puts a file together from the PDUs on `pdus`, which may come in any order, and twice.

    `path` is written as soon as the file is whole and its checksum is good. When the flowgraph
    ends, what there is of an incomplete one goes to `path`.partial. Further files are numbered.
    `files` lists what has been saved, and `skipped` counts PDUs that were no piece of a file.
    """

    @checks_keywords()
    def __init__(self, path: FilePath, force: bool = False) -> None:
        self._path, self._force = Path(path), flag("force", force)
        check_writable(path, force=self._force)
        scratch = tempfile.TemporaryFile(dir=scratch_folder(path), buffering=0)  # noqa: SIM115
        weakref.finalize(self, scratch.close)
        self._assembler = Assembler(scratch)
        self._saved: dict[int, ReceivedFile] = {}
        self.skipped = 0
        super().__init__("pdus_to_file", None, None)
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.take_pdu)

    @property
    def files(self) -> list[ReceivedFile]:
        return [self._saved[index] for index in sorted(self._saved)]

    def take_pdu(self, message: Any) -> None:
        """The handler of the `pdus` port."""
        try:
            piece = Piece.unpack(read_pdu(message, MAX_PAYLOAD_BYTES, 0).payload)
            if (index := self._assembler.number_of(piece.file)) is None:
                raise ValueError("it belongs to one file too many")
        except (TypeError, ValueError, RuntimeError) as error:  # pmt itself raises all three
            self.skipped += 1
            self.logger.warn(f"skipped a message ({self.skipped} so far): {error}")
        else:
            self._guarded(self._add, index, piece)

    def _add(self, index: int, piece: Piece) -> None:
        file = self._assembler.files[index]
        if (file.add(piece) or index not in self._saved) and file.has_every_byte:
            self._save(index)

    def _save(self, index: int) -> None:
        before = self._saved.get(index)
        saved = save(self._assembler.files[index], self._path, index, force=self._force)
        self._saved[index] = saved
        if before and before.path != saved.path:  # our own partial file, from before a lock()
            Path(before.path).unlink(missing_ok=True)
        if not saved.whole:
            fault = f"has {saved.received:,} of its {saved.length:,} bytes"
            self.logger.warn(
                f"a file {fault if saved.missing else 'fails its checksum'}; kept as {saved.path}"
            )

    def _save_the_rest(self) -> None:
        while self.nmsgs(PDUS):
            self.take_pdu(self.delete_head_nowait(PDUS))
        for index, file in enumerate(self._assembler.files):
            if index not in self._saved or self._saved[index].received < file.received:
                self._save(index)

    def stop(self) -> bool:
        self._guarded(self._save_the_rest)
        return super().stop()
