"""Error rates by simulation: plain or importance-sampled, on all cores or a cluster, resumable."""

from .curves import Curve
from .export import export_run
from .export_frames import export_frames
from .plot import plot_runs
from .replay import Replay, replay
from .run import Run, load_run
from .simulate import simulate
from .statistics import Estimate

__all__ = [
    "Curve",
    "Estimate",
    "Replay",
    "Run",
    "export_frames",
    "export_run",
    "load_run",
    "plot_runs",
    "replay",
    "simulate",
]
