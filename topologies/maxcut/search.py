"""The best cut that can be found of a graph in memory, and a proof of how much better one could be."""

import math
from dataclasses import dataclass

import numpy as np

from operators.edge_list import Adjacency
from operators.solvers import sdp
from operators.solvers.eigenvalues import Bound
from operators.solvers.spins import MOST_EXACT_VERTICES, anneal, best_spins
from pipeline.arrays import Array, Ints
from pipeline.hashing import salt
from pipeline.kernel import kernel

_ANNEALING_WORK = 6e8  # vertices and edge ends visited
_SWEEPS_PER_VERTEX = 30
_LEAST_SWEEPS = 100
_ROUNDINGS = 8


@dataclass(frozen=True)
class CutProblem:
    """Edges between the vertices 0 to `vertices` − 1, with whole weights of either sign."""

    vertices: int
    tails: Ints
    heads: Ints
    weights: Ints

    def weigh(self, sides: Array) -> int:
        return int(self.weights @ (sides[self.tails] != sides[self.heads]))

    def solve(self, seed: int, hint: Array, effort: float = 1.0) -> tuple[Array, Bound]:
        """Sides that are no worse than `hint`, and an upper bound. With no effort there is no annealing."""
        graph = Adjacency.of(self.vertices, self.tails, self.heads, self.weights)
        fields = np.zeros(self.vertices, np.int64)
        if self.vertices <= MOST_EXACT_VERTICES:
            sides = best_spins(graph, fields)
            return sides, Bound(self.weigh(sides), certain=True)
        ceiling = Bound(int(graph.weights[graph.weights > 0].sum() // 2), certain=True)
        coloured = _colour(graph.starts, graph.neighbours, graph.weights)
        if self.weigh(coloured) == ceiling.value:
            return coloured, ceiling

        vectors = sdp.relax(graph, salt(seed, "maxcut vectors"))
        dual = sdp.dual_bound(graph, vectors, salt(seed, "maxcut dual"))
        upper = Bound(math.floor((int(self.weights.sum()) + dual.value) / 2), dual.certain)
        upper = min(ceiling, upper, key=lambda bound: bound.value)
        starts = [hint, coloured, *sdp.roundings(vectors, _ROUNDINGS, salt(seed, "maxcut rounding"))]
        sides = max((anneal(graph, fields, start, sweeps=0, salt=0) for start in starts), key=self.weigh)
        if effort and self.weigh(sides) < upper.value:
            affordable = _ANNEALING_WORK / (self.vertices + len(graph.weights))
            sweeps = int(max(effort * min(affordable, _SWEEPS_PER_VERTEX * self.vertices), _LEAST_SWEEPS))
            annealed = anneal(graph, fields, sides, sweeps, salt(seed, "maxcut annealing"))
            sides = max(sides, annealed, key=self.weigh)
        return sides, upper


@kernel
def _colour(starts: Ints, neighbours: Array, weights: Ints) -> Array:
    """Sides that satisfy a spanning forest, and so every edge if any sides do."""
    sides, queue = np.zeros(len(starts) - 1, np.int8), np.empty(len(starts) - 1, np.int64)
    done = queued = 0
    for root in range(len(sides)):
        if not sides[root]:
            sides[root], queue[queued] = 1, root
            queued += 1
        while done < queued:
            vertex = queue[done]
            done += 1
            for at in range(starts[vertex], starts[vertex + 1]):
                if weights[at] and not sides[neighbours[at]]:
                    sides[neighbours[at]] = -sides[vertex] if weights[at] > 0 else sides[vertex]
                    queue[queued] = neighbours[at]
                    queued += 1
    return sides
