"""A certain lower bound on the cost, by packing triangles of two likely pairs and an unlikely one.

Every clustering pays for some pair of such a triangle. So if each triangle is given a value, and those
through a pair add up to no more than its weight, their sum is a bound. A rule's weight has no limit.
"""

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.core.solving import stretches
from cutstream.pipeline.events.vertices import NO_KEY
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.entities.pair_graph import PairGraph

_UNLIMITED = 1 << 61
_MOST_TRIES = 256  # for each pair, so that a record in very many pairs does not cost their square


def packed_at(graph: PairGraph, wanted: Bools) -> Ints:
    """Each record's share of the bound, in the wanted records, which make up whole independent parts."""
    shares = np.zeros(graph.records, np.int64)
    if not wanted.any():
        return shares
    weights, ruled = graph.scores - graph.resolution, np.flatnonzero(graph.must | graph.barred)
    ruled = ruled[wanted[graph.tails[ruled]]]
    forced = np.where(graph.must[ruled], -weights[ruled], weights[ruled]).clip(0)
    np.add.at(shares, graph.tails[ruled], forced)
    weights[ruled] = np.where(graph.must[ruled], _UNLIMITED, -_UNLIMITED)

    kept = graph.pairs_among(wanted)
    pairs = Adjacency.of(graph.records, graph.tails[kept], graph.heads[kept], kept)
    arrays = pairs.starts, pairs.neighbours, pairs.weights, weights, graph.sources, graph.resolution
    seen, room = np.full(graph.records, -1), np.empty(graph.records, np.int64)
    for some in stretches(graph.records, 1 + 50 * len(kept) / max(graph.records, 1)):
        _pack(*arrays, seen, room, shares, some.start, some.stop)
    return shares


@kernel
def _pack(
    starts: Ints,
    neighbours: Array,
    pairs: Ints,
    weights: Ints,
    sources: Ints,
    resolution: int,
    seen: Ints,
    room: Ints,
    shares: Ints,
    begin: int,
    end: int,
) -> None:
    """An unlikely pair is used only from its lower record, so its `room` need be known only for a while."""
    for near in range(begin, end):
        for at in range(starts[near], starts[near + 1]):
            # A likely pair that is used up has the weight 0, and so no room either.
            seen[neighbours[at]], room[neighbours[at]] = near, -weights[pairs[at]]
        for at in range(starts[near], starts[near + 1]):
            first, middle = pairs[at], neighbours[at]
            last = starts[middle + 1] - 1  # Neighbours are in ascending order.
            for onward in range(last, max(starts[middle] - 1, last - _MOST_TRIES), -1):
                far, second = neighbours[onward], pairs[onward]
                if far <= near or weights[first] <= 0:
                    break
                if seen[far] != near:
                    barred = sources[far] == sources[near] != NO_KEY
                    seen[far], room[far] = near, _UNLIMITED if barred else resolution
                if room[far] > 0 and weights[second] > 0:
                    value = min(weights[first], weights[second], room[far])
                    weights[first] -= value
                    weights[second] -= value
                    room[far] -= value
                    shares[near] += value
