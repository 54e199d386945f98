"""The table of detectors."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Detector:
    summary: str
    kernel: str  # its name in lib/detectors/table.cpp
    span_power: int  # a symbol's filter costs the channel's span to this power
    refinable: bool = False  # the baselines stay as published
    hard: bool = False  # feeds back damped hard decisions


DETECTORS = {
    "full-mmse": Detector("MMSE over a whole block", "full-mmse", 2, refinable=True),
    "window-mmse": Detector("the paper's MMSE over L + 1 samples", "window-mmse", 3),
    "mrc": Detector("maximal-ratio combining, soft feedback", "mrc", 1),
    "mrc-hard": Detector("maximal-ratio combining, damped hard feedback", "mrc", 1, hard=True),
}
