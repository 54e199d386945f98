"""oddm-pce receive"""

import argparse
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any, TextIO

from ..bench import ReceivedFile, ReceiveResult, receive_file
from .options import add_receiver_options, receiver_settings
from .recording_options import (
    RECORDING_HELP,
    TUNING_KEYWORDS,
    add_format_options,
    add_input_options,
    add_output_options,
    add_tuning_options,
    counted,
    duration_text,
    format_settings,
    given,
)
from .terminal import printable, report

INCOMPLETE = 1

# Heading, key of the report, scale, decimals.
_COLUMNS = (
    ("burst", "sequence", 1, 0),
    ("time/s", "time_s", 1, 4),
    ("SNR/dB", "snr_db", 1, 1),
    ("CFO/kHz", "cfo_hz", 1e-3, 2),
    ("delay/us", "delay_spread_s", 1e6, 2),
    ("Doppler/Hz", "doppler_spread_hz", 1, 0),
    ("open", "rows_open", 1, 0),
    ("passes", "passes", 1, 0),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", help=RECORDING_HELP.format("stdin"))
    add("file", metavar="FILE", help="where to write the file, or - for stdout")
    add_input_options(parser)
    add_tuning_options(parser, "search for it")
    add("--swap-iq", action="store_true", help="exchange I and Q")
    add("--stop-when-whole", action="store_true", help="stop reading once the file has arrived")
    add("--json", metavar="FILE", help="write the reports as JSON; - for stdout")
    add("--plot", metavar="FILE", help="draw a decoded burst, or the spectrum: PNG, SVG or PDF")
    add_output_options(parser)
    add_receiver_options(parser, omit=("csi",), defaults={"threads": "one a core, up to 4"})
    add_format_options(parser)


class _BurstTable:
    """Prints a line for each burst as it comes, above the progress bar."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._started = False

    def _print(self, cells: list[str], outcome: str) -> None:
        from tqdm import tqdm

        widths = (max(len(column[0]), 8 * (column[1] == "time_s")) for column in _COLUMNS)
        tqdm.write("  ".join([*map(str.rjust, cells, widths), outcome]), file=self._stream)

    def __call__(self, entry: dict[str, Any]) -> None:
        if not self._started:
            self._started = True
            self._print([column[0] for column in _COLUMNS], "result")
        cells = [
            "-" if entry.get(key) is None else _fixed(entry[key] * scale, decimals)
            for _, key, scale, decimals in _COLUMNS
        ]
        self._print(cells, _outcome(entry))


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}"  # adding 0.0 turns -0.0 into 0.0


def _outcome(entry: dict[str, Any]) -> str:
    piece = entry["piece"]
    if not entry["ok"]:
        return f"failed: {entry['failure']}"
    if piece is None:
        return "ok, skipped"
    other = f", file {piece['file'] + 1}" if piece["file"] else ""
    return f"ok{other}{', repeat' if piece['bytes'] and not piece['new_bytes'] else ''}"


def _shortfall(file: ReceivedFile) -> Iterator[str]:
    if not file.missing:
        yield f"the file's {file.length:,} bytes fail its checksum; kept as {file.path}"
        return
    gaps = "left out" if file.packed else "zeros"
    yield (
        f"incomplete: {file.received:,} of {file.length:,} bytes kept as {file.path}, "
        f"where the missing bytes are {gaps}"
    )
    for start, stop in file.missing:
        yield f"missing bytes {start}-{stop - 1}"


def _summarise(result: ReceiveResult, stream: TextIO | None) -> None:
    """Good news goes to `stream`, if there is one; the rest to stderr."""
    if stream:
        length = duration_text(result.samples, result.sample_rate)
        found = counted(result.bursts_found, "burst")
        decoded = f" Decoded {result.bursts_decoded:,} of {found}." if result.bursts_found else ""
        print(f"Read {length}.{decoded}", file=stream)
        for file in (file for file in result.files if file.whole):
            name = "standard output" if file.path == "-" else printable(file.path)
            print(f"Wrote {name}: {counted(file.length, 'byte')}, checksum good.", file=stream)
        stream.flush()
    if len(result.files) > 1:
        report(f"the recording holds {len(result.files)} different files")
    if not result.files:
        report("no file was recovered" if result.bursts_found else "no burst was found")
    shortfalls = [line for file in result.files if not file.whole for line in _shortfall(file)]
    for line in (*shortfalls, *result.notes, *result.diagnosis):
        report(line)


@contextlib.contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C ends the reading and keeps what has arrived. A second one aborts."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def interrupt(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)


def run(args: argparse.Namespace) -> int:
    stream = None if args.quiet else sys.stderr if "-" in (args.file, args.json) else sys.stdout
    with _stop_on_interrupt() as stop:
        result = receive_file(
            args.recording,
            args.file,
            format=format_settings(args),
            stop=stop,
            on_burst=_BurstTable(stream) if stream else None,
            progress=not args.quiet,
            **given(args, ("datatype", "variable", "swap_iq", "stop_when_whole")),
            **given(args, ("json", "plot", "force", *TUNING_KEYWORDS)),
            **receiver_settings(args),
        )
    if stop.is_set():
        report("interrupted before the end of the recording")
    _summarise(result, stream)
    return 0 if result.ok else INCOMPLETE
