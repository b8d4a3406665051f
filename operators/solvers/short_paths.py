"""The oracle's first half: grow a ball around each end of a pair, and if they meet, return the path."""

import numpy as np

from cutstream.operators.solvers.heap import drop_least, push
from cutstream.operators.solvers.network import Network
from cutstream.operators.solvers.paths import Paths, send
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel

_STEP_WORK = 10_000_000  # links visited between looks at the clock
_STEP_EDGES = 1 << 20


class ShortPaths:
    """Finds the paths that are shorter than 1, a bounded step at a time."""

    def __init__(self, network: Network, capacities: Floats) -> None:
        self._network, self._capacities = network, capacities
        vertices, links = network.vertices, 2 * len(capacities) + 1
        self._balls = (
            np.full((2, vertices), np.inf),
            np.empty((2, vertices), np.int64),
            np.empty((2, links)),
            np.empty((2, links), np.int64),
            np.empty(2 * vertices, np.int64),
        )
        self.work = 0
        self.distances = np.zeros(len(network.sources))
        """Each pair's distance when it was last searched, or 1 if that is less."""

    def step(self, first: int, lengths: Floats, tries: int) -> tuple[int, Paths]:
        """Send flow over up to `tries` paths for each pair from `first` on; with 0, only measure.

        Returns the pair to go on from, and the paths.
        """
        network, size = self._network, _STEP_EDGES + self._network.vertices
        starts, edges, flows = np.zeros(size + 1, np.int64), np.empty(size, np.int64), np.empty(size)
        pairs = network.sources[first:], network.sinks[first:], self.distances[first:]
        graph = (*network.links, network.tails ^ network.heads, lengths)
        done, found, work = _step(graph, self._capacities, self._balls, *pairs, tries, starts, edges, flows)
        self.work += work
        return first + done, Paths(starts[: found + 1], edges[: starts[found]], flows[:found])


_Graph = tuple[Ints, Array, Ints, Ints, Floats]
_Balls = tuple[Floats, Ints, Floats, Ints, Ints]


@kernel
def _step(
    graph: _Graph,
    capacities: Floats,
    balls: _Balls,
    sources: Ints,
    sinks: Ints,
    distances: Floats,
    tries: int,
    starts: Ints,
    edges: Ints,
    flows: Floats,
) -> tuple[int, int, int]:
    found = work = 0
    for pair in range(len(sources)):
        for _ in range(max(tries, 1)):
            if work > _STEP_WORK or starts[found] > _STEP_EDGES:
                return max(pair, 1), found, work
            path = edges[starts[found] :]
            distances[pair], size, visited = _shortest(graph, balls, sources[pair], sinks[pair], path)
            work += visited
            if not tries or distances[pair] > 0.999:
                break
            flows[found] = send(path[:size], 0.0, capacities, graph[4])
            starts[found + 1] = starts[found] + size
            found += 1
            if distances[pair] > 0.9:
                break
    return len(sources), found, work


@kernel
def _shortest(graph: _Graph, balls: _Balls, source: int, sink: int, path: Ints) -> tuple[float, int, int]:
    """Dijkstra's search from both ends, up to length 1. Returns the length, the edge count and the work."""
    starts, neighbours, edges, both_ends, lengths = graph
    reach, came_by, keys, items, touched = balls
    sizes, work = np.ones(2, np.int64), np.ones(2, np.int64)
    for side, end in enumerate((source, sink)):
        reach[side, end], keys[side, 0], items[side, 0], touched[side] = 0.0, 0.0, end, end
    best, middle, count = 1.0, -1, 2
    while sizes[0] and sizes[1] and keys[0, 0] + keys[1, 0] < best:
        # Counting the next vertex's links too keeps a hub from being opened while the other ball is cheap.
        ahead = starts[items[0, 0] + 1] - starts[items[0, 0]] - starts[items[1, 0] + 1] + starts[items[1, 0]]
        side = 1 if work[0] + ahead > work[1] else 0
        ours, heap_keys, heap_items = reach[side], keys[side], items[side]
        radius, here = heap_keys[0], heap_items[0]
        size = drop_least(heap_keys, heap_items, sizes[side])
        if radius == ours[here]:
            work[side] += 8 + starts[here + 1] - starts[here]
            for at in range(starts[here], starts[here + 1]):
                there, distance = neighbours[at], radius + lengths[edges[at]]
                if distance < ours[there] and distance < best:
                    if ours[there] == np.inf:
                        touched[count] = there
                        count += 1
                    ours[there], came_by[side, there] = distance, edges[at]
                    if distance + reach[1 - side, there] < best:
                        best, middle = distance + reach[1 - side, there], there
                    if distance + keys[1 - side, 0] < best:
                        size = push(heap_keys, heap_items, size, distance, there)
        sizes[side] = size
    size = 0
    for side, end in enumerate((source, sink)):
        here = middle
        while here >= 0 and here != end:
            path[size] = came_by[side, here]
            here ^= both_ends[path[size]]
            size += 1
    for at in range(count):
        reach[0, touched[at]] = reach[1, touched[at]] = np.inf
    return best, size, work[0] + work[1]
