#!/usr/bin/env python3
"""Sends random bits through the PCE-SDF link as a GNU Radio flowgraph, and counts the errors."""

import contextlib
import os
import sys
import time
from pathlib import Path

try:
    from gnuradio import blocks, gr
    from gnuradio import oddm_pce as oddm
    from gnuradio.oddm_pce import _files
    from gnuradio.oddm_pce.cli import options, values
    from gnuradio.oddm_pce.cli.main import exit_status
    from gnuradio.oddm_pce.cli.parser import Parser
    from gnuradio.oddm_pce.receiver.pictures import draw_constellation, draw_delay_doppler
    from gnuradio.oddm_pce.simulation.channels import frame_for, grid_in_words
    from gnuradio.oddm_pce.simulation.figures import figure_format, save_figure
except ImportError as missing:
    # This Python lacks GNU Radio or the module: hand over to the checkout's environment.
    checkout = Path(__file__).resolve().parent.parent
    python = checkout / ".venv" / "bin" / "python"
    if python.exists() and Path(sys.prefix).resolve() != (checkout / ".venv").resolve():
        os.execv(python, [str(python), __file__, *sys.argv[1:]])
    advice = f"in {checkout}, run: ./run python examples/{Path(__file__).name}"
    print(f"error: {missing}; {advice}", file=sys.stderr)
    sys.exit(2)


def parse(words):
    parser = Parser("pce_sdf_loopback.py", __doc__)
    add = parser.add_argument
    add("--snr", type=values.decibels, default=10.0, metavar="DB", help="Es/N0 (default 10)")
    add("--frames", type=values.count, default=200, metavar="COUNT", help="default 200")
    add("--samples", metavar="PREFIX", help="write PREFIX-sent.cf32 and PREFIX-received.cf32")
    add("--plot", metavar="FILE", help="save a picture of the link (png, svg, pdf or eps)")
    add("--force", action="store_true", help="overwrite these files")
    options.add_frame_options(parser)
    options.add_channel_options(parser)
    options.add_spacing_option(parser)
    options.add_receiver_options(parser)
    args = parser.parse(words)
    if args.frames < 1:
        parser.error(f"--frames is {args.frames}; it must be at least 1")
    return args


class Loopback(gr.top_block):
    """The link, with a counter for its errors and a tally of its open codewords."""

    def __init__(self, args):
        super().__init__("PCE-SDF loopback")
        receiving = options.receiver_settings(args)
        frame = options.frame_from(args, pilot=receiving.get("csi") == "estimated")
        settings = options.channel_settings(args, frame)
        self.frame = frame = frame_for(frame, **settings)
        self.channel = oddm.doubly_selective_channel(frame, snr_db=args.snr, **settings)
        self.model = self.channel.channel
        self.source = oddm.bit_source(frame, args.frames, self.model.seed)
        self.modulator = oddm.oddm_modulator(frame)
        self.receiver = oddm.sdf_receiver(
            frame, antennas=self.model.antennas, on_frame=self.tally, **receiving
        )
        self.counter = oddm.error_counter(frame)
        self.open_after_pass = [0] * self.receiver.receiver.passes

        encoder, framer = oddm.pce_encoder(frame), oddm.zp_framer(frame)
        self.connect(self.source, encoder, framer, self.modulator, self.channel)
        for antenna in range(self.model.antennas):
            self.connect((self.channel, antenna), (self.receiver, antenna))
        self.connect(self.source, (self.counter, 0))
        self.connect(self.receiver, (self.counter, 1))

    def tally(self, reception):
        counts = reception.open_after_pass  # shorter if the receiver stopped early
        for index in range(len(self.open_after_pass)):
            self.open_after_pass[index] += counts[min(index, len(counts) - 1)]

    def record(self, block, file):
        """Unlike a plain file sink, this one ends the flowgraph when the disk is full."""
        self.connect(
            block, blocks.file_descriptor_sink(gr.sizeof_gr_complex, os.dup(file.fileno()))
        )


def run(link, args):
    """Runs the flowgraph, and returns the seconds that it took."""
    with contextlib.ExitStack() as stack:
        files = {}
        if args.samples:
            for name, block in {"sent": link.modulator, "received": link.channel}.items():
                path = f"{args.samples}-{name}.cf32"
                files[path] = stack.enter_context(_files.writing(path, force=args.force))
                link.record(block, files[path])
        start = time.perf_counter()
        oddm.run_flowgraph(link)
        seconds = time.perf_counter() - start
        for path, file in files.items():
            if file.seekable() and file.tell() < args.frames * link.frame.samples * 8:
                raise OSError(f"{path} could not be written whole; is the disk full?")
    return seconds


def report(link, args, seconds):
    frame, counter, settings = link.frame, link.counter, link.receiver.receiver.settings()
    profile = options.channel_settings(args).get("profile", "paper")
    air_seconds = counter.frames * frame.samples / link.model.symbol_rate
    rows = "Rows" if frame.scheme == "pce" else "Codewords"
    lines = {
        "Frame": f"{frame.modulation}, {frame.code.name if frame.code else 'uncoded'}, "
        f"{frame.scheme}, {frame.delay_bins} x {frame.doppler_bins} grid, {frame.data_rows} data "
        f"rows, {frame.info_bits} bits",
        "Channel": f"{profile}, SNR {args.snr:g} dB, Doppler up to "
        f"{link.model.max_doppler_hz:.0f} Hz, seed {link.model.seed}",
        "Receiver": f"{settings['detector']}, {settings['decoder']} decoder, "
        f"{settings['passes']} passes, {settings['csi']} channel",
        "Frames": counter.frames,
        "BER": f"{counter.ber:.3e} ({counter.bit_errors} of {counter.bits} bits)",
        "FER": f"{counter.fer:.3e} ({counter.frame_errors} of {counter.frames} frames)",
        f"{rows} open": ", ".join(
            f"{share:.3%} after pass {number}" for number, share in enumerate(open_shares(link), 1)
        ),
        "Speed": f"{air_seconds / seconds:.2f} x real time at {link.model.symbol_rate / 1e6:g} "
        f"MS/s, the whole link in {seconds:.2f} s",
        "Grid": grid_in_words([(frame, link.model)]),
    }
    for name, text in lines.items():
        print(f"{name + ':':16}{text}")


def open_shares(link):
    return [count / (link.counter.frames * link.frame.codewords) for count in link.open_after_pass]


def plot(link, args):
    """Draws the first frame, made again from the seed, and the open rows of all the frames."""
    from matplotlib.figure import Figure

    frame, model = link.frame, link.model
    sent = oddm.Transmitter(frame).transmit(oddm.frame_bits(model.seed, 0, frame.info_bits))
    received = model.apply(sent, 0, args.snr)
    reception = link.receiver.receiver.receive(
        received, model.paths(0), oddm.noise_variance(args.snr), trace=True
    )
    figure = Figure(figsize=(9, 7), layout="constrained")
    (channel, passes), (before, after) = figure.subplots(2, 2)
    draw_delay_doppler(channel, reception.taps, frame)
    draw_constellation(before, oddm.remove_guard_rows(frame, oddm.demodulate(frame, received)))
    draw_constellation(after, reception.symbols)
    channel.set_title("Delay-Doppler channel, first frame")
    before.set_title("Before detection")
    after.set_title("After detection")
    shares = [100 * share for share in open_shares(link)]
    numbers = range(1, len(shares) + 1)
    passes.bar_label(passes.bar(numbers, shares), fmt="%.3g")
    passes.set(xlabel="Pass", ylabel="Share (%)", title="Rows still open, all frames")
    passes.set(xticks=numbers, ylim=(0, 1.15 * max(shares) or 1))
    save_figure(figure, args.plot, force=args.force, dpi=120)


def main():
    args = parse(sys.argv[1:])
    link = Loopback(args)
    if args.plot:
        figure_format(args.plot)
        _files.check_writable(args.plot, force=args.force)
    report(link, args, run(link, args))
    if args.plot:
        plot(link, args)
    return 0


if __name__ == "__main__":
    sys.exit(exit_status(main))
