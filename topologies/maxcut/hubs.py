"""The paper's two cuts: the predicted one with each hub on its better side, and the hubs against the rest.

Both take a cut of known weight and move some hubs across. A hub that moves alone gains its unsatisfied weight
and loses its satisfied weight. An edge between two that move does not change, so it is taken back twice.
"""

import numpy as np

from pipeline.arrays import Array, Floats, Ints
from topologies.maxcut.cuts import Cut
from topologies.maxcut.inner_edges import InnerEdges


def greedy_cut(
    predicted: int, hubs: Ints, sides: Array, satisfied: Floats, unsatisfied: Floats, inner: InnerEdges
) -> Cut:
    """The paper's ALG₁. The weights have a row each of lower bounds, estimates and upper bounds."""
    gains = np.stack([unsatisfied[0] - satisfied[2], unsatisfied[1] - satisfied[1]])
    order = np.argsort(-(satisfied[1] + unsatisfied[1]), kind="stable")
    return _move("greedy", predicted, hubs[order], sides, gains[:, order], inner)


def hub_cut(hubs: Ints, vertices: int, degrees: Floats, inner: InnerEdges) -> Cut:
    """The paper's ALG₂, for positive weights. It starts from all the vertices on one side."""
    order = np.argsort(-degrees[1], kind="stable")
    return _move("hubs", 0, hubs[order], np.ones(vertices, np.int8), degrees[:2, order], inner)


def _move(name: str, start: int, hubs: Ints, sides: Array, gains: Floats, inner: InnerEdges) -> Cut:
    """Of the hubs that gain in spite of the sketch's error, move as many from the front as does best.

    That takes the place of the paper's threshold for a high degree, θ. The gains have a row of lower bounds
    and a row of estimates.
    """
    hubs, gains = hubs[gains[0] > 0], gains[:, gains[0] > 0]
    count = int(np.argmax(np.append(0, np.cumsum(gains[0] + 2 * inner.growth(hubs, sides)))))
    lower, estimate = (start + gains[:, :count].sum(axis=1)).tolist()
    if count > 1:
        satisfied, unsatisfied = inner.weigh(hubs[:count], sides)
        lower += 2 * (satisfied.low - unsatisfied.high)
        estimate += 2 * (satisfied.estimate - unsatisfied.estimate)
    return Cut(name, estimate, lower, certain=False)
