"""The oracle's second half: region growing (Garg, Vazirani and Yannakakis) rounds lengths to a multicut."""

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.heap import drop_least, push
from cutstream.operators.solvers.network import Network
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel

_RADIUS = 0.5
_WORK = 30_000_000  # links visited, after which each region is a single vertex


def grow_regions(network: Network, lengths: Floats, order: Ints) -> Ints:
    """Labels that separate every pair, whatever the lengths. The pairs take their turns in `order`.

    Each region is the ball, of those that hold no pair, with the least cut for its volume. If the κ pairs
    are all at least 1 apart, the cut is at most 4·ln(κ + 1) times Σ capacity·length.
    """
    sources, sinks = network.sources[order], network.sinks[order]
    partners = Adjacency.of(network.vertices, sources, sinks, order)
    capacities = network.capacities.astype(np.float64)
    seed = float(capacities @ lengths) / max(len(order), 1)
    return _grow(
        *network.links, capacities, lengths, sources, sinks, partners.starts, partners.neighbours, seed
    )


@kernel
def _grow(
    starts: Ints,
    neighbours: Array,
    edges: Ints,
    capacities: Floats,
    lengths: Floats,
    sources: Ints,
    sinks: Ints,
    partner_starts: Ints,
    partners: Array,
    seed: float,
) -> Ints:
    vertices = len(starts) - 1
    labels, members = np.zeros(vertices, np.int64), np.zeros(vertices, np.int64)
    inside, reached = np.zeros(vertices, np.int64), np.zeros(vertices, np.int64)
    reach, keys, items = np.empty(vertices), np.empty(len(edges) + 1), np.zeros(len(edges) + 1, np.int64)
    region = work = 0
    for pair in range(len(sources)):
        if labels[sources[pair]] or labels[sinks[pair]]:
            continue
        region += 1
        keys[0], items[0], size = 0.0, sources[pair], 1
        count, best_count, best, cut, volume, radius = 0, 1, np.inf, 0.0, seed, 0.0
        while True:
            while size and inside[items[0]] == region:
                size = drop_least(keys, items, size)
            # The ball is judged just before it takes in another vertex, when its volume is largest.
            wider = min(keys[0], _RADIUS) if size else _RADIUS
            volume, radius = volume + cut * (wider - radius), wider
            if count and cut / volume < best:
                best, best_count = cut / volume, count
            if radius == _RADIUS or (count and work > _WORK + 4 * len(edges)):
                break
            here, holds_pair = items[0], False
            for at in range(partner_starts[here], partner_starts[here + 1]):
                holds_pair |= inside[partners[at]] == region
            if holds_pair:
                break
            inside[here], members[count] = region, here
            count += 1
            work += 8 + starts[here + 1] - starts[here]
            for at in range(starts[here], starts[here + 1]):
                there, distance = neighbours[at], radius + lengths[edges[at]]
                if inside[there] == region:
                    cut -= capacities[edges[at]]
                elif not labels[there]:
                    cut += capacities[edges[at]]
                    if reached[there] != region or distance < reach[there]:
                        reached[there], reach[there] = region, distance
                        size = push(keys, items, size, distance, there)
        for at in range(best_count):
            labels[members[at]] = region
    return labels
