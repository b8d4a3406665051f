"""Taking from new spins only what improves on those that there are."""

import numpy as np

from cutstream.operators.cuts.problem import SpinProblem, connected
from cutstream.operators.solvers.spins import flip
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.kernels.compiling import kernel

_PRICE = 0.005


def price_of_a_move(total: float, vertices: int) -> float:
    """What each vertex that leaves its earlier side must gain: a fifth of them, a thousandth of the total."""
    return _PRICE * total / max(vertices, 1)


def recombined(problem: SpinProblem, kept: Array, offered: Array, price: float = 0) -> Array:
    """Where the two differ, they do so in regions that no edge joins. Take each that gains, over its price.

    With no price, the outcome is at least as good as either, and often better than both.
    """
    if problem.symmetric and 2 * np.count_nonzero(kept != offered) > len(kept):
        offered = -offered
    regions = connected(*problem.edges, kept != offered)
    return _recombine(*problem.edges, problem.fields, kept, regions, float(price))


def returned(problem: SpinProblem, spins: Array, earlier: Array) -> Array:
    """The spins, with every vertex and region back at its `earlier` ones that can be so at no loss.

    A new vertex has 0 in `earlier`.
    """
    if problem.symmetric:
        parts = problem.parts()
        spins = np.where(np.bincount(parts, spins * earlier)[parts] < 0, -spins, spins)
    wanted = np.where(earlier == 0, spins, earlier)
    spins = _recombine(
        *problem.edges, problem.fields, wanted, connected(*problem.edges, wanted != spins), 0.0
    )
    _return_singly(*problem.edges, problem.pulls(spins), spins, earlier)
    return spins


@kernel
def _recombine(
    starts: Ints, neighbours: Array, weights: Ints, fields: Ints, kept: Array, regions: Ints, price: float
) -> Array:
    half_gains, sizes = np.zeros(len(kept), np.int64), np.zeros(len(kept), np.int64)
    for vertex in range(len(kept)):
        if regions[vertex] >= 0:
            pull = fields[vertex]
            for at in range(starts[vertex], starts[vertex + 1]):
                pull -= weights[at] * kept[neighbours[at]] * (regions[neighbours[at]] < 0)
            half_gains[regions[vertex]] -= kept[vertex] * pull
            sizes[regions[vertex]] += 1
    spins = kept.copy()
    for vertex in range(len(kept)):
        if regions[vertex] >= 0 and half_gains[regions[vertex]] > price * sizes[regions[vertex]]:
            spins[vertex] = -kept[vertex]
    return spins


@kernel
def _return_singly(
    starts: Ints, neighbours: Array, weights: Ints, pulls: Ints, spins: Array, earlier: Array
) -> None:
    moved = True
    while moved:
        moved = False
        for vertex in range(len(spins)):
            if spins[vertex] * earlier[vertex] < 0 and spins[vertex] * pulls[vertex] <= 0:
                flip(starts, neighbours, weights, spins, pulls, vertex)
                moved = True
