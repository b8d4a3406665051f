"""The vertices that need no search: leaves, and those whose field outweighs all of their edges."""

import numpy as np

from cutstream.operators.cuts.problem import SpinProblem, connected
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.kernels.compiling import kernel


class Peeled:
    """A problem's core, in which each connected part is a run of vertices, the smallest part first.

    The core's best spins extend to the whole problem's, and any others lose the same in both.
    """

    def __init__(self, problem: SpinProblem) -> None:
        self._fields = problem.fields.copy()
        self._steps = _peel(*problem.edges, self._fields)
        kept = np.ones(problem.vertices, np.bool_)
        kept[self._steps[:, 0]] = False
        parts = connected(*problem.edges, kept)[kept]
        sizes = np.bincount(parts)
        self.vertices = np.flatnonzero(kept)[np.lexsort([parts, sizes[parts]])]
        self.core = problem.among(self.vertices, self._fields[self.vertices])
        self.bounds = np.append(0, np.cumsum(np.sort(sizes)))
        """Part i is the core's vertices from bounds[i] up to bounds[i + 1]."""

    def extend(self, core_spins: Array) -> Array:
        spins = np.zeros(len(self._fields), np.int8)
        spins[self.vertices] = core_spins
        _unpeel(self._steps, self._fields, spins)
        return spins


@kernel
def _peel(starts: Ints, neighbours: Array, weights: Ints, fields: Ints) -> Ints:
    """Fold vertices into their neighbours' fields. Returns rows (vertex, a leaf's parent, that weight)."""
    count = len(fields)
    degrees, strengths = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for vertex in range(count):
        for at in range(starts[vertex], starts[vertex + 1]):
            degrees[vertex] += weights[at] != 0
            strengths[vertex] += abs(weights[at])
    steps, done = np.zeros((count, 3), np.int64), 0
    gone, waiting, pending, stack = (
        np.zeros(count, np.bool_),
        np.ones(count, np.bool_),
        count,
        np.arange(count),
    )
    while pending:
        pending -= 1
        vertex = stack[pending]
        waiting[vertex], field = False, fields[vertex]
        fixed = abs(field) >= strengths[vertex]
        if not fixed and degrees[vertex] > 1:
            continue
        gone[vertex], steps[done, 0] = True, vertex
        for at in range(starts[vertex], starts[vertex + 1]):
            other, weight = neighbours[at], weights[at]
            if not weight or gone[other]:
                continue
            if fixed:
                fields[other] -= weight if field > 0 else -weight
            else:  # A leaf adds |field − weight·s|, for its neighbour's spin s.
                fields[other] -= field if weight > 0 else -field
                steps[done, 1], steps[done, 2] = other, weight
            degrees[other] -= 1
            strengths[other] -= abs(weight)
            if not waiting[other]:
                waiting[other], stack[pending] = True, other
                pending += 1
        done += 1
    return steps[:done]


@kernel
def _unpeel(steps: Ints, fields: Ints, spins: Array) -> None:
    for step in range(len(steps) - 1, -1, -1):
        vertex, other, weight = steps[step, 0], steps[step, 1], steps[step, 2]
        spins[vertex] = 1 if fields[vertex] > weight * spins[other] else -1
