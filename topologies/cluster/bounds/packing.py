"""Lower bounds on disagreements, by packing cycles that have exactly one negative edge.

Every clustering disagrees with some edge of such a cycle. So if each cycle is given a value, and no edge's
weight is exceeded by the cycles through it, the values add up to a bound. Short cycles go first, as in the
iterative cycle packing of Lange, Karrenbauer and Andres. Stopping early only weakens the bound.
"""

import itertools
import math

import numpy as np

from cutstream.operators.edge_list import Adjacency, EdgeList
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.solving import in_time
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.cluster.bounds.sample_bounds import Z
from cutstream.topologies.cluster.model import Model

_WORK = 400_000_000  # edge ends visited
_STEP = 2048  # negative edges between two looks at the clock
_PATH_LENGTHS = (2, 3, 4, 6, 1 << 30)
_BEGIN, _END, _EDGES = range(3)  # A frontier is a span of its side's queue, and has a count of edges.


def lower_bound(model: Model, graph: EdgeList) -> int:
    """For a prepared graph, or part of one. In the complete model the part must be an induced subgraph."""
    positive = graph.take(graph.weights > 0)
    edges = Adjacency.of(graph.vertices, positive.tails, positive.heads, np.arange(len(positive.weights)))
    arrays = (edges.starts, edges.neighbours, edges.weights, positive.weights)
    if model.complete:
        return _pack_triangles(*arrays)
    negative = graph.take(graph.weights < 0)
    tails, heads, demands, packed, work = negative.tails, negative.heads, -negative.weights, 0, 0
    parts = [slice(start, start + _STEP) for start in range(0, len(negative.weights), _STEP)]
    # The triangles are quick and are most of the bound, so they are packed even when time has run out.
    for longest, part in in_time(itertools.product(_PATH_LENGTHS, parts), at_least=len(parts)):
        more, work = _pack_cycles(*arrays, tails[part], heads[part], demands[part], longest, work)
        packed += more
    return packed


def sampled_lower_bound(model: Model, sparse: Sparse) -> float:
    """A bound at Z standard errors, from a packing of the sparsifier.

    The best clustering's cost in the sparsifier is at least the packing's value, and is an unbiased estimate
    of the optimum. No one edge adds more to its variance than `lump` times what it adds to the cost.
    """
    if model.complete:
        return 0  # A pair that is missing may be a mismatch, or a match that was not sampled.
    graph = sparse.graph
    scaled = model.weigh(graph.weights) / sparse.rates
    weights = scaled.clip(-(2.0**61), 2.0**61).astype(np.int64)
    packed = lower_bound(model, EdgeList(graph.keys, graph.tails, graph.heads, weights, graph.spell))
    lump = float((np.abs(scaled) * (1 - sparse.rates)).max(initial=0))
    variance = min(lump * packed, float((scaled**2 * (1 - sparse.rates)).sum())) + float(sparse.noise.sum())
    return max(0.0, packed - Z * math.sqrt(variance))


@kernel
def _pack_cycles(
    starts: Ints,
    neighbours: Array,
    edges: Ints,
    room: Ints,
    tails: Ints,
    heads: Ints,
    demands: Ints,
    longest: int,
    work: int,
) -> tuple[int, int]:
    """Route each negative edge's weight over shortest positive paths, searching from both of its ends."""
    vertices = len(starts) - 1
    seen, came_from = np.zeros(vertices, np.int64), np.empty((vertices, 2), np.int64)
    queues, fronts = np.empty((2, vertices), np.int64), np.empty((2, 3), np.int64)
    packed, search = 0, 0
    for cycle in range(len(demands)):
        while demands[cycle] and work < _WORK:
            search += 2
            for side, end in enumerate((tails[cycle], heads[cycle])):
                queues[side, 0], seen[end], came_from[end, 0] = end, search + side, -1
                fronts[side, _BEGIN], fronts[side, _END] = 0, 1
                fronts[side, _EDGES] = starts[end + 1] - starts[end]
            here, there, link = -1, -1, -1
            for _ in range(longest):
                side = 0 if fronts[0, _EDGES] <= fronts[1, _EDGES] else 1
                if fronts[side, _BEGIN] == fronts[side, _END]:
                    demands[cycle] = 0  # Its ends are cut apart for good.
                    break
                work += fronts[side, _EDGES] + 1
                here, at = _advance(
                    starts,
                    neighbours,
                    edges,
                    room,
                    seen,
                    came_from,
                    queues[side],
                    fronts[side],
                    search + side,
                )
                if at >= 0:
                    there, link = neighbours[at], edges[at]
                    break
            if link < 0:
                break
            value = _route(room, came_from, here, there, link, demands[cycle])
            demands[cycle] -= value
            packed += value
    return packed, work


@kernel
def _advance(
    starts: Ints,
    neighbours: Array,
    edges: Ints,
    room: Ints,
    seen: Ints,
    came_from: Ints,
    queue: Ints,
    front: Ints,
    mark: int,
) -> tuple[int, int]:
    """Move one side's frontier on by an edge. Returns the vertex and edge where it met the other, or −1."""
    begin, end = front[_BEGIN], front[_END]
    front[_BEGIN], front[_EDGES] = end, 0
    for here in queue[begin:end]:
        for at in range(starts[here], starts[here + 1]):
            there = neighbours[at]
            if seen[there] == mark or room[edges[at]] == 0:
                continue
            if seen[there] == mark ^ 1:
                return here, at
            seen[there], came_from[there, 0], came_from[there, 1] = mark, here, edges[at]
            queue[front[_END]] = there
            front[_END] += 1
            front[_EDGES] += starts[there + 1] - starts[there]
    return -1, -1


@kernel
def _route(room: Ints, came_from: Ints, here: int, there: int, link: int, demand: int) -> int:
    """Send all that fits along the path whose two halves meet at the edge `link`."""
    value = min(demand, room[link])
    for vertex in (here, there):
        while came_from[vertex, 0] >= 0:
            value, vertex = min(value, room[came_from[vertex, 1]]), came_from[vertex, 0]
    room[link] -= value
    for vertex in (here, there):
        while came_from[vertex, 0] >= 0:
            room[came_from[vertex, 1]] -= value
            vertex = came_from[vertex, 0]
    return value


@kernel
def _pack_triangles(starts: Ints, neighbours: Array, edges: Ints, room: Ints) -> int:
    """Disjoint triangles of two matches and a mismatch. A mismatch is only ever used from its lower end."""
    barred = np.full(len(starts) - 1, -1)
    packed = work = 0
    for vertex in range(len(barred)):
        for at in range(starts[vertex], starts[vertex + 1]):
            barred[neighbours[at]] = vertex
        for at in range(starts[vertex], starts[vertex + 1]):
            middle = neighbours[at]
            if room[edges[at]] == 0 or work > _WORK:
                continue
            for onward in range(starts[middle], starts[middle + 1]):
                far = neighbours[onward]
                work += 1
                if far > vertex and barred[far] != vertex and room[edges[onward]]:
                    room[edges[at]], room[edges[onward]], barred[far] = 0, 0, vertex
                    packed += 1
                    break
    return packed
