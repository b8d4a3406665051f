"""Graphs in which a maximum flow gives the optimum, or nearly."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from tools.truth.instance import (
    InfeasibleError,
    Instance,
    heavy_tailed,
    in_order,
    label_array,
    shuffled,
    skewed,
    with_uuids,
)

MAXIMISE = False
BUDGETS = ("4MiB", "256KiB", "64KiB")

_BLOCK = 120


def _instance(random, u, v, w, pairs):
    """No multicut is lighter than one pair's flow, or heavier than a cut of all sources from all sinks."""
    rows, (sources, sinks) = shuffled(random, {"u": u, "v": v, "w": w}), np.array(pairs).T
    count = max(u.max(), v.max()) + 1

    def flow(merged, source, sink):
        links = coo_array((w.astype(np.int32), (merged[u], merged[v])), (count, count)).tocsr()
        return csgraph.maximum_flow(links + links.T, int(source), int(sink)).flow_value

    def worth(labels):
        labels = label_array(labels, rows)
        if (labels[sources] == labels[sinks]).any():
            raise InfeasibleError("a pair is not separated")
        return w[labels[u] != labels[v]].sum()

    merged = np.arange(count)
    least = max(flow(merged, *pair) for pair in pairs)
    merged[sources], merged[sinks] = sources[0], sinks[0]
    degrees = np.bincount(np.append(u, v), np.tile(w, 2))
    isolating = np.minimum(degrees[sources], degrees[sinks]).sum()
    return Instance(rows, least, flow(merged, sources[0], sinks[0]), worth, isolating, {"pairs": pairs})


def _blocks(random, bridges):
    """Two dense blocks, and some edges between them. Numbers alternate between the blocks."""
    u, v = np.triu_indices(2 * _BLOCK, 1)
    across = (u + v) % 2 == 1
    listed = ~across & (random.random(len(u)) < 0.8)
    listed[random.choice(np.flatnonzero(across), bridges, replace=False)] = True
    return u[listed], v[listed]


def heavy_tails(random, pairs=1):
    u, v = _blocks(random, 50)
    return _instance(random, u, v, heavy_tailed(random, len(u)), [(2 * i, 2 * i + 1) for i in range(pairs)])


def hidden_bridge(random):
    """One bridge in forty outweighs a vertex's edges, so the blocks only seem easy to part."""
    u, v = _blocks(random, 40)
    w = np.ones(len(u), np.int64)
    w[np.flatnonzero((u + v) % 2)[20]] = 2 * _BLOCK
    return _instance(random, u, v, w, [(0, 1)])


def repeats(random):
    u, v = _blocks(random, 40)
    times = 1 + skewed(random, 100, len(u), 100)
    return _instance(random, u.repeat(times), v.repeat(times), np.ones(times.sum(), np.int64), [(0, 1)])


def ties(random):
    u, v = _blocks(random, 40)
    return _instance(random, u, v, np.ones(len(u), np.int64), [(0, 1), (2, 3), (4, 5)])


def hubs(random):
    u, v = skewed(random, 20, 9000, 2), 20 + random.integers(3000, size=9000)
    return _instance(random, u, v, heavy_tailed(random, len(u)), [(0, 1)])


FAMILIES = {
    "heavy tails": heavy_tails,
    "many pairs": lambda random: heavy_tails(random, pairs=12),
    "hidden bridge": hidden_bridge,
    "repeats": repeats,
    "hubs": hubs,
    "ties": ties,
    "sorted": lambda random: in_order(heavy_tails(random)),
    "text names": lambda random: with_uuids(random, hubs(random)),
}
