"""A run as a table for spreadsheets and MATLAB: a row for each receiver, pass and SNR."""

import csv
import io
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._files import FilePath, writing
from .curves import CURVE_FIELDS
from .results_file import versions_of
from .run import Run, as_run


def _columns(run: Run) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {name: [] for name in ("receiver", "pass", *CURVE_FIELDS)}
    run.curve()  # an empty run is refused
    for label in run.labels:
        for after_pass in range(1, run.passes(label) + 1):
            curve = run.curve(label, after_pass)
            columns["receiver"] += [label] * curve.snr_db.size
            columns["pass"] += [after_pass] * curve.snr_db.size
            for name in CURVE_FIELDS:
                columns[name] += getattr(curve, name).tolist()
    return columns


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        # A spreadsheet would run a label that starts like a formula.
        risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value
    return "" if math.isnan(value) else f"{value:.12g}"


def _as_csv(run: Run) -> bytes:
    columns = _columns(run)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue().encode(errors="replace")


def _as_mat(run: Run) -> bytes:
    from scipy.io import savemat

    variables: dict[str, Any] = {
        name: np.array(values, object if name == "receiver" else float)
        for name, values in _columns(run).items()
    }
    variables |= {"config": json.dumps(run.config), "version": ", ".join(versions_of(run.document))}
    data = io.BytesIO()
    savemat(data, variables, oned_as="column")
    return data.getvalue()


_FORMATS = {".csv": _as_csv, ".mat": _as_mat}


def export_run(run: Run | FilePath, out: FilePath, *, force: bool = False) -> None:
    """Write CSV or a MATLAB file, by the extension of `out`."""
    convert = _FORMATS[_checks.choice(f"the extension of {out}", Path(out).suffix, _FORMATS)]
    data = convert(as_run(run))
    with writing(out, force=force) as file:
        file.write(data)
