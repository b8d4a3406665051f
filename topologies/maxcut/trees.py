"""The trees that hang off a graph. All their edges can be satisfied, so they need no search."""

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.kernels.compiling import kernel


def find_core(graph: Adjacency) -> Bools:
    """The vertices that are left once leaves have been removed for as long as there are any."""
    return _core(graph.starts, graph.neighbours, graph.weights)


def spread(graph: Adjacency, sides: Array) -> Array:
    """Give a side to each vertex that has 0, so as to satisfy the edge by which it is reached.

    From no sides at all, this satisfies every edge if any cut does.
    """
    sides = sides.astype(np.int8)
    _spread(graph.starts, graph.neighbours, graph.weights, sides)
    return sides


@kernel
def _core(starts: Ints, neighbours: Array, weights: Ints) -> Bools:
    degrees, kept = np.zeros(len(starts) - 1, np.int64), np.ones(len(starts) - 1, np.bool_)
    for vertex in range(len(kept)):
        for at in range(starts[vertex], starts[vertex + 1]):
            degrees[vertex] += weights[at] != 0
    for first in range(len(kept)):
        leaf = first
        while kept[leaf] and degrees[leaf] <= 1:
            kept[leaf] = False
            for at in range(starts[leaf], starts[leaf + 1]):
                if weights[at] and kept[neighbours[at]]:
                    leaf = neighbours[at]
                    degrees[leaf] -= 1
                    break
    return kept


@kernel
def _spread(starts: Ints, neighbours: Array, weights: Ints, sides: Array) -> None:
    queue = np.empty(len(sides), np.int64)
    done = queued = 0
    for vertex in range(len(sides)):
        if sides[vertex]:
            queue[queued] = vertex
            queued += 1
    for root in range(len(sides)):
        while done < queued:
            vertex = queue[done]
            done += 1
            for at in range(starts[vertex], starts[vertex + 1]):
                if weights[at] and not sides[neighbours[at]]:
                    sides[neighbours[at]] = -sides[vertex] if weights[at] > 0 else sides[vertex]
                    queue[queued] = neighbours[at]
                    queued += 1
        if not sides[root]:
            sides[root], queue[queued] = 1, root
            queued += 1
