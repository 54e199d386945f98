#!/usr/bin/env python3
"""Sends random bits through the PCE-SDF link as a GNU Radio flowgraph, and counts the errors."""

import os
import sys
from pathlib import Path

try:
    from gnuradio import blocks, gr
    from gnuradio import oddm_pce as oddm
    from gnuradio.oddm_pce.cli import loopback  # the flags, the report and the plot
except ImportError as missing:
    # This Python lacks GNU Radio or the module: hand over to the checkout's environment.
    checkout = Path(__file__).resolve().parent.parent
    python = checkout / ".venv" / "bin" / "python"
    if python.exists() and Path(sys.prefix).resolve() != (checkout / ".venv").resolve():
        os.execv(python, [str(python), __file__, *sys.argv[1:]])
    advice = f"in {checkout}, run: ./run python examples/{Path(__file__).name}"
    print(f"error: {missing}; {advice}", file=sys.stderr)
    sys.exit(2)


class Loopback(gr.top_block):
    """source > encoder > framer > modulator > channel > receiver > counter"""

    def __init__(self, frame, frames, snr_db, channel_settings, receiver_settings):
        super().__init__("PCE-SDF loopback")
        self.channel = oddm.doubly_selective_channel(frame, snr_db=snr_db, **channel_settings)
        antennas, seed = self.channel.channel.antennas, self.channel.channel.seed
        self.source = oddm.bit_source(frame, frames, seed)
        self.encoder = oddm.pce_encoder(frame)
        self.framer = oddm.zp_framer(frame)
        self.modulator = oddm.oddm_modulator(frame)
        self.receiver = oddm.sdf_receiver(frame, antennas=antennas, **receiver_settings)
        self.counter = oddm.error_counter(frame)

        self.connect(self.source, self.encoder, self.framer, self.modulator, self.channel)
        for antenna in range(antennas):
            self.connect((self.channel, antenna), (self.receiver, antenna))
        self.connect(self.source, (self.counter, 0))
        self.connect(self.receiver, (self.counter, 1))

    def record(self, block, file):
        """Unlike a plain file sink, this one ends the flowgraph when the disk is full."""
        sink = blocks.file_descriptor_sink(gr.sizeof_gr_complex, os.dup(file.fileno()))
        self.connect(block, sink)


if __name__ == "__main__":
    sys.exit(loopback.main(Loopback, __doc__))
