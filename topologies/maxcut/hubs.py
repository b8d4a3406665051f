"""The paper's two cuts: the predicted one with each hub on its better side, and the hubs against the rest.

Both take a cut of known weight and move some hubs across. A hub that moves alone gains its unsatisfied weight
and loses its satisfied weight. An edge between two that move does not change, so it is taken back twice.
"""

from collections.abc import Iterator

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.topologies.maxcut.cuts import Cut
from cutstream.topologies.maxcut.degrees import Readings
from cutstream.topologies.maxcut.inner_edges import InnerEdges


def greedy_cuts(
    predicted: int, hubs: Ints, sides: Array, degrees: Readings, gains: Readings, inner: InnerEdges
) -> Iterator[Cut]:
    """The paper's ALG₁. It starts from the predicted cut."""
    return _move("greedy", predicted, hubs, sides, degrees, gains, inner)


def hub_cuts(hubs: Ints, vertices: int, degrees: Readings, inner: InnerEdges) -> Iterator[Cut]:
    """The paper's ALG₂, for positive weights. It starts from all the vertices on one side."""
    return _move("hubs", 0, hubs, np.ones(vertices, np.int8), degrees, degrees, inner)


def _move(
    name: str, start: int, hubs: Ints, sides: Array, degrees: Readings, gains: Readings, inner: InnerEdges
) -> Iterator[Cut]:
    """Only a hub that gains in spite of the sketch's error may move."""
    order = np.argsort(-degrees.estimate, kind="stable")
    order = order[gains.low[order] > 0]
    for choice in inner.choices(hubs[order], sides, gains.low[order]):
        moved = order[choice.moved]
        yield Cut(
            name,
            estimate=start + float(gains.estimate[moved].sum()) + 2 * choice.balance,
            lower=start + float(gains.low[moved].sum()) - gains.slack + 2 * choice.least_balance,
            certain=False,
        )
