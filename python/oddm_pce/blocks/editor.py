"""What GRC shows on an ODDM Frame block. Its own expressions cannot catch an error."""

from collections.abc import Mapping
from typing import Any

from ..waveform import DEFAULT_SYMBOL_RATE, Frame


def frame_of(fields: Mapping[str, Any]) -> Frame:
    """From the block's fields, without those that it hides."""
    coded, ofdm_pilots = fields["code"] != "none", fields["pilot"] and fields["waveform"] == "ofdm"
    used = {
        "code": coded,
        "data_rows": fields["guard"] != "cp",
        "doppler_bins": not coded,
        "rows_per_codeword": coded and fields["scheme"] != "sce",
        "pilot_spacing": ofdm_pilots,
    }
    always = ("modulation", "scheme", "delay_bins", "guard", "cyclic_prefix", "pilot", "waveform")
    given: dict[str, Any] = {key: fields[key] if use else None for key, use in used.items()}
    return Frame(**given, **{key: fields[key] for key in always})


def sizes_of(fields: Mapping[str, Any]) -> tuple[str, str, str]:
    """The frame's Doppler bins, bits and duration."""
    try:
        frame = frame_of(fields)
    except (TypeError, ValueError, OSError):  # the block's value reports it
        return "?", "?", "?"
    milliseconds = 1e3 * frame.samples / DEFAULT_SYMBOL_RATE
    return f"N = {frame.doppler_bins}", f"{frame.info_bits} bits", f"{milliseconds:.3g} ms"
