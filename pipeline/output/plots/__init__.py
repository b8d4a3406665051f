"""`--plot`: a result, or a series of them, as a PNG or SVG file. matplotlib is loaded only to draw."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.picture import Bars, Picture
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.topology import Topology

SERIES_FIELDS = ("window_start", "window_end", "final", "estimate", "lower", "upper", "total")
"""All that `plot_series` needs of a window's result."""


def plot_format(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in (".png", ".svg"):
        raise UserError(f"{path}: a plot's name must end in .png or .svg")
    return suffix[1:]


def picture_of(answer: Answer) -> Picture:
    """The method's own picture, or else its bounds."""
    if picture := answer.picture and answer.picture():
        return picture
    values = [float(value) for value in (answer.lower, answer.estimate, answer.upper)]
    return [Bars("The estimate and its bounds", "", "", ["lower bound", "estimate", "upper bound"], values)]


def plot_answer(answer: Answer, title: str, path: Path) -> None:
    from cutstream.pipeline.output.plots import figure, panels

    picture = picture_of(answer)
    caption = (
        f"Estimate {figure.number(answer.estimate)}, bounds {figure.number(answer.lower)} to "
        f"{figure.number(answer.upper)}, total {figure.number(answer.total)}. Method {answer.method}."
    )
    size = (2.5 + 5 * len(picture), 6)
    with figure.saved(path, plot_format(path), size, title, caption) as sheet:
        for axes, panel in zip(sheet.subplots(1, len(picture), squeeze=False)[0], picture, strict=True):
            panels.draw(axes, panel)


def plot_series(windows: Sequence[Mapping[str, Any]], topology: Topology, path: Path) -> None:
    """Each window has the SERIES_FIELDS."""
    from cutstream.pipeline.output.plots import figure, series

    with figure.saved(path, plot_format(path), (10, 6), title_of(topology), series.caption(windows)) as sheet:
        series.draw(sheet, windows, shares=topology.part_of_total)


def title_of(topology: Topology) -> str:
    return f"{topology.title} ({topology.name})"
