"""Finding cycles to pack. `room` is what is left of positive edges, and `demands` of negative ones."""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.kernels.compiling import kernel

WORK, _SEARCHES = range(2)
"""`counts` carries from call to call the edge ends that may yet be visited, and the searches made."""

_BEGIN, _END, _EDGES = range(3)  # A frontier is a span of its side's queue, and has a count of edges.


@kernel
def pack_short_cycles(
    starts: Ints,
    neighbours: Array,
    edges: Ints,
    room: Ints,
    tails: Ints,
    heads: Ints,
    demands: Ints,
    longest: int,
    links: Ints,
    counts: Ints,
) -> int:
    """Over paths of two edges, or of three. Equal tails are side by side, so a hub's edges are listed once.

    `links` has each vertex's edge to the present tail, and is −1 everywhere between calls.
    """
    packed, cycle = 0, 0
    while cycle < len(demands) and counts[WORK] > 0:
        tail, open_links = tails[cycle], 0
        for at in range(starts[tail], starts[tail + 1]):
            if room[edges[at]]:
                links[neighbours[at]] = edges[at]
                open_links += 1
        while cycle < len(demands) and tails[cycle] == tail:
            head = heads[cycle]
            for at in range(starts[head], starts[head + 1]):
                if not demands[cycle] or not open_links or counts[WORK] <= 0:
                    break
                first, middle = edges[at], neighbours[at]
                if not room[first]:
                    continue
                begin, end = (at, at + 1) if longest == 2 else (starts[middle], starts[middle + 1])
                counts[WORK] -= end - begin
                for onward in range(np.uint64(begin), np.uint64(end)):
                    last = links[np.uint64(neighbours[onward])]
                    if last < 0 or not room[edges[onward]]:
                        continue
                    value = min(demands[cycle], room[first], room[edges[onward]], room[last])
                    room[first] -= value
                    room[edges[onward]] -= value * (longest == 3)
                    room[last] -= value
                    demands[cycle] -= value
                    packed += value
                    if not room[last]:
                        links[neighbours[onward]] = -1
                        open_links -= 1
                    if not demands[cycle] or not room[first]:
                        break
            cycle += 1
        for at in range(starts[tail], starts[tail + 1]):
            links[neighbours[at]] = -1
    return packed


@kernel
def pack_cycles(
    starts: Ints,
    neighbours: Array,
    edges: Ints,
    room: Ints,
    tails: Ints,
    heads: Ints,
    demands: Ints,
    seen: Ints,
    came_from: Ints,
    queues: Ints,
    counts: Ints,
) -> int:
    """Route each negative edge's weight over shortest positive paths, searching from both of its ends."""
    fronts, packed, work, search = np.empty((2, 3), np.int64), 0, counts[WORK], counts[_SEARCHES]
    for cycle in range(len(demands)):
        while demands[cycle] and work > 0:
            search += 2
            for side, end in enumerate((tails[cycle], heads[cycle])):
                queues[side, 0], seen[end], came_from[end, 0] = end, search + side, -1
                fronts[side, _BEGIN], fronts[side, _END] = 0, 1
                fronts[side, _EDGES] = starts[end + 1] - starts[end]
            here, there, link = -1, -1, -1
            while True:
                side = 0 if fronts[0, _EDGES] <= fronts[1, _EDGES] else 1
                if fronts[side, _BEGIN] == fronts[side, _END]:
                    demands[cycle] = 0  # Its ends are cut apart for good.
                    break
                work -= fronts[side, _EDGES] + 1
                here, at = _advance(
                    starts,
                    neighbours,
                    edges,
                    room,
                    seen,
                    came_from,
                    queues,
                    fronts,
                    side,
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
    counts[WORK], counts[_SEARCHES] = work, search
    return packed


@kernel
def _advance(
    starts: Ints,
    neighbours: Array,
    edges: Ints,
    room: Ints,
    seen: Ints,
    came_from: Ints,
    queues: Ints,
    fronts: Ints,
    side: int,
    mark: int,
) -> tuple[int, int]:
    """Move one side's frontier on by an edge. Returns the vertex and edge where it met the other, or −1."""
    begin, end, reach = fronts[side, _BEGIN], fronts[side, _END], 0
    last = np.uint64(end)
    for place in range(begin, end):
        here = queues[side, place]
        for at in range(np.uint64(starts[here]), np.uint64(starts[here + 1])):
            there = np.uint64(neighbours[at])
            if seen[there] == mark or room[np.uint64(edges[at])] == 0:
                continue
            if seen[there] == mark ^ 1:
                return here, np.int64(at)  # type: ignore[return-value]
            seen[there], came_from[there, 0], came_from[there, 1] = mark, here, edges[at]
            queues[side, last], last = there, last + np.uint64(1)
            reach += starts[there + np.uint64(1)] - starts[there]
    fronts[side, _BEGIN], fronts[side, _END], fronts[side, _EDGES] = end, last, reach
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
def pack_open_triangles(
    starts: Ints, neighbours: Array, edges: Ints, room: Ints, barred: Ints, first: int, end: int, counts: Ints
) -> int:
    """Disjoint triangles of two matches and a mismatch. A mismatch is only ever used from its lower end."""
    packed, work = 0, counts[WORK]
    for vertex in range(first, end):
        for at in range(starts[vertex], starts[vertex + 1]):
            barred[neighbours[at]] = vertex
        for at in range(starts[vertex], starts[vertex + 1]):
            middle = neighbours[at]
            if room[edges[at]] == 0 or work <= 0:
                continue
            for onward in range(starts[middle], starts[middle + 1]):
                far = neighbours[onward]
                work -= 1
                if far > vertex and barred[far] != vertex and room[edges[onward]]:
                    room[edges[at]], room[edges[onward]], barred[far] = 0, 0, vertex
                    packed += 1
                    break
    counts[WORK] = work
    return packed
