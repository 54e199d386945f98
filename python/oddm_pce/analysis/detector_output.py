"""The LLRs that a detector hands to the decoder."""

import copy

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..channel import Channel, frame_bits, noise_variance
from ..receiver import Receiver
from ..waveform import Constellation, Transmitter


def detector_llr(
    receiver: Receiver, channel: Channel, snr_db: float, index: int = 0
) -> NDArray[np.float32]:
    """The first pass's LLRs for frame `index` of `channel`, (data rows, bits in a row).

    Each is signed as if its bit were a 0, so the negative ones are the detector's errors.
    """
    frame = _checks.instance("receiver", receiver, Receiver).frame
    frame.require_oddm("the analysis of a detector's LLRs")
    channel = _checks.instance("channel", channel, Channel)
    transmitter, constellation = Transmitter(frame), Constellation(frame.modulation)
    bits = frame_bits(channel.seed, index, frame.info_bits)
    received = channel.apply(transmitter.transmit(bits), index, snr_db)
    once = copy.copy(receiver)
    once.passes = 1
    out = once.receive(received, channel.paths(index), noise_variance(snr_db), trace=True)
    assert out.symbols is not None and out.variances is not None
    llr = np.array(
        [constellation.demap(*row) for row in zip(out.symbols, out.variances, strict=True)]
    )
    signs = np.sign(constellation.demap(transmitter.encode(bits), 1e-3))
    return np.asarray(llr * signs.reshape(llr.shape))
