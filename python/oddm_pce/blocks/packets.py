"""Reading the PDUs that a transmitter is asked to send."""

import reprlib
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pmt

from .._checks import integer, number
from ..burst.header import MAX_PAYLOAD_BYTES

SEND_TIME = pmt.intern("tx_time")
SEQUENCE = pmt.intern("sequence")
_MODE = (pmt.intern("modulation"), pmt.intern("rate"))

SEQUENCES = 1 << 32
_MAX_SECONDS = 2**63 - 1  # UHD holds whole seconds in a signed 64-bit number


class Request(NamedTuple):
    payload: bytes
    sequence: int
    time: Any  # the value of a tx_time tag, or None
    mode: dict[str, Any]  # the modulation and the rate, as far as they are given


def read_pdu(message: Any, capacity: int, sequence: int) -> Request:
    """What a message asks for. `sequence` holds unless its metadata gives one."""
    if not pmt.is_pair(message):
        raise TypeError("it is not a pair; it must be a PDU: a dictionary (or nil) and a u8vector")
    metadata, vector = pmt.car(message), pmt.cdr(message)
    if not pmt.is_u8vector(vector):
        raise TypeError("its data is not a u8vector; it must be a PDU of bytes")
    if not pmt.is_dict(metadata):
        raise TypeError("its metadata is not a dictionary or nil; it must be a PDU")
    if pmt.length(vector) > capacity:
        raise ValueError(
            f"it has {pmt.length(vector)} bytes, and a burst holds at most {capacity}; "
            "split it" + ("" if capacity == MAX_PAYLOAD_BYTES else ", or use burst version 2")
        )
    if pmt.dict_has_key(metadata, SEQUENCE):
        sequence = integer("its sequence", _entry(metadata, SEQUENCE), 0, SEQUENCES - 1)
    time = _uhd_time(_entry(metadata, SEND_TIME)) if pmt.dict_has_key(metadata, SEND_TIME) else None
    given = {str(key): _entry(metadata, key) for key in _MODE if pmt.dict_has_key(metadata, key)}
    mode = {name: value for name, value in given.items() if value is not None}
    return Request(bytes(pmt.u8vector_elements(vector)), sequence, time, mode)


def _entry(metadata: Any, key: Any) -> Any:
    try:
        return pmt.to_python(pmt.dict_ref(metadata, key, pmt.PMT_NIL))
    except ValueError:
        raise TypeError(f"its {key} is of a type that cannot be read") from None


def _uhd_time(time: Any) -> Any:
    """The tuple of whole (uint64) and fractional (double) seconds; UHD's sink takes no other."""
    parts = list(time) if isinstance(time, tuple | list | np.ndarray) else [time, 0]
    try:
        whole, fraction = (Fraction(number("tx_time", part)) for part in parts)
    except (TypeError, ValueError):
        raise TypeError(
            f"its tx_time is {reprlib.repr(time)}; it must be a number of seconds, or a tuple or "
            "pair of whole and fractional seconds"
        ) from None
    seconds, fraction = divmod(whole + fraction, 1)
    integer("its tx_time", seconds, 0, _MAX_SECONDS)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(float(fraction)))
