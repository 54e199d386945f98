"""What `receive` writes besides the file: the JSON report, and the picture."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .._checks import choice
from .._files import FilePath, writing
from .._version import __version__
from ..burst import Burst, BurstFormat, Tuning
from ..receiver.pictures import draw_constellation, draw_delay_doppler
from ..recordings import STANDARD_STREAM, standard_output, write_all
from .overview import Overview

REPORT_FORMAT = "oddm-pce-receive/1"


class JsonReport:
    """One JSON object, written a burst at a time so that a long recording takes no memory."""

    def __init__(self, file: BinaryIO | None, format: BurstFormat) -> None:
        self._file = file
        self._separator = ""
        head = {"format": REPORT_FORMAT, "version": __version__, "burst_format": format.settings()}
        self._write(f'{json.dumps(head)[:-1]},\n "bursts": [')

    def _write(self, text: str) -> None:
        if self._file:
            write_all(self._file, text.encode())

    def add(self, entry: dict[str, Any]) -> None:
        self._write(f"{self._separator}\n  {json.dumps(entry)}")
        self._separator = ","

    def finish(self, summary: dict[str, Any]) -> None:
        self._write(f"\n ],\n {json.dumps(summary)[1:]}\n")


@contextlib.contextmanager
def json_report(path: FilePath | None, format: BurstFormat, *, force: bool) -> Iterator[JsonReport]:
    """A report on `path`, on stdout for "-", or nowhere for None."""
    if path is None:
        yield JsonReport(None, format)
        return
    is_stdout = os.fspath(path) == STANDARD_STREAM
    with standard_output(text=True) if is_stdout else writing(path, force=force) as file:
        yield JsonReport(file, format)


def picture_format(path: FilePath) -> str:
    return choice(f"the extension of {path}", Path(path).suffix[1:], ("png", "svg", "pdf"))


def save_picture(
    burst: Burst | None, tuning: Tuning, overview: Overview, path: FilePath, *, force: bool
) -> None:
    """A traced burst's channel and symbols and, unless it was read, the recording's `overview`."""
    from matplotlib.figure import Figure

    format, offset_hz = tuning.format, tuning.offset_hz
    spectra = not overview.is_empty and (burst is None or not burst.ok)
    rows = (burst is not None) + spectra
    figure = Figure(figsize=(9, 3.8 * rows), layout="constrained")
    axes = figure.subplots(rows, 2, squeeze=False, gridspec_kw={"width_ratios": (3, 2)})
    if spectra:
        half = format.bandwidth_hz / 2
        overview.draw(axes[0, 0], axes[0, 1], (offset_hz - half, offset_hz + half))
    if burst is not None:
        assert burst.reception.taps is not None and burst.reception.symbols is not None
        draw_delay_doppler(axes[-1, 0], burst.reception.taps, format.frame)
        draw_constellation(axes[-1, 1], burst.reception.symbols)
    figure.suptitle("No burst was found" if burst is None else _title(burst))
    with writing(path, force=force) as file:
        figure.savefig(file, format=picture_format(path), dpi=110)


def _title(burst: Burst) -> str:
    name = f"Burst {burst.sequence}" if burst.ok else "A burst that failed"
    snr_db, cfo_hz = burst.report["snr_db"], burst.report["cfo_hz"]
    snr = "not known" if snr_db is None else f"{snr_db:.1f} dB"
    offset = "not known" if cfo_hz is None else f"{cfo_hz / 1e3:.2f} kHz"
    return f"{name}: SNR {snr}, carrier offset {offset}"
