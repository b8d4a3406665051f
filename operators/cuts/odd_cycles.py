"""A floor under the weight that any spins leave unsatisfied, from a packing of cycles.

A cycle of one unsatisfied edge and some satisfied ones has an odd number unsatisfied under any spins. So if
cycles share out the edges' weights, any spins lose at least the sum of the shares. The packing is a linear
program. Its multipliers are lengths on the edges, new cycles are those shorter than 1, and an augmented
Lagrangian sets the shares. They are made feasible in integers, so the floor is certain.
"""

from functools import partial

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.heap import drop_least, push
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.solving import in_time, stretches
from cutstream.pipeline.kernels.compiling import kernel

_WORK = 1e8  # edges that the searches may look at
_ROUNDS = (8, 24)
_TRIAL_ROUNDS = 4
_PROBES = 1000
_SWEEPS = 8
_PENALTY = 1.0
_HOP = 0.02  # A little length on every edge keeps the cycles short.
_SCANS = 400  # edges that one search may look at
_MOST_EDGES = 32  # in a cycle


def least_unsatisfied(graph: Adjacency, spins: Array, to_beat: float = 0) -> int:
    """For a graph with no weight of 0. It gives up, with 0, once it seems unable to reach `to_beat`."""
    tails, heads = np.repeat(np.arange(graph.vertices), np.diff(graph.starts)), graph.neighbours
    pairs = np.minimum(tails, heads) * graph.vertices + np.maximum(tails, heads)
    _, first, edge_at = np.unique(pairs, return_index=True, return_inverse=True)
    satisfied = graph.weights * spins[tails] * spins[heads] < 0
    unsatisfied, weights = first[~satisfied[first]], np.abs(graph.weights[first])
    room, lengths = weights.astype(np.float64), np.zeros(len(weights))
    short_cycles = partial(_short_cycles, graph.starts, heads, tails, edge_at, satisfied, lengths)

    stride = 1 + len(unsatisfied) // _PROBES
    if stride * room[short_cycles(unsatisfied[::stride].copy())[:, 1]].sum() < to_beat:
        return 0
    cycles, shares = np.empty((0, _MOST_EDGES + 1), np.int32), np.empty(0)
    for done in in_time(range(int(np.clip(_WORK / (1 + _SCANS * len(unsatisfied)), *_ROUNDS))), at_least=0):
        if done >= _TRIAL_ROUNDS and shares.sum() < to_beat:
            return 0
        found = [short_cycles(unsatisfied[some]) for some in stretches(len(unsatisfied), 2 * _SCANS)]
        cycles = np.concatenate([cycles[shares > 0], *found])
        shares = np.append(shares[shares > 0], np.zeros(sum(map(len, found))))
        lengths += _PENALTY * (_fullness(cycles, shares, room) - 1)
        _share_out(cycles, shares, _PENALTY / room, lengths)
        np.maximum(lengths, 0, out=lengths)
    shift = max(62 - int(weights.sum()).bit_length(), 0)
    packed = _packed(cycles, shares * 2.0**shift, _fullness(cycles, shares, room), weights << shift)
    return -(-packed >> shift)


def _fullness(cycles: Array, shares: Floats, room: Floats) -> Floats:
    loads = np.zeros(len(room))
    _add_loads(cycles, shares, loads)
    return loads / room


@kernel
def _short_cycles(
    starts: Ints, heads: Array, tails: Ints, edge_at: Ints, satisfied: Bools, lengths: Floats, closing: Ints
) -> Array:
    """Each closing edge's shortest cycle, if that is under 1. A row is its own length, and then edges."""
    cycles, count = np.zeros((len(closing), _MOST_EDGES + 1), np.int32), 0
    seen, reached_by = np.full(len(starts), -1), np.empty(len(starts), np.int64)
    distances, hops = np.empty(len(starts)), np.empty(len(starts), np.int64)
    keys, items = np.empty(_SCANS + 1), np.empty(_SCANS + 1, np.int64)
    for search in range(len(closing)):
        source, target = tails[closing[search]], np.int64(heads[closing[search]])
        if starts[source + 1] - starts[source] > starts[target + 1] - starts[target]:
            source, target = target, source
        seen[source], distances[source], hops[source] = search, lengths[edge_at[closing[search]]], 1
        size, scans, limit = push(keys, items, 0, distances[source], source), 0, 1 + 3 * _HOP
        while size and keys[0] + _HOP < limit:
            distance, vertex = keys[0], items[0]
            size = drop_least(keys, items, size)
            degree = starts[vertex + 1] - starts[vertex]
            if distance > distances[vertex] or hops[vertex] == _MOST_EDGES or scans + degree > _SCANS:
                continue
            scans += degree
            for at in range(starts[vertex], starts[vertex + 1]):
                other, further = heads[at], distance + lengths[edge_at[at]] + _HOP
                if (
                    satisfied[at]
                    and further < limit
                    and (seen[other] != search or further < distances[other])
                ):
                    seen[other], distances[other], hops[other] = search, further, hops[vertex] + 1
                    reached_by[other] = at
                    if other == target:
                        limit = further
                    else:
                        size = push(keys, items, size, further, other)
        if seen[target] == search:
            cycles[count, 1], place = edge_at[closing[search]], 2
            while target != source:
                cycles[count, place], target = edge_at[reached_by[target]], tails[reached_by[target]]
                place += 1
            cycles[count, 0] = place
            count += 1
    return cycles[:count]


@kernel
def _add_loads(cycles: Array, shares: Floats, loads: Floats) -> None:
    for cycle in range(len(cycles)):
        for place in range(1, cycles[cycle, 0]):
            loads[cycles[cycle, place]] += shares[cycle]


@kernel
def _share_out(cycles: Array, shares: Floats, stiffness: Floats, lengths: Floats) -> None:
    """Coordinate ascent on the shares, against lengths that grow with load and count where above 0."""
    for _ in range(_SWEEPS):
        for cycle in range(len(cycles)):
            slack, curve = 1.0, 0.0
            for place in range(1, cycles[cycle, 0]):
                slack -= max(lengths[cycles[cycle, place]], 0.0)
                curve += stiffness[cycles[cycle, place]]
            change = max(slack / curve, -shares[cycle])
            shares[cycle] += change
            for place in range(1, cycles[cycle, 0]):
                lengths[cycles[cycle, place]] += change * stiffness[cycles[cycle, place]]


@kernel
def _packed(cycles: Array, shares: Floats, fullness: Floats, left: Ints) -> int:
    """The sum of whole shares that fit: each shrunk for its fullest edge, and then given what is left."""
    packed = 0
    for topping_up in range(2):
        for cycle in range(len(cycles)):
            share, excess = 1 << 62, 1.0
            for place in range(1, cycles[cycle, 0]):
                share, excess = (
                    min(share, left[cycles[cycle, place]]),
                    max(excess, fullness[cycles[cycle, place]]),
                )
            if not topping_up:
                share = int(min(shares[cycle] / excess, float(share) * (1 - 1e-15)))
            for place in range(1, cycles[cycle, 0]):
                left[cycles[cycle, place]] -= share
            packed += share
    return packed
