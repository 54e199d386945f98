"""A run as a table for spreadsheets and MATLAB: a row for each receiver, pass and point."""

import csv
import io
import itertools
import json
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._files import FilePath, writing
from .curves import CURVE_FIELDS
from .results_file import versions_of
from .run import Run, as_run


def _columns(run: Run) -> dict[str, list[Any]]:
    run.passes()  # an empty run is refused
    fields = (*CURVE_FIELDS, "goodput")
    columns: dict[str, list[Any]] = {name: [] for name in ("receiver", "pass", *fields)}
    swept: list[float] = []
    runs = {value: run.at(value) for value in run.sweep.values} if run.sweep else {0: run}
    for label, (value, there) in itertools.product(run.labels, runs.items()):
        for after_pass in range(1, there.passes(label) + 1) if label in there.labels else ():
            curve = there.curve(label, after_pass)
            columns["receiver"] += [label] * curve.snr_db.size
            columns["pass"] += [after_pass] * curve.snr_db.size
            swept += [value] * curve.snr_db.size
            for name in fields:
                columns[name] += getattr(curve, name).tolist()
    return columns | ({_swept_name(run.sweep.setting, columns): swept} if run.sweep else {})


def _swept_name(setting: str, taken: Collection[str]) -> str:
    """One that MATLAB takes for a variable, and that no other column has."""
    name = re.sub(r"\W", "_", setting, flags=re.ASCII)[:25]
    free = name[:1].isalpha() and name not in (*taken, "config", "version")
    return name if free else f"swept_{name}"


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
