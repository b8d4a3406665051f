"""The estimate and its band, window by window."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cutstream.pipeline.base.arrays import Floats
from cutstream.pipeline.output.plots.figure import BLUE, GREY
from cutstream.pipeline.windows.spec import format_duration, from_seconds

_DAY = 86_400
_CALENDAR = (-62_135_596_800 + 400 * _DAY, 253_402_300_800 - 400 * _DAY)  # matplotlib's years, 1 to 9999
_MOST_MARKED = 120


def caption(windows: Sequence[Mapping[str, Any]]) -> str:
    if not windows:
        return "There were no events, and so no windows."
    length = format_duration(
        from_seconds(windows[0]["window_end"]) - from_seconds(windows[0]["window_start"])
    )
    text = f"{len(windows):,} window{'s' * (len(windows) > 1)} of {length}."
    return text if all(window["final"] for window in windows) else text + " A hollow point is still open."


def draw(figure: Figure, windows: Sequence[Mapping[str, Any]], *, shares: bool) -> None:
    """With `shares`, a second chart has the same as parts of the total, which takes the volume out."""
    if not windows:
        return
    keys = ("window_end", "final", "total", "lower", "estimate", "upper")
    table = _with_gaps(np.array([[window[key] for key in keys] for window in windows], np.float64))
    ends, final, total, values = table[:, 0], table[:, 1], table[:, 2], table[:, 3:].T
    dated = _CALENDAR[0] < ends.min() and ends.max() < _CALENDAR[1]
    x = ends / _DAY + dates.date2num(np.datetime64(0, "s")) if dated else ends  # type: ignore[no-untyped-call]

    charts = figure.subplots(1 + shares, sharex=True, squeeze=False)[:, 0]
    _band(charts[0], x, values, final == 0)
    if shares:
        charts[0].plot(x, total, color=GREY, linewidth=1, linestyle="--", marker=".", ms=2, label="total")
        _band(charts[1], x, values / np.where(total > 0, total, np.nan), final == 0)
        charts[1].yaxis.set_major_formatter(PercentFormatter(1))
        charts[1].set_ylabel("part of the total")
    charts[0].set_ylabel("weight")
    charts[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
    charts[-1].set_xlabel("end of the window, " + ("UTC" if dated else "in seconds since 1970"))
    if dated:
        step = (windows[0]["window_end"] - windows[0]["window_start"]) / _DAY
        if len(windows) == 1:
            charts[-1].set_xlim(x[0] - min(step, 365), x[0] + min(step, 365))
        locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
        charts[-1].xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _band(axes: Axes, x: Floats, values: Floats, still_open: Any) -> None:
    lower, estimate, upper = values
    few = len(x) <= _MOST_MARKED
    axes.plot(x, estimate, color=BLUE, marker="o", markersize=4 if few else 1, label="estimate")
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.18, linewidth=0, label="bounds on the optimum")
    if few:  # A window without neighbours has no area to fill.
        axes.vlines(x, lower, upper, color=BLUE, alpha=0.25, linewidth=2)
    axes.plot(x[still_open], estimate[still_open], "o", color=BLUE, markerfacecolor="white")
    axes.grid()


def _with_gaps(table: Floats) -> Floats:
    """Empty windows have no result. A row of NaN in their place keeps the line from bridging them."""
    steps = np.diff(table[:, 0])
    gaps = np.flatnonzero(steps > 1.5 * steps.min(initial=np.inf))
    blanks = np.full((len(gaps), table.shape[1]), np.nan)
    blanks[:, 0] = table[gaps, 0]
    return np.insert(table, gaps + 1, blanks, axis=0)
