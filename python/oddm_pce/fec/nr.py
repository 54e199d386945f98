"""5G NR codes of any length and rate: one code block of 3GPP TS 38.212, whose clauses are cited.

The k information bits are the block's K' bits, so any CRC is the caller's. Rate matching uses
redundancy version 0 and the full buffer, with no bit interleaving (Qm = 1).
"""

import math
from fractions import Fraction

import numpy as np

from . import table_files
from .puncturing import recovers
from .tanner import MAX_CODE_BITS, TannerGraph

MAX_INFO_BITS = {1: 8448, 2: 3840}  # by base graph
_INFO_COLUMNS = {1: 22, 2: 10}
_CORE_LAYERS = 4
_PUNCTURED_COLUMNS = 2

# Table 5.3.2-1: the set index of each lifting size.
_SET_INDEX = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}


def sizes() -> list[str]:
    """Some common lengths and rates; any other will do."""
    rates = ("1/4", "1/2", "3/4")
    return [f"{n}-{rate}" for n in (128, 256, 512, 1024, 2048, 4096) for rate in rates]


def _base_graph(k: int, rate: Fraction) -> int:
    """Clause 7.2.2, with k as the payload size."""
    small = k <= 292 or (k <= 3824 and rate <= Fraction(67, 100)) or rate <= Fraction(1, 4)
    return 2 if small else 1


def _lifting(k: int, base_graph: int) -> int:
    """Clause 5.2.2."""
    columns = 22 if base_graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    return min(size for size in _SET_INDEX if columns * size >= k)


def graph(n: int, rate: Fraction) -> TannerGraph:
    """The code that sends floor(n rate) information bits as n."""
    k = math.floor(n * rate)
    if not 1 <= k < n <= MAX_CODE_BITS:
        raise ValueError(
            f"it would send {k} bits as {n}; it must send at least 1, at a rate below 1, "
            f"as at most {MAX_CODE_BITS}"
        )
    base_graph = _base_graph(k, Fraction(k, n))
    if k > MAX_INFO_BITS[base_graph]:
        raise ValueError(
            f"it has {k} information bits; at this rate a code block holds at most "
            f"{MAX_INFO_BITS[base_graph]}"
        )
    lifting = _lifting(k, base_graph)
    layers = table_files.layers("nr", f"{base_graph}-{_SET_INDEX[lifting]}")
    info_columns = _INFO_COLUMNS[base_graph]
    first_parity = info_columns * lifting

    # Clause 5.4.2.1: go round the buffer, which starts after two columns, skipping the fillers.
    buffer = np.arange(_PUNCTURED_COLUMNS * lifting, (info_columns + len(layers)) * lifting)
    sent = np.resize(buffer[(buffer < k) | (buffer >= first_parity)], n)

    # A layer past the core whose own parity column is not sent tells the decoder nothing.
    layers = layers[: max(_CORE_LAYERS, int(sent.max()) // lifting + 1 - info_columns)]
    known = np.zeros((info_columns + len(layers)) * lifting, bool)
    known[sent] = known[k:first_parity] = True
    if not recovers(layers, known.reshape(-1, lifting)):
        raise ValueError(
            "it punctures so many bits that even a word without noise cannot be decoded; "
            "lower the rate"
        )
    return TannerGraph.from_layers(lifting, layers, sent, fillers=first_parity - k)
