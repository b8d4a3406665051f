"""Each kind of panel, in matplotlib."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from cutstream.pipeline.core.picture import Bars, HeatMap, Panel, Scatter
from cutstream.pipeline.output.plots.figure import BLUE, GREY, INK, ORANGE, printable, short_number

_PALE = "#f4f6fa"
_COLOURS = (BLUE, ORANGE, "#1a9e77", "#9356c8", "#d6457a", GREY)
_MOST_LABELLED = 12


def draw(axes: Axes, panel: Panel) -> None:
    axes.set(title=printable(panel.title), xlabel=printable(panel.x_title), ylabel=printable(panel.y_title))
    match panel:
        case Bars():
            _bars(axes, panel)
        case HeatMap():
            _heat_map(axes, panel)
        case Scatter():
            _scatter(axes, panel)


def _bars(axes: Axes, panel: Bars) -> None:
    places = range(len(panel.values))
    bars = axes.bar(places, panel.values, color=BLUE, width=0.7)
    axes.set_xticks(places, map(printable, panel.labels))
    axes.grid(axis="y")
    if len(places) <= _MOST_LABELLED:
        axes.bar_label(bars, [short_number(value) for value in panel.values], padding=3, size=9)
    else:
        axes.tick_params(axis="x", labelsize=8)


def _heat_map(axes: Axes, panel: HeatMap) -> None:
    values = np.array(panel.values, np.float64)
    known = np.nan_to_num(values)
    most, signed = np.abs(known).max() or 1, (known < 0).any()
    colours = LinearSegmentedColormap.from_list("", [ORANGE, _PALE, BLUE] if signed else [_PALE, BLUE])
    image = axes.imshow(values, cmap=colours, vmin=-most if signed else 0, vmax=most, aspect="auto")
    axes.figure.colorbar(image, label=printable(panel.unit), shrink=0.8).outline.set_visible(False)
    places = range(len(panel.labels))
    axes.set_xticks(places, map(printable, panel.labels))
    axes.set_yticks(places, map(printable, panel.labels))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if len(places) <= _MOST_LABELLED:
        for row, column in np.argwhere(known):
            value = known[row, column]
            colour = "white" if value > 0.6 * most else INK
            axes.text(column, row, short_number(value), ha="center", va="center", size=8, color=colour)


def _scatter(axes: Axes, panel: Scatter) -> None:
    dots = [
        axes.scatter(x, y, s=14, color=colour, alpha=0.65, linewidths=0)
        for (x, y), colour in zip(panel.groups.values(), cycle(_COLOURS))
    ]
    axes.grid()
    names = [printable(name) for name in panel.groups]
    axes.legend(dots, names, loc="upper left", bbox_to_anchor=(1, 1), markerscale=1.8, handletextpad=0)
