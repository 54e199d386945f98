"""The flags, the report and the plot of examples/pce_sdf_loopback.py."""

import argparse
import contextlib
import sys
import time
from collections.abc import Callable
from typing import Any

from .. import _files
from ..blocks import run_flowgraph
from ..channel import frame_bits, noise_variance
from ..receiver import Reception
from ..receiver.pictures import draw_constellation, draw_delay_doppler
from ..simulation.channels import frame_for, grid_in_words
from ..simulation.figures import figure_format, save_figure
from ..waveform import Transmitter, demodulate, remove_guard_rows
from . import options, values
from .main import exit_status
from .parser import Parser


def _parse(words: list[str], about: str) -> argparse.Namespace:
    parser = Parser("pce_sdf_loopback.py", about)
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


class _Link:
    """The example's flowgraph, with a tally of its open codewords."""

    def __init__(self, flowgraph: Callable[..., Any], args: argparse.Namespace) -> None:
        receiving = options.receiver_settings(args)
        frame = options.frame_from(args, pilot=receiving.get("csi") == "estimated")
        settings = options.channel_settings(args, frame)
        self.frame = frame_for(frame, **settings)
        receiving["on_frame"] = self._tally
        self.top = flowgraph(self.frame, args.frames, args.snr, settings, receiving)
        self.model, self.receiver = self.top.channel.channel, self.top.receiver.receiver
        self.counter = self.top.counter
        self.open_after_pass = [0] * self.receiver.passes

    def _tally(self, reception: Reception) -> None:
        counts = reception.open_after_pass  # shorter if the receiver stopped early
        for index in range(len(self.open_after_pass)):
            self.open_after_pass[index] += counts[min(index, len(counts) - 1)]


def _run(link: _Link, args: argparse.Namespace) -> float:
    """Runs the flowgraph, and returns the seconds that it took."""
    with contextlib.ExitStack() as stack:
        files = {}
        if args.samples:
            for name, block in {"sent": link.top.modulator, "received": link.top.channel}.items():
                path = f"{args.samples}-{name}.cf32"
                files[path] = stack.enter_context(_files.writing(path, force=args.force))
                link.top.record(block, files[path])
        start = time.perf_counter()
        run_flowgraph(link.top)
        seconds = time.perf_counter() - start
        for path, file in files.items():
            if file.seekable() and file.tell() < args.frames * link.frame.samples * 8:
                raise OSError(f"{path} could not be written whole; is the disk full?")
    return seconds


def _report(link: _Link, args: argparse.Namespace, seconds: float) -> None:
    frame, counter, settings = link.frame, link.counter, link.receiver.settings()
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
            f"{share:.3%} after pass {number}" for number, share in enumerate(_open_shares(link), 1)
        ),
        "Speed": f"{air_seconds / seconds:.2f} x real time at {link.model.symbol_rate / 1e6:g} "
        f"MS/s, the whole link in {seconds:.2f} s",
        "Grid": grid_in_words([(frame, link.model)]),
    }
    for name, text in lines.items():
        print(f"{name + ':':16}{text}")


def _open_shares(link: _Link) -> list[float]:
    return [count / (link.counter.frames * link.frame.codewords) for count in link.open_after_pass]


def _plot(link: _Link, args: argparse.Namespace) -> None:
    """Draws the first frame, made again from the seed, and the open rows of all the frames."""
    from matplotlib.figure import Figure

    frame, model = link.frame, link.model
    sent = Transmitter(frame).transmit(frame_bits(model.seed, 0, frame.info_bits))
    received = model.apply(sent, 0, args.snr)
    reception = link.receiver.receive(
        received, model.paths(0), noise_variance(args.snr), trace=True
    )
    figure = Figure(figsize=(9, 7), layout="constrained")
    (channel, passes), (before, after) = figure.subplots(2, 2)
    draw_delay_doppler(channel, reception.taps, frame)
    draw_constellation(before, remove_guard_rows(frame, demodulate(frame, received)))
    draw_constellation(after, reception.symbols)
    channel.set_title("Delay-Doppler channel, first frame")
    before.set_title("Before detection")
    after.set_title("After detection")
    shares = [100 * share for share in _open_shares(link)]
    numbers = range(1, len(shares) + 1)
    passes.bar_label(passes.bar(numbers, shares), fmt="%.3g")
    passes.set(xlabel="Pass", ylabel="Share (%)", title="Rows still open, all frames")
    passes.set(xticks=numbers, ylim=(0, 1.15 * max(shares) or 1))
    save_figure(figure, args.plot, force=args.force, dpi=120)


def main(flowgraph: Callable[..., Any], about: str) -> int:
    """Runs the flowgraph as the command line asks, and returns the exit status."""

    def work() -> int:
        args = _parse(sys.argv[1:], about)
        link = _Link(flowgraph, args)
        if args.plot:
            figure_format(args.plot)
            _files.check_writable(args.plot, force=args.force)
        _report(link, args, _run(link, args))
        if args.plot:
            _plot(link, args)
        return 0

    return exit_status(work)
