"""Which burst format a recording holds, and at which rate, from its metadata and the caller."""

import reprlib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from .._keywords import keywords_of
from ..burst import BurstFormat
from ..fec import LdpcCode, as_code
from ..recordings import MAX_RATE_RATIO, Recording
from ..waveform import Frame

FormatChoice = BurstFormat | Mapping[str, Any] | None
"""A whole format; or arguments of Frame and BurstFormat by name, to replace a recording's own."""

# What sets a coded frame's row length.
_DERIVED_FROM = ("modulation", "code", "scheme", "data_rows", "rows_per_codeword")


def chosen_format(choice: FormatChoice, recording: Recording | None = None) -> BurstFormat:
    """The format that `choice` names. What it leaves open is the recording's, or the default."""
    stored = None if recording is None else recording.metadata.settings
    if isinstance(choice, BurstFormat):
        _warn_of_changes(recording, choice, _flat(choice.settings()))
        return choice
    if not isinstance(choice, Mapping | None):
        raise TypeError(f"format is {reprlib.repr(choice)}; it must be a BurstFormat or a dict")
    given = dict(choice or {})
    default = BurstFormat().settings()
    for name in given.keys() - set(keywords_of(Frame)) - (default.keys() - {"frame"}):
        raise ValueError(f"{reprlib.repr(name)} is not an argument of Frame or BurstFormat")
    frame = {name: given.pop(name) for name in keywords_of(Frame) if name in given}
    if recording is None or stored is None:
        return BurstFormat(Frame(**frame), **given)
    try:
        format = _stored_format(stored, frame, given)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the burst format of {recording.name}: {error}") from None
    _warn_of_changes(recording, format, choice or {})
    return format


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    """A format's settings and its frame's, side by side."""
    frame = settings.get("frame")
    own = {name: value for name, value in settings.items() if name != "frame"}
    return own | frame if isinstance(frame, dict) else own


def _warn_of_changes(
    recording: Recording | None, format: BurstFormat, given: Iterable[str]
) -> None:
    """Name each given setting that contradicts the recording's own."""
    if recording is None or recording.metadata.settings is None:
        return
    stored, used = _flat(recording.metadata.settings), _flat(format.settings())
    for name in given:
        if name in stored and name in used and stored[name] != used[name]:
            warnings.warn(
                f"{recording.name} states that {name} is {reprlib.repr(stored[name])}, but "
                f"{used[name]!r} is used, as given",
                stacklevel=4,
            )


def _stored_format(
    settings: dict[str, Any], frame_given: dict[str, Any], given: dict[str, Any]
) -> BurstFormat:
    # A newer version is refused first: its other fields may mean anything.
    BurstFormat.from_settings({"version": settings.get("version")})
    if not isinstance(settings.get("frame"), dict):
        raise ValueError('it has no "frame" object')
    frame = dict(settings["frame"])
    if "scheme" in frame_given:
        frame.pop("rows_per_codeword", None)
    if frame_given.get("code") is not None:
        frame_given["code"] = as_code(frame_given["code"])
    elif "code" not in frame_given and frame.get("code") is not None:
        try:
            frame["code"] = LdpcCode.named(frame["code"])
        except (TypeError, ValueError):
            raise ValueError(
                f"its code {reprlib.repr(frame['code'])} is not built in; "
                "give that code's file with --code"
            ) from None
    if (frame | frame_given).get("code") and any(name in frame_given for name in _DERIVED_FROM):
        frame.pop("doppler_bins", None)
    return BurstFormat.from_settings(settings | given | {"frame": frame | frame_given})


def rate_of(recording: Recording, format: BurstFormat) -> float:
    """The recording's sample rate; the format's own if it has none."""
    rate = recording.sample_rate or format.sample_rate
    if not format.symbol_rate <= rate <= MAX_RATE_RATIO * format.sample_rate:
        raise ValueError(
            f"{recording.name} has {rate:,.10g} samples a second; a signal of "
            f"{format.symbol_rate:,.10g} symbols a second needs from that many to "
            f"{MAX_RATE_RATIO * format.sample_rate:,.10g}. Check --sample-rate and --symbol-rate"
        )
    if rate < format.bandwidth_hz:
        warnings.warn(
            f"{rate:,.10g} samples a second is less than the signal's bandwidth of "
            f"{format.bandwidth_hz:,.10g} Hz, which costs sensitivity",
            stacklevel=3,
        )
    return rate
