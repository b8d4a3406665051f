"""Panels that several topologies show."""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.picture import Bars, Scatter

_MOST_BARS = 10
_MOST_GROUPS = 7
_MOST_POINTS = 4096


class Groups:
    """Labelled vertices, with the groups numbered from the largest, as `--out` numbers them."""

    def __init__(self, labels: Ints) -> None:
        sizes = np.bincount(labels)
        order = np.argsort(-sizes, kind="stable")
        self._sizes = sizes[order][: np.count_nonzero(sizes)]
        self._ranks = np.argsort(order)[labels]

    def sizes(self, noun: str) -> Bars:
        shown, count = self._sizes[:_MOST_BARS], len(self._sizes)
        title = (
            f"The {len(shown)} largest of {count:,} {noun}s" if count > len(shown) else f"Size of each {noun}"
        )
        return Bars(title, noun, "vertices", [str(rank) for rank in range(len(shown))], shown.tolist())

    def between(self, tails: Ints, heads: Ints, weights: Array) -> tuple[list[str], Floats]:
        """Names for the largest groups and the rest, and the weight of undirected edges between each two."""
        size = min(len(self._sizes), _MOST_GROUPS)
        names = [str(rank) for rank in range(size)]
        if size < len(self._sizes):
            names[-1] = "rest"
        ranks = np.minimum(self._ranks, size - 1)
        table = table_of(ranks[tails], ranks[heads], weights, size)
        return names, table + table.T - np.diag(table.diagonal())


def table_of(rows: Ints, columns: Ints, weights: Array, size: int) -> Floats:
    """The summed weight in each cell of a square."""
    cells = np.bincount(rows * size + columns, weights, size * size)
    return np.asarray(cells, np.float64).reshape(size, size)


def by_side(title: str, x_title: str, y_title: str, points: Floats, sides: Array) -> Scatter:
    """Rows (x, y), coloured by their sides, which are 0 or 1. Of very many, an even selection is shown."""
    if len(points) > _MOST_POINTS:
        title += f" ({_MOST_POINTS:,} of {len(points):,})"
        kept = np.linspace(0, len(points) - 1, _MOST_POINTS).astype(np.int64)
        points, sides = points[kept], sides[kept]
    groups = {f"side {side}": tuple(points[sides == side].T.tolist()) for side in (0, 1)}
    return Scatter(title, x_title, y_title, groups)
