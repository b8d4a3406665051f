"""The sheet that every plot is drawn on, and its style."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from cutstream.pipeline.output.writing import replacing

BLUE, ORANGE, INK, GREY = "#2563c9", "#e0791a", "#1b2330", "#667085"

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # A name with two dollar signs is not a formula.
    "text.color": INK,
    "axes.edgecolor": "#c9cfd9",
    "axes.labelcolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.axisbelow": True,
    "grid.color": "#e9ecf1",
    "legend.frameon": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "svg.fonttype": "none",
    "svg.hashsalt": "cutstream",  # With this and no date, equal results give equal files.
}
_HEADING_INCHES = 0.8


@contextlib.contextmanager
def saved(path: Path, kind: str, inches: tuple[float, float], title: str, caption: str) -> Iterator[Figure]:
    """A figure under a heading, which is written once it has been drawn on. No display is needed."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        width, height = inches
        figure = Figure(inches, dpi=130)
        figure.set_layout_engine("constrained", rect=(0.01, 0.01, 0.98, 0.99 - _HEADING_INCHES / height))
        figure.text(0.2 / width, 1 - 0.35 / height, printable(title), size=14, weight="bold")
        figure.text(0.2 / width, 1 - 0.62 / height, printable(caption), color=GREY)
        yield figure
        with replacing(path, "wb") as file:
            figure.savefig(file, format=kind, metadata={"Date": None})


def printable(text: str) -> str:
    """Control characters have no glyph, and would make an SVG file invalid."""
    return "".join(letter if letter.isprintable() else "�" for letter in text)


def number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def short_number(value: float) -> str:
    """A few characters, for a cell or a bar."""
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if 0.9995 * size <= abs(value) < 999.5 * size:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.2g}" if abs(value) < 10 else f"{value:.3g}"
