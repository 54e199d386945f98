"""The tags and messages that blocks exchange, as PMTs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _checks
from ..channel import Paths, TapResponse
from ..channel.paths import as_paths
from .base import Array, Tag

CHANNEL_STATE = pmt.intern("channel_state")
PARITY_FAILED = pmt.intern("parity_failed")

_VECTORS = {
    np.dtype(np.uint8): pmt.init_u8vector,
    np.dtype(np.int32): pmt.init_s32vector,
    np.dtype(np.float32): pmt.init_f32vector,
    np.dtype(np.float64): pmt.init_f64vector,
    np.dtype(np.complex64): pmt.init_c32vector,
    np.dtype(np.complex128): pmt.init_c64vector,
}
_STATE_FIELDS = [
    (pmt.intern("gains"), pmt.c64vector_elements),
    (pmt.intern("delays"), pmt.f64vector_elements),
    (pmt.intern("dopplers"), pmt.f64vector_elements),
    (pmt.intern("roll_off"), pmt.to_double),
    (pmt.intern("noise_variance"), pmt.to_double),
]


def to_pmt(value: Any) -> Any:
    """Like `pmt.to_pmt`, but several times as fast on arrays."""
    if isinstance(value, np.ndarray):
        return _VECTORS[value.dtype](value.size, value.ravel().tolist())
    if isinstance(value, Mapping):
        fields = pmt.make_dict()
        for key, item in value.items():
            fields = pmt.dict_add(fields, pmt.intern(key), to_pmt(item))
        return fields
    return pmt.to_pmt(value)


def pdu(items: Array, metadata: Mapping[str, Any]) -> Any:
    return pmt.cons(to_pmt(metadata), to_pmt(items))


def parity_tags(ok: NDArray[np.bool_], word_bits: int) -> list[Tag]:
    """A tag on the first bit of each word that failed."""
    failed = np.flatnonzero(~ok).tolist()
    return [Tag(0, word * word_bits, PARITY_FAILED, pmt.PMT_T) for word in failed]


def channel_state(paths: Paths, noise_variance: float, antenna: int = 0) -> Any:
    """The value of a `channel_state` tag: what one antenna's frame has been through."""
    gains = np.atleast_2d(paths.gains)[antenna]
    values = (gains, paths.delays, paths.dopplers, paths.roll_off, noise_variance)
    return to_pmt({str(key): value for (key, _), value in zip(_STATE_FIELDS, values, strict=True)})


def channel_tag(
    paths: Paths | TapResponse, noise_variance: float, offset: int = 0, *, antenna: int = 0
) -> Any:
    """The tag that `sdf_receiver` needs on a frame's first sample, for a vector source."""
    paths = as_paths("paths", paths)
    tag = gr.tag_t()
    tag.offset = _checks.integer("offset", offset, 0, 2**64 - 1)
    tag.key = CHANNEL_STATE
    tag.value = channel_state(
        paths,
        _checks.number("noise_variance", noise_variance, 0),
        _checks.integer("antenna", antenna, 0, paths.antennas - 1),
    )
    return tag


def read_channel_states(states: Sequence[Any]) -> tuple[Paths, float]:
    """The paths and noise variance from the `channel_state` values of all the antennas."""
    gains, delays, dopplers, roll_offs, variances = zip(*map(_fields, states), strict=True)
    if len(set(variances)) > 1:
        raise ValueError(f"the antennas' noise variances are {variances}; they must be equal")
    named = {"roll_off": roll_offs[0], "from_taps": min(min(row, default=0) for row in delays) < 0}
    if len(states) == 1:
        return Paths(gains[0], delays[0], dopplers[0], **named), variances[0]
    if all(pair == (delays[0], dopplers[0]) for pair in zip(delays, dopplers, strict=True)):
        return Paths(gains, delays[0], dopplers[0], **named), variances[0]
    # Separate channels: each antenna has a gain of 0 on the others' paths.
    antenna = np.repeat(np.arange(len(gains)), [len(row) for row in gains])
    apart = np.concatenate(gains) * (antenna == np.arange(len(gains))[:, None])
    paths = Paths(apart, np.concatenate(delays), np.concatenate(dopplers), **named)
    return paths, variances[0]


def _fields(state: Any) -> list[Any]:
    try:
        return [read(pmt.dict_ref(state, key, pmt.PMT_NIL)) for key, read in _STATE_FIELDS]
    except (ValueError, RuntimeError):
        names = ", ".join(str(key) for key, _ in _STATE_FIELDS)
        raise ValueError(
            f"a channel_state tag must be a dictionary of {names}; channel_tag() makes one"
        ) from None
