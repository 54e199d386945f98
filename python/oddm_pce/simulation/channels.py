"""One channel for frames of several sizes, and what it amounts to on each one's grid."""

import copy
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..channel import Channel
from ..waveform import Frame
from .own_parts import route_parts

DOPPLER_FORMS = ("doppler_hz", "doppler_bins", "speed_kmh")


def frame_size(frame: Frame) -> tuple[int, int]:
    """All that a channel's paths can depend on: the grid's symbols, and the frame's samples."""
    return frame.delay_bins * frame.doppler_bins, frame.samples


def channel_for(channel: Channel, frame: Frame) -> Channel:
    """The same channel for another frame. A Doppler that was given in bins keeps its hertz."""
    assert channel.frame is not None
    settings = channel.settings()
    if frame_size(frame)[0] != frame_size(channel.frame)[0] and settings["round_doppler"]:
        raise ValueError(
            "round_doppler rounds to the bins of one grid, and these frames' bins differ; leave it "
            "out, or give each receiver a channel of its own"
        )
    made = Channel(frame=frame, **settings)  # it refuses delays past this frame's guard
    if route_parts(channel, None):
        made = copy.copy(channel)
        made.frame = frame
    elif not math.isclose(made.max_doppler_hz, channel.max_doppler_hz):
        settings |= dict.fromkeys(DOPPLER_FORMS)
        settings["doppler_hz"] = channel.max_doppler_hz
        made = Channel(frame=frame, **settings)
    return made


def fitted_frame(frame: Frame, channel: Channel) -> Frame:
    """The frame with as many pilots as the channel's Doppler needs, unless it says how many."""
    return frame.fitted_to(channel.max_doppler_hz / channel.symbol_rate)


def frame_for(frame: Frame, **channel: Any) -> Frame:
    """`fitted_frame`, for a channel that is yet to be made from these settings."""
    with warnings.catch_warnings():  # they would be about pilots that are not yet fitted
        warnings.simplefilter("ignore")
        return fitted_frame(frame, Channel(frame=frame, **channel))


def grid_in_words(links: Iterable[tuple[Frame, Channel]]) -> str:
    """The spacing, the Doppler and the delays. Where the links differ, it gives the range."""
    figures = [_grid_figures(*link) for link in links]

    def span(name: str, unit: float = 1.0, digits: int = 3) -> str:
        values = [one[name] / unit for one in figures]
        ends = (f"{float(f'{end:.{digits}g}'):g}" for end in (min(values), max(values)))
        return " to ".join(dict.fromkeys(ends))

    shifted = any(one["doppler_shift_hz"] for one in figures)
    shift = f", about a shift of {span('doppler_shift_hz', 1, 4)} Hz" if shifted else ""
    return (
        f"subcarrier spacing {span('subcarrier_spacing_hz', 1e3, 4)} kHz at "
        f"{span('symbol_rate_hz', 1e6, 4)} MS/s; largest Doppler {span('max_doppler_hz', 1, 4)} "
        f"Hz, {span('max_doppler_bins')} bins{shift}; delay spread {span('rms_delay_bins')} "
        f"bins rms, longest delay {span('max_delay_bins')} bins"
    )


def _grid_figures(frame: Frame, channel: Channel) -> dict[str, float]:
    """The channel in the units of the frame's grid."""
    delays, shares = channel.delays, channel.powers / (channel.powers.sum() or 1)
    bin_hz = channel.symbol_rate / frame_size(frame)[0]
    return {
        "symbol_rate_hz": channel.symbol_rate,
        "subcarrier_spacing_hz": channel.symbol_rate / frame.subcarrier_bins,
        "max_doppler_hz": channel.max_doppler_hz,
        "doppler_shift_hz": channel.settings().get("doppler_shift_hz", 0.0),
        "max_doppler_bins": channel.max_doppler_hz / bin_hz,
        "max_delay_bins": float(delays.max()),
        "rms_delay_bins": float(np.sqrt(shares @ (delays - shares @ delays) ** 2)),
    }
