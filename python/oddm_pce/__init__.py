"""Coded ODDM: a short LDPC codeword for each delay row, decoded as soon as it is detected."""

import ast
import functools
import importlib.resources
import importlib.util
from typing import TYPE_CHECKING, Any

from . import channel, fec, receiver, waveform
from ._kernels import simd_target, simd_targets, use_simd_target
from ._version import __version__
from .channel import *  # noqa: F403
from .fec import *  # noqa: F403
from .receiver import *  # noqa: F403
from .waveform import *  # noqa: F403

__all__ = ["__version__", "simd_target", "simd_targets", "use_simd_target"]
__all__ += fec.__all__
__all__ += waveform.__all__
__all__ += channel.__all__
__all__ += receiver.__all__

# These load on first use: they bring in SciPy, and the blocks need GNU Radio.
_LAZY_AREAS = ("burst", "recordings", "bench", "simulation", "analysis", "blocks")

if TYPE_CHECKING:
    from .analysis import *  # noqa: F403
    from .bench import *  # noqa: F403
    from .blocks import *  # noqa: F403
    from .burst import *  # noqa: F403
    from .recordings import *  # noqa: F403
    from .simulation import *  # noqa: F403


@functools.cache
def _names_in(area: str) -> list[str]:
    """The list that an area assigns to `__all__`, read without importing the area."""
    source = (importlib.resources.files(__name__) / area / "__init__.py").read_bytes()
    return next(
        list(ast.literal_eval(node.value))
        for node in ast.parse(source).body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"
    )


def __getattr__(name: str) -> Any:
    if name in _LAZY_AREAS:
        return importlib.import_module(f".{name}", __name__)
    if not name.startswith("_"):
        for area in _LAZY_AREAS:
            if name in _names_in(area):
                return getattr(__getattr__(area), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    # help() fetches every name that is listed, so the blocks are listed only where they can load.
    has_gnuradio = importlib.util.find_spec("gnuradio.gr") is not None
    areas = [area for area in _LAZY_AREAS if area != "blocks" or has_gnuradio]
    return sorted({*globals(), *areas, *(name for area in areas for name in _names_in(area))})
