"""Figures sized for a journal's column, made without pyplot or its global state."""

import io
from pathlib import Path
from typing import Any

from .. import _checks
from .._files import FilePath, writing

FIGURE_FORMATS = (".png", ".svg", ".pdf", ".eps")

# Okabe and Ito's colours, which colour-blind readers can tell apart; markers do so in grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")


def plain_text(text: object) -> str:
    """A user's text, safe from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def new_figure(width_in: float = 4.8, height_in: float = 3.7) -> tuple[Any, Any]:
    """A matplotlib Figure and its one Axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    axes = figure.add_subplot()
    axes.set_prop_cycle(color=COLOURS)
    axes.tick_params(which="both", direction="in", top=True, right=True, labelsize=9)
    axes.grid(which="major", color="0.85", linewidth=0.6)
    axes.grid(which="minor", color="0.94", linewidth=0.4)
    axes.set_axisbelow(True)
    return figure, axes


def figure_format(path: FilePath) -> str:
    """The format that the extension names: png, svg, pdf or eps."""
    return _checks.choice(f"the extension of {path}", Path(path).suffix, FIGURE_FORMATS)[1:]


def save_figure(figure: Any, path: FilePath, *, force: bool = False, dpi: int = 300) -> None:
    """Write a figure whole or not at all."""
    import matplotlib

    data = io.BytesIO()
    # Publishers refuse matplotlib's default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(data, format=figure_format(path), dpi=dpi)
    with writing(path, force=force) as file:
        file.write(data.getvalue())
