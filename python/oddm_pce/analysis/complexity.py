"""The work of each pass: the terms of the paper's complexity table, and the time they take."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _checks
from ..channel import Channel, frame_bits, noise_variance
from ..receiver import ALL_DETECTORS, Receiver
from ..receiver.own_code import OwnCode, on_frame
from ..waveform import Transmitter
from .gaussian import Reals

MAX_TIMED_FRAMES = 1_000_000


@dataclass(frozen=True, eq=False)
class Complexity:
    """The means for one frame, with an entry for each pass."""

    detected_share: Reals  # of the data rows: the paper's beta of the pass before
    iterations: Reals  # of the decoder, summed over the codewords
    multiplications: Reals  # complex, in detection and the row DFTs
    edge_updates: Reals  # in decoding
    detect_seconds: Reals  # the detector alone
    decode_seconds: Reals  # the decoder alone
    seconds: Reals  # the whole pass, with the DFTs, demapping and soft symbols


def operations(
    receiver: Receiver, channel: Channel, detected_share: Reals, iterations: Reals
) -> tuple[Reals, Reals]:
    """Complex multiplications and edge updates, by the paper's terms with constants of 1.

    A symbol costs L^3 for its filter (L^2 with full-mmse, L with MRC), L for cancellation, 2 L for
    its estimate and variance, and 2 log2 N for its share of the row's two DFTs. The cost of mp,
    or of a detector of the user's own, is not known, and is NaN.
    """
    frame = receiver.frame
    frame.require_oddm("the count of operations")
    span = math.ceil(np.ptp(channel.delays))
    own = isinstance(receiver.detector, OwnCode)
    power = None if own else ALL_DETECTORS[receiver.detector].span_power
    filtering = math.nan if power is None else span**power + 3 * span
    symbol = channel.antennas * filtering + 2 * math.log2(frame.doppler_bins)
    edges = 0 if frame.code is None else frame.code.graph.nnz
    return detected_share * frame.data_rows * frame.doppler_bins * symbol, iterations * edges


def measure_complexity(
    receiver: Receiver, channel: Channel, snr_db: float, frames: int = 50
) -> Complexity:
    """Count and time the passes over the channel's first `frames` frames, on one core."""
    frame = _checks.instance("receiver", receiver, Receiver).frame
    frame.require_oddm("the complexity table")
    channel = _checks.instance("channel", channel, Channel)
    frames = _checks.integer("frames", frames, 1, MAX_TIMED_FRAMES)
    if not receiver.needs_channel:
        raise ValueError(f'csi is "{receiver.csi}"; the complexity table is for a known channel')
    transmitter = Transmitter(frame)

    totals = np.zeros((receiver.passes, 5))
    for index in range(frames):
        sent = transmitter.transmit(frame_bits(channel.seed, index, frame.info_bits))
        samples = channel.apply(sent, index, snr_db)
        with on_frame(index):
            out = receiver.receive(samples, channel.paths(index), noise_variance(snr_db))
        detected = np.array([frame.codewords, *out.open_after_pass[:-1]]) / frame.codewords
        seconds = out.seconds or np.full((len(detected), 3), np.nan)
        totals[: len(detected)] += np.column_stack([detected, out.iterations, seconds])
    shares, iterations, *times = totals.T / frames
    return Complexity(
        shares, iterations, *operations(receiver, channel, shares, iterations), *times
    )
