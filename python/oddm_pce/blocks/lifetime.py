"""Keeping a Python block alive for as long as its flowgraph.

GNU Radio's scheduler holds a bare pointer to a Python block, so `connect(source, block(), sink)`
frees the block at once and crashes later. A block is told that it is being connected, but not to
what. So it keeps itself for good, and a top block's `connect` and `msg_connect`, which this module
wraps, then take it over. A block inside a hierarchical block stays kept for good, since nothing
keeps that one's Python object alive.
"""

import functools
from collections.abc import Callable
from typing import Any

from gnuradio import gr

_kept_for_good: set[object] = set()


class KeptAlive:
    """Mixin: connecting the block gives the flowgraph a reference to it."""

    gateway: Any
    _owned = False

    def to_basic_block(self) -> Any:
        """GNU Radio calls this on everything that it connects."""
        if not self._owned:
            _kept_for_good.add(self)
        return self.gateway.to_basic_block()


def kept_by(flowgraph: Any) -> set[object]:
    """Our blocks that were connected directly to this top block."""
    blocks: set[object] = vars(flowgraph).setdefault("_oddm_pce_blocks", set())
    return blocks


def _keeping(connect: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(connect)
    def connect_and_keep(flowgraph: Any, *points: Any, **named: Any) -> None:
        connect(flowgraph, *points, **named)
        for point in (*points, *named.values()):
            block = point[0] if isinstance(point, tuple | list) else point
            if isinstance(block, KeptAlive):
                kept_by(flowgraph).add(block)
                block._owned = True
                _kept_for_good.discard(block)

    return connect_and_keep


gr.top_block.connect = _keeping(gr.top_block.connect)
gr.top_block.msg_connect = _keeping(gr.top_block.msg_connect)
