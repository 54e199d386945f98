"""Curves of error rates, goodput or the SNR needed, with their intervals."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._files import FilePath, check_writable
from .figures import COLOURS, MARKERS, figure_format, new_figure, plain_text, save_figure
from .legends import legend_names, quantity
from .run import Run, as_run
from .traces import METRICS, RATES, Line, Trace, View

MAX_PLOT_CURVES = 100

AGAINST = ("sweep", "snr")
_EARLIER_PASSES = ("--", ":", "-.")


def plot_runs(
    runs: Run | FilePath | Iterable[Run | FilePath],
    out: FilePath | None = None,
    *,
    metric: str = "ber",
    passes: Sequence[int] | None = None,
    ebn0: bool = False,
    labels: Sequence[str] | None = None,
    title: str | None = None,
    ax: Any = None,
    force: bool = False,
    at_ber: float | None = None,
    snr_db: ArrayLike | None = None,
    against: str | None = None,
    charged: bool = False,
    intervals: bool = True,
) -> Any:
    """Overlay runs or results files, with 95% intervals, and return the matplotlib Figure.

    Args:
        out: A .png, .svg, .pdf or .eps file to write. `force` lets it replace one.
        metric: "ber", "fer" or "open", whose points with no error are left out; "goodput";
            "nmse"; or "snr", the SNR that a sweep needs for `at_ber`.
        passes: Which to draw, from 1. By default each receiver's first and last.
        ebn0: Put Eb/N0 on the axis rather than Es/N0.
        labels: One for each receiver of each run. By default the settings that differ.
        ax: Draw on these Axes rather than on a new figure.
        at_ber: Draw the SNR needed for this BER, against the swept setting.
        snr_db: Which of a sweep's SNRs to draw. By default each has a curve.
        against: "sweep", the default for sweeps, or "snr", with a curve for each swept value.
        charged: Count the energy of pilots and prefixes in the SNR on the axis.
        intervals: False hides them.
    """
    if out is not None:
        figure_format(out)
        check_writable(out, force=force)
    loaded = [*map(as_run, [runs] if isinstance(runs, Run | str | os.PathLike) else runs)]
    for run in loaded:
        run.passes()  # an empty run is refused
        for message in run.warnings:
            warnings.warn(message, stacklevel=2)
    view = _view(loaded, metric, at_ber, ebn0, charged, against)
    if view.charged or view.metric == "goodput":
        loaded = [*map(_with_charges, loaded)]
    if snr_db is not None and (view.sweep is None or view.metric == "snr"):
        raise ValueError("the SNR is on an axis here, so there is none to choose; leave it out")
    levels = None if snr_db is None else [_checks.number("snr_db", x) for x in np.ravel(snr_db)]
    lines, names = _named_lines(loaded, view, levels, labels)
    shown = [_passes_shown(line.run.passes(line.label), passes) for line in lines]
    if view.metric == "nmse" or (view.sweep == "passes" and passes is None):
        shown = [some[-1:] for some in shown]  # the NMSE is that of the last estimate
    _checks.integer("the number of curves", sum(map(len, shown)), 1, MAX_PLOT_CURVES)

    own_figure = ax is None
    ax = new_figure()[1] if own_figure else ax
    ax.set_yscale("log" if view.metric in RATES else "linear")
    legend = {}
    name_passes = len({one for some in shown for one in some}) > 1 and view.metric != "nmse"
    for index, (line, name) in enumerate(zip(lines, names, strict=True)):
        for order, after_pass in enumerate(shown[index]):
            last = after_pass == shown[index][-1]
            style = {
                "color": COLOURS[index % len(COLOURS)],
                "marker": MARKERS[index % len(MARKERS)],
                "linestyle": "-" if last else _EARLIER_PASSES[order % len(_EARLIER_PASSES)],
                "markerfacecolor": None if last else "white",
            }
            allowed = line.run.passes(line.label)
            several = (name_passes and allowed > 1) or after_pass < allowed
            text = _joined(name, f"pass {after_pass}" if several else "")
            trace = view.trace(line, after_pass)
            _warn_of_gaps(trace, text or line.label, view)
            if (drawn := _draw(ax, trace, _checks.flag("intervals", intervals), style)) and text:
                legend[drawn] = plain_text(text)
    _label_axes(ax, legend, view, title)
    if own_figure and _crowded(legend):
        ax.figure.set_figheight(ax.figure.get_figheight() + 0.16 * len(legend))
    if out is not None:
        save_figure(ax.figure, out, force=force)
    return ax.figure


def _with_charges(run: Run) -> Run:
    """Older files lack them, but their frames tell."""
    if all("charged_snr_db" in point for point in run.points):
        return run
    points = [
        run.contender(one.get("receiver", 0)).charges(one["snr_db"]) | one for one in run.points
    ]
    return Run(run.document | {"points": points}, run.source)


def _view(
    runs: list[Run], metric: str, at_ber: float | None, ebn0: bool, charged: bool, against: Any
) -> View:
    metric = _checks.choice("metric", metric, METRICS)
    if at_ber is not None:
        at_ber = _checks.number("at_ber", at_ber, 1e-100, 0.5)
        if metric not in ("ber", "snr"):
            raise ValueError(f"a BER to reach draws the SNR needed, not {metric}; give only one")
        metric = "snr"
    elif metric == "snr":
        raise ValueError("the SNR needed is that for some BER; give it, as in --at-ber 1e-4")
    settings = [run.sweep.setting if run.sweep else None for run in runs]
    if against is None:
        against = "sweep" if any(settings) or metric == "snr" else "snr"
    sweep = None
    if _checks.choice("against", against, AGAINST) == "sweep":
        for run, setting in zip(runs, settings, strict=True):
            if setting is None:
                raise ValueError(
                    f"{run.source} is not a sweep, so it can be drawn only against snr"
                )
            if quantity(setting) != quantity(sweep := sweep or setting):
                raise ValueError(f"sweeps of {sweep} and of {setting} cannot share an axis")
    elif metric == "snr":
        raise ValueError("the SNR needed can be drawn only against a swept setting")
    ebn0, charged = _checks.flag("ebn0", ebn0), _checks.flag("charged", charged)
    if sweep and metric != "snr" and (ebn0 or charged):
        raise ValueError("no axis holds the SNR here, so ebn0 and charged would change nothing")
    return View(metric, at_ber, ebn0, charged, sweep)


def _named_lines(
    runs: list[Run], view: View, levels: list[float] | None, labels: Sequence[str] | None
) -> tuple[list[Line], list[str]]:
    receivers = [(run, label) for run in runs for label in run.labels]
    labels = [labels] if isinstance(labels, str) else labels
    if labels is not None and len(labels) != len(receivers):
        raise ValueError(f"there are {len(labels)} labels for {len(receivers)} receivers")
    kept = list(range(len(receivers)))
    if view.metric == "nmse":
        kept = [index for index in kept if _estimates(*receivers[index])]
        if not kept:
            raise ValueError("these results hold no NMSE; only a receiver that estimates has one")
    receivers = [receivers[index] for index in kept]
    names = legend_names(receivers) if labels is None else [str(labels[index]) for index in kept]
    pairs = [
        (line, name)
        for receiver, name in zip(receivers, names, strict=True)
        for line in view.lines(*receiver, levels)
    ]
    several = len({line.where for line, _ in pairs}) > 1
    return [line for line, _ in pairs], [_joined(x, one.where * several) for one, x in pairs]


def _estimates(run: Run, label: str) -> bool:
    return any("nmse_db" in point for point in run.points if point.get("receiver") == label)


def _joined(*words: str) -> str:
    return ", ".join(filter(None, words))


def _passes_shown(available: int, passes: Sequence[int] | None) -> list[int]:
    """A receiver with fewer passes than asked for shows its last."""
    wanted = (1, available) if passes is None else np.ravel(passes)
    return sorted({min(_checks.integer("a pass", one, 1), available) for one in wanted})


def _warn_of_gaps(trace: Trace, text: str, view: View) -> None:
    missing = ~np.isfinite(trace.x + trace.y)
    if view.metric == "snr" and missing.any():
        where = ", ".join(f"{x:g}" for x in trace.x[missing])
        warnings.warn(
            f"{text} does not cross BER {view.at_ber:g} within its SNRs at {where}", stacklevel=3
        )
    elif missing.all():
        above = " above 0" if view.metric in RATES else ""
        warnings.warn(f"{text} has no {view.metric}{above} to draw", stacklevel=3)


def _draw(ax: Any, trace: Trace, intervals: bool, style: dict[str, Any]) -> Any:
    seen = np.isfinite(trace.x + trace.y)
    if not seen.any():
        return None
    x, y, low, high = (values[seen] for values in trace)
    bars = np.nan_to_num([y - low, high - y], posinf=0).clip(0)
    sizes = {"markersize": 4, "linewidth": 1.2, "elinewidth": 0.7, "capsize": 1.5}
    return ax.errorbar(x, y, bars if intervals and bars.any() else None, **sizes, **style).lines[0]


def _label_axes(ax: Any, legend: dict[Any, str], view: View, title: str | None) -> None:
    from matplotlib.ticker import MaxNLocator

    across, up = view.axis_labels()
    ax.set(xlabel=across, ylabel=up)
    if view.sweep and all(x.is_integer() for line in ax.lines for x in line.get_xdata(False)):
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    if title:
        ax.set_title(plain_text(title), fontsize=10)
    for line, text in legend.items():
        # matplotlib hides a label that starts with an underscore.
        line.set_label(f" {text}" if text.startswith("_") else text)
    style = {"fontsize": 7.5, "handlelength": 3, "framealpha": 1, "edgecolor": "0.8"}
    if _crowded(legend):
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), **style)
    elif legend:
        ax.legend(**style)


def _crowded(legend: dict[Any, str]) -> bool:
    """Whether the legend would hide points if it stood within the axes."""
    return len(legend) > 2 and len(legend) * max(map(len, legend.values())) > 120
