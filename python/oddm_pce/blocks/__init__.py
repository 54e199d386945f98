"""The GNU Radio blocks: thin wrappers that hand whole frames to the array API."""

import importlib.util

if importlib.util.find_spec("gnuradio.gr") is None:
    raise ModuleNotFoundError(
        "the blocks need GNU Radio 3.10, which this Python does not have; the array API works "
        "without it, and 'oddm-pce doctor' says what to install",
        name="gnuradio.gr",
    )

from . import editor as editor
from .audio import audio_receiver, audio_transmitter
from .base import run_flowgraph
from .burst import burst_receiver, burst_transmitter
from .channel import doubly_selective_channel
from .error_counter import error_counter
from .files import file_to_pdus, pdus_to_file
from .ldpc import ldpc_decoder, ldpc_encoder
from .messages import channel_tag
from .receiver import sdf_receiver
from .source import bit_source
from .waveform import (
    matched_filter,
    oddm_demodulator,
    oddm_modulator,
    pce_encoder,
    pulse_shaper,
    zp_deframer,
    zp_framer,
)

__all__ = [
    "audio_receiver",
    "audio_transmitter",
    "bit_source",
    "burst_receiver",
    "burst_transmitter",
    "channel_tag",
    "doubly_selective_channel",
    "error_counter",
    "file_to_pdus",
    "ldpc_decoder",
    "ldpc_encoder",
    "matched_filter",
    "oddm_demodulator",
    "oddm_modulator",
    "pce_encoder",
    "pdus_to_file",
    "pulse_shaper",
    "run_flowgraph",
    "sdf_receiver",
    "zp_deframer",
    "zp_framer",
]
