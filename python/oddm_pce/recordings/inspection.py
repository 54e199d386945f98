"""Faults that show in a recording's stored bytes: the wrong datatype, and clipping."""

import math

import numpy as np

from .datatypes import Datatype

_CANDIDATES = (
    *("cf32_le", "ci16_le", "ci8", "cu8", "cf64_le", "ci32_le", "cu16_le"),
    *("cf32_be", "ci16_be", "cf64_be", "ci32_be"),
)
_LEAST_BYTES = 4096
_MOST_BYTES = 1 << 17
_CLEAR_LEAD = 0.2  # bits a byte


def _bits_a_byte(data: bytes, datatype: Datatype) -> float:
    """The length of `data` in a code for Gaussian samples: under 8 only if it is read rightly."""
    with np.errstate(all="ignore"):
        if datatype.step:
            samples = datatype.decode(data).astype(np.complex128)
            values = (samples - samples.mean()).view(np.float64)
            resolution = math.log2(datatype.step)
        else:
            stored = np.frombuffer(data, datatype.component)
            stored = stored[np.isfinite(stored) & (stored != 0)]
            if 2 * stored.nbytes < len(data):
                return math.inf
            values = stored.astype(np.float64)
            resolution = float(np.log2(np.abs(np.spacing(stored)).astype(np.float64)).mean())
        spread = float(np.log2(values.std() * math.sqrt(2 * math.pi * math.e)))
    return (spread - resolution) / datatype.width if math.isfinite(spread) else math.inf


def likelier_datatype(data: bytes, current: Datatype) -> Datatype | None:
    """The datatype that clearly explains `data` better than `current` does, if there is one."""
    words = np.frombuffer(data, np.uint8, len(data) - len(data) % 48).reshape(-1, 48)
    data = words[(words[:, 2:] != words[:, :-2]).any(axis=1)][: _MOST_BYTES // 48].tobytes()
    if len(data) < _LEAST_BYTES:
        return None
    lengths = {name: _bits_a_byte(data, Datatype.named(name)) for name in _CANDIDATES}
    best = min(lengths, key=lengths.__getitem__)
    leads = lengths[best] + _CLEAR_LEAD < min(_bits_a_byte(data, current), 8)
    return Datatype.named(best) if leads else None


def clipped_share(data: bytes, datatype: Datatype) -> float:
    """The share of I and Q values at an integer datatype's full scale."""
    if not datatype.step or not data:
        return 0.0
    values = datatype.decode(data).view(np.float32)
    return float(np.mean(np.abs(values) >= 1 - 2 * datatype.step))
