"""An input whose optimum is known, and the ways to make one awkward without moving that optimum."""

import uuid
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

Rows = dict[str, np.ndarray]
Labels = Mapping[Any, int]


class InfeasibleError(Exception):
    """Labels that are no solution at all, whatever they weigh."""


@dataclass(frozen=True)
class Instance:
    rows: Rows
    least: float
    most: float
    """The optimum is from `least` to this."""
    worth: Callable[[Labels], float]
    """The objective, straight from its definition. It may raise InfeasibleError."""
    trivial: float
    """The objective of the best solution that takes no thought."""
    options: Mapping[str, Any] = field(default_factory=dict)
    other_models: Collection[str] = ()
    """The methods that are documented to solve another problem than this one."""
    planted: Labels | None = None
    """Labels to score, for a method that only scores."""


def shuffled(random: np.random.Generator, rows: Rows) -> Rows:
    return _taken(rows, random.permutation(len(next(iter(rows.values())))))


def in_order(instance: Instance) -> Instance:
    """Sorted by vertex, as most files are."""
    return replace(instance, rows=_taken(instance.rows, np.lexsort((instance.rows["v"], instance.rows["u"]))))


def with_uuids(random: np.random.Generator, instance: Instance) -> Instance:
    rows, options = instance.rows, dict(instance.options)
    count = max(rows["u"].max(), rows["v"].max()) + 1
    names = np.array([str(uuid.UUID(bytes=random.bytes(16))) for _ in range(count)])
    numbers = {name: number for number, name in enumerate(names.tolist())}
    if "pairs" in options:
        options["pairs"] = names[np.array(options["pairs"])].tolist()
    return replace(
        instance,
        rows=rows | {end: names[rows[end]] for end in "uv"},
        worth=lambda labels: instance.worth({numbers[name]: label for name, label in labels.items()}),
        options=options,
        planted=instance.planted and {str(names[at]): label for at, label in instance.planted.items()},
    )


def with_deletions(rows: Rows) -> Rows:
    """Go on to insert a third as many other edges or points, and then to delete those."""
    size = len(next(iter(rows.values())))
    extra = _taken(rows, np.arange(0, size, 3))
    extra |= {name: np.roll(extra[name], size // 7) for name in ("v", "yv") if name in rows}
    if "x" in rows:
        extra["x"] = 2 * extra["x"] + 1
    stream = {name: np.concatenate([column, extra[name], extra[name]]) for name, column in rows.items()}
    inserted = size + len(range(0, size, 3))
    return stream | {"op": np.where(np.arange(2 * inserted - size) < inserted, "+", "-")}


def label_array(labels: Labels, rows: Rows) -> np.ndarray:
    """By vertex number. A vertex without a label is alone."""
    count = max(rows["u"].max(), rows["v"].max()) + 1
    given = dict(labels.items())
    return np.array([given.get(vertex, -1 - vertex) for vertex in range(count)])


def heavy_tailed(random: np.random.Generator, count: int) -> np.ndarray:
    """Whole weights, of which the heaviest hundredth is over a third of the total."""
    return np.ceil(random.lognormal(2, 2, count)).astype(np.int64)


def skewed(random: np.random.Generator, limit: int, count: int, power: float) -> np.ndarray:
    """Numbers below `limit`, the low ones far more often."""
    return (limit * random.random(count) ** power).astype(np.int64)


def _taken(rows: Rows, order: np.ndarray) -> Rows:
    return {name: column[order] for name, column in rows.items()}
