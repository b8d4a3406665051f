"""The best spins that can be found for a problem that is too large to solve, and a limit on better ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from operator import itemgetter
from typing import Any

import numpy as np

from cutstream.operators.cuts.keeping import price_of_a_move, recombined
from cutstream.operators.cuts.odd_cycles import least_unsatisfied
from cutstream.operators.cuts.problem import SpinProblem
from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers import sdp
from cutstream.operators.solvers.spins import anneal
from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.core.solving import in_parallel, in_time, out_of_time
from cutstream.pipeline.kernels.hashing import salt

_RUNS = 4
_ROUNDINGS = 4
_FIRST_SWEEPS = 8
_GROWTH = 4
_SMALL_GAIN = 1e-3  # Gains fall severalfold with each round, so the next would not be worth its time.
_WORK = (5e8, 4e9)  # vertices and edge ends that the last round visits
_SWEEPS_PER_VERTEX = 30
_SURE_SWEEPS = 128
_SPARSE_DEGREE = 8


@dataclass(frozen=True)
class Solved:
    spins: Array
    gap: int
    """No spins have a value that is higher by more than this."""
    certain: bool
    """Whether that is proved, or fails with probability `eigenvalues.RISK`."""


@dataclass(frozen=True)
class Search:
    problem: SpinProblem
    seed: int
    effort: float
    """This problem's part of the work of a whole run."""
    keep: bool
    """Whether the start is an earlier solution, so that a move must be worth its price."""
    prove: bool

    def run(self, start: Array) -> Solved:
        """From some spins, with 0 for those unknown."""
        problem = self.problem
        spins = problem.descend(problem.completed(start))
        for other in (problem.completed(np.zeros_like(spins)), np.ones_like(spins)):
            spins = self._better(spins, problem.descend(other))
        if problem.value(spins) == problem.ceiling or out_of_time():
            return Solved(spins, problem.ceiling - problem.value(spins), certain=True)
        graph = problem.without_fields()
        vectors = sdp.relax(graph, salt(self.seed, "cut vectors"), self.effort)
        for rounded in in_time(sdp.roundings(vectors, _ROUNDINGS, salt(self.seed, "cut rounding"))):
            spins = self._better(spins, problem.descend(rounded[: len(spins)] * rounded[-1]))
        if not self.prove:
            spins, limit, certain = self._anneal(spins), problem.ceiling, True
        elif len(graph.weights) <= _SPARSE_DEGREE * graph.vertices:
            spins = self._anneal(spins)
            relaxed = sdp.value(graph, vectors)  # The dual can be no lower than this.
            extended = np.append(spins, np.int8(1))[: graph.vertices]
            lost = least_unsatisfied(graph, extended, to_beat=(problem.ceiling - relaxed) / 2)
            limit, certain = problem.ceiling - 2 * lost, True
            if relaxed < limit:
                limit, certain = min((limit, certain), self._dual_limit(graph, vectors), key=itemgetter(0))
        else:
            tasks: list[Callable[[], Any]] = [
                partial(self._anneal, spins),
                partial(self._dual_limit, graph, vectors),
            ]
            spins, (limit, certain) = in_parallel(lambda task: task(), tasks)
        return Solved(spins, limit - problem.value(spins), certain)

    def _anneal(self, spins: Array) -> Array:
        """Rounds of ever longer runs, until one gains little."""
        problem, sweeps = self.problem, _FIRST_SWEEPS
        cheap, most = (self.effort * work / (_RUNS * problem.size) for work in _WORK)
        net_weight = int(problem.graph.weights.sum()) // 2
        cheap = min(cheap, _SWEEPS_PER_VERTEX * problem.vertices)
        while sweeps <= max(most, _SURE_SWEEPS) and not out_of_time():
            before = problem.value(spins)
            salts = [salt(self.seed, f"cut annealing {sweeps} {run}") for run in range(_RUNS)]
            runs = in_parallel(partial(anneal, problem.graph, problem.fields, spins, sweeps), salts)
            spins = reduce(self._better, runs, spins)
            # Runs that end well below the best were too short to show what annealing can reach.
            value, typical = problem.value(spins), sum(map(problem.value, runs)) / _RUNS
            sweeps *= _GROWTH
            if sweeps > cheap and value - min(before, typical) < _SMALL_GAIN * abs(value + net_weight):
                break
        return spins

    def _better(self, spins: Array, offered: Array) -> Array:
        price = self.keep * price_of_a_move(self.problem.ceiling, self.problem.vertices)
        return recombined(self.problem, spins, offered, price)

    def _dual_limit(self, graph: Adjacency, vectors: Array) -> tuple[int, bool]:
        if out_of_time():
            return self.problem.ceiling, True
        dual = sdp.dual_bound(graph, vectors, salt(self.seed, "cut dual"))
        if dual.upper >= self.problem.ceiling:
            return self.problem.ceiling, True
        return math.floor(dual.upper), dual.certain
