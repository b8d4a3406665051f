"""The best cut that can be found of a graph in memory, and a proof of how much better one could be."""

import math
from functools import cached_property

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers import sdp
from cutstream.operators.solvers.eigenvalues import Bound
from cutstream.operators.solvers.spins import MOST_EXACT_VERTICES, anneal, best_spins
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.solving import in_time, out_of_time
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.maxcut.trees import find_core, spread

_ANNEALING_WORK = 1e9  # edge ends visited in one run
_VERTEX_WORK = 8
_SWEEPS_PER_VERTEX = 30
_LEAST_SWEEPS = 100
_MOST_RUNS = 4
_ROUNDINGS = 8


class CutProblem:
    """Edges between the vertices 0 to `vertices` − 1, with whole weights of either sign."""

    def __init__(self, vertices: int, tails: Ints, heads: Ints, weights: Ints, seed: int) -> None:
        self._whole, self._seed = Adjacency.of(vertices, tails, heads, weights), seed
        self._in_core = find_core(self._whole)
        kept, index = self._in_core[tails] & self._in_core[heads], np.cumsum(self._in_core) - 1
        self._tails, self._heads, self._weights = index[tails[kept]], index[heads[kept]], weights[kept]
        core = self._core = Adjacency.of(int(self._in_core.sum()), self._tails, self._heads, self._weights)
        self._fields = np.zeros(core.vertices, np.int64)
        self._ceiling = _positive_weight(core)
        self._in_trees = _positive_weight(self._whole) - self._ceiling
        small = core.vertices <= MOST_EXACT_VERTICES
        self._first = best_spins(core, self._fields) if small else spread(core, self._fields)
        self._solved = small or self._weigh(self._first) == self._ceiling

    def upper_bound(self) -> Bound:
        if self._solved:
            return Bound(self._in_trees + self._weigh(self._first), certain=True)
        dual = sdp.dual_bound(self._core, self._vectors, salt(self._seed, "maxcut dual"))
        value = math.floor((int(self._weights.sum()) + dual.value) / 2)
        return Bound(self._in_trees + min(value, self._ceiling), dual.certain or value >= self._ceiling)

    def search(self, hint: Array, effort: float = 1.0, enough: float = math.inf) -> tuple[Array, int]:
        """Sides that are no worse than `hint`, and their cut's weight. It stops early at `enough`."""
        best = self._first if self._solved else self._improve(hint[self._in_core], effort, enough)
        sides = np.zeros(self._whole.vertices, np.int8)
        sides[self._in_core] = best
        return spread(self._whole, sides), self._in_trees + self._weigh(best)

    def _improve(self, hint: Array, effort: float, enough: float) -> Array:
        core, fields = self._core, self._fields
        rounded = sdp.roundings(self._vectors, _ROUNDINGS, salt(self._seed, "maxcut rounding"))
        starts = hint, self._first, np.ones(core.vertices), *rounded
        sides = max(
            (anneal(core, fields, start, sweeps=0, salt=0) for start in in_time(starts, 4)), key=self._weigh
        )
        affordable = effort * _ANNEALING_WORK / (_VERTEX_WORK * core.vertices + len(core.weights))
        sweeps = int(max(min(affordable, effort * _SWEEPS_PER_VERTEX * core.vertices), _LEAST_SWEEPS))
        for run in range(int(np.clip(2 * affordable / sweeps - 1, 1, _MOST_RUNS))):
            if self._in_trees + self._weigh(sides) >= enough or out_of_time():
                break
            annealed = anneal(core, fields, sides, sweeps, salt(self._seed, f"maxcut annealing {run}"))
            sides = max(sides, annealed, key=self._weigh)
        return sides

    def _weigh(self, sides: Array) -> int:
        """A cut of the core."""
        return int(self._weights @ (sides[self._tails] != sides[self._heads]))

    @cached_property
    def _vectors(self) -> Array:
        return sdp.relax(self._core, salt(self._seed, "maxcut vectors"))


def _positive_weight(graph: Adjacency) -> int:
    return int(graph.weights[graph.weights > 0].sum()) // 2
