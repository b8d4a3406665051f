"""The best spins of small parts, by Russian doll search (Verfaillie, Lemaître and Schiex).

It solves the last vertex, then the last two, and so on. Each optimum bounds the branches of the next search.
"""

import numpy as np

from cutstream.operators.cuts.problem import SpinProblem
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.solving import in_parallel, out_of_time
from cutstream.pipeline.kernels.compiling import kernel

MOST_VERTICES = 48

_BRANCHES = 1 << 26  # for all the parts together, or about half a second
_BRANCHES_EACH = (1 << 13, 1 << 23)  # The most is enough for any part of 22 vertices.


def solve_small(core: SpinProblem, bounds: Ints) -> Array:
    """Optimal spins in each part that is small and easy enough, and 0 in the others. Parts come by size."""
    spins = np.zeros(core.vertices, np.int8)
    count = int(np.searchsorted(np.diff(bounds), MOST_VERTICES, side="right"))
    if not count or core.ceiling >= 1 << 63:
        return spins
    branches = int(np.clip(_BRANCHES // count, *_BRANCHES_EACH))
    at_once = _BRANCHES_EACH[1] // branches

    def solve(first: int) -> None:
        if not first or not out_of_time():
            _solve_each(
                *core.edges, core.fields, bounds[first : min(first + at_once, count) + 1], branches, spins
            )

    in_parallel(solve, range(0, count, at_once))
    return spins


@kernel
def _solve_each(
    starts: Ints, neighbours: Array, weights: Ints, fields: Ints, bounds: Ints, branches: int, spins: Array
) -> None:
    for part in range(len(bounds) - 1):
        offset, size = bounds[part], bounds[part + 1] - bounds[part]
        matrix = np.zeros((size, size), np.int64)
        for vertex in range(size):
            for at in range(starts[offset + vertex], starts[offset + vertex + 1]):
                matrix[vertex, neighbours[at] - offset] = weights[at]
        dolls, best, left = np.zeros(size + 1, np.int64), np.zeros(size, np.int8), branches
        pulls = np.zeros((size + 1, size), np.int64)
        for first in range(size - 1, -1, -1):
            dolls[first], left = _search(matrix, pulls, dolls, first, best, left)
        biased = False
        for vertex in range(size):
            pulls[0, vertex] = fields[offset + vertex]
            biased |= pulls[0, vertex] != 0
        if biased:
            _, left = _search(matrix, pulls, dolls, 0, best, left)
        for vertex in range(size if left > 0 else 0):
            spins[offset + vertex] = best[vertex]


@kernel
def _search(matrix: Ints, pulls: Ints, dolls: Ints, first: int, best: Array, left: int) -> tuple[int, int]:
    """The best value of the vertices from `first` on, whose fields are pulls[first]; and the branches left.

    dolls[k] is the most that the edges among the vertices from k on can add.
    """
    size = len(matrix)
    values, tried, spins = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int8), np.zeros(size, np.int8)
    symmetric = True
    for vertex in range(first, size):
        symmetric &= pulls[first, vertex] == 0
    record, depth = dolls[first + 1] - 1, first
    while depth >= first and left > 0:
        if tried[depth] == (1 if symmetric and depth == first else 2):
            depth -= 1
            continue
        spin = 1 if (pulls[depth, depth] >= 0) == (tried[depth] == 0) else -1
        spins[depth], left = spin, left - 1
        tried[depth] += 1
        values[depth + 1] = values[depth] + spin * pulls[depth, depth]
        hope = values[depth + 1] + dolls[depth + 1]
        for later in range(np.uint64(depth + 1), np.uint64(size)):
            pull = pulls[np.uint64(depth), later] - spin * matrix[np.uint64(depth), later]
            pulls[np.uint64(depth + 1), later] = pull
            hope += abs(pull)
        if hope > record and depth + 1 == size:
            record = hope
            for vertex in range(first, size):
                best[vertex] = spins[vertex]
        elif hope > record:
            depth += 1
            tried[depth] = 0
    return record, left
