"""How a finalizer shows its answer: as plain data, from which `--plot` and the dashboard both draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Panel:
    """One chart. Its numbers are Python's own, and its text is never read as markup."""

    title: str
    x_title: str
    y_title: str


@dataclass(frozen=True)
class Bars(Panel):
    """A bar for each label."""

    labels: Sequence[str]
    values: Sequence[float]


@dataclass(frozen=True)
class HeatMap(Panel):
    """A square table. If any value is negative, the colours diverge from zero."""

    labels: Sequence[str]
    """Of the rows from the top, and of the columns from the left."""
    values: Sequence[Sequence[float | None]]
    """By row. None leaves a cell blank."""
    unit: str


@dataclass(frozen=True)
class Scatter(Panel):
    """Points in the plane, in groups."""

    groups: Mapping[str, tuple[Sequence[float], Sequence[float]]]
    """The x and the y of each colour's points."""


Picture = Sequence[Panel]
"""A panel or two, side by side."""
