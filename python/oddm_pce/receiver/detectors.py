"""The table of detectors."""

from collections.abc import Callable
from dataclasses import dataclass

from ..waveform import Frame


@dataclass(frozen=True)
class Detector:
    summary: str
    kernel: str  # its name in lib/detectors/table.cpp, or for OFDM in ofdm_detector.cpp
    span_power: int | None  # on ODDM, a symbol's filter costs the channel's span to this power
    refinable: bool = False  # the baselines stay as published
    hard: bool = False  # feeds back damped hard decisions
    damping: Callable[[int], float] | None = None  # its default, by the bits of a symbol
    one_shot: bool = False  # takes no feedback, so it runs one pass
    waveforms: tuple[str, ...] = ("oddm",)
    small_grids: bool = False  # it refuses large ones


ALL_DETECTORS = {
    "full-mmse": Detector(
        "MMSE over a whole block, or over the subcarriers that leak into each other",
        "full-mmse",
        2,
        refinable=True,
        waveforms=("oddm", "ofdm"),
    ),
    "window-mmse": Detector("the paper's MMSE over L + 1 samples", "window-mmse", 3),
    "mrc": Detector("maximal-ratio combining, soft feedback", "mrc", 1),
    "mrc-hard": Detector(
        "maximal-ratio combining, damped hard feedback",
        "mrc",
        1,
        hard=True,
        damping=lambda bits: 1.0 if bits <= 2 else 0.25,
    ),
    "lmmse": Detector("the linear MMSE filter, without feedback", "lmmse", 2, one_shot=True),
    "mp": Detector(
        "damped message passing", "mp", None, damping=lambda _: 0.6, one_shot=True, small_grids=True
    ),
    "one-tap": Detector(
        "one tap a subcarrier, leakage as noise", "one-tap", 0, one_shot=True, waveforms=("ofdm",)
    ),
}
DETECTORS = {
    name: one
    for name, one in ALL_DETECTORS.items()
    if "oddm" in one.waveforms and not one.small_grids
}
"""Those that serve any ODDM frame, so that a program may try each in turn."""


def detector_for(name: str, frame: Frame) -> Detector:
    """The table's entry, if it serves the frame's waveform."""
    if frame.waveform not in ALL_DETECTORS[name].waveforms:
        fitting = (other for other, one in ALL_DETECTORS.items() if frame.waveform in one.waveforms)
        raise ValueError(
            f"the detector {name} cannot serve waveform={frame.waveform!r}; "
            f"use one of {', '.join(fitting)}"
        )
    return ALL_DETECTORS[name]
