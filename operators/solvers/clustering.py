"""Correlation clustering of a graph in memory, by multilevel local search.

Each round anneals the vertices' labels, then moves ever larger pieces of clusters, and then crosses the
result with the best so far: vertices that both keep together become one, and that small graph is solved.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.moves import grow_pieces, move_vertices
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.solving import in_time, stretches

_WORK = 6e8  # vertices and edge ends that annealing visits
_ROUNDS = (2, 12)
_SWEEPS = (10, 150)
_COLD = np.empty(0)


@dataclass(frozen=True)
class Attraction:
    """Maximise the weight inside clusters, less `repulsion` for each pair of vertices in one cluster."""

    tails: Ints
    heads: Ints
    weights: Floats
    sizes: Floats
    """How many vertices each one stands for."""
    repulsion: float = 0.0
    cap: int = 0
    """The most clusters allowed, or 0 for any number."""

    @cached_property
    def arrays(self) -> tuple[Ints, Array, Floats, Floats, float]:
        graph = Adjacency.of(len(self.sizes), self.tails, self.heads, self.weights)
        return graph.starts, graph.neighbours, graph.weights, self.sizes, self.repulsion

    def value(self, labels: Ints) -> float:
        inside = self.weights[labels[self.tails] == labels[self.heads]].sum()
        return float(inside - self.repulsion * np.square(np.bincount(labels, self.sizes)).sum() / 2)

    def contract(self, pieces: Ints) -> "Attraction":
        tails, heads = pieces[self.tails], pieces[self.heads]
        between, sizes = tails != heads, np.bincount(pieces, self.sizes).astype(np.float64)
        graph = Adjacency.of(len(sizes), tails[between], heads[between], self.weights[between])
        tails = np.repeat(np.arange(len(sizes)), np.diff(graph.starts))
        once = (tails < graph.neighbours) & (graph.weights != 0)
        heads = graph.neighbours[once].astype(np.int64)
        return replace(self, tails=tails[once], heads=heads, weights=graph.weights[once], sizes=sizes)

    def move(self, labels: Ints, temperatures: Floats = _COLD, salt: int = 0) -> Ints:
        moved, draws = renumber(labels).astype(np.int32), 0
        for stretch in stretches(len(temperatures), len(moved) * (8 + self.cap) + 2 * len(self.weights)):
            draws = move_vertices(*self.arrays, moved, self.cap, temperatures[stretch], salt, draws)
        move_vertices(*self.arrays, moved, self.cap, _COLD, salt, draws)
        return moved.astype(np.int64)


def renumber(labels: Array) -> Ints:
    """The same clusters, numbered from 0 without gaps. Labels must be small and not negative."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def best_clustering(problem: Attraction, salt: int, start: Ints | None = None, effort: float = 1) -> Ints:
    """A good clustering, no worse than `start`. The graph's size sets the work, unless time runs out."""
    vertices = len(problem.sizes)
    if not len(problem.weights):
        return np.arange(vertices) % (problem.cap or max(vertices, 1))
    random = np.random.default_rng(salt % 2**64)
    if start is None and problem.cap:
        start = _under_cap(problem, salt, effort / 4)
    sweeps = effort * _WORK / (vertices * (8 + problem.cap) + 2 * len(problem.weights))
    rounds = int(np.clip(sweeps / _SWEEPS[1], *_ROUNDS))
    temperatures = _temperatures(problem, int(np.clip(sweeps / rounds, *_SWEEPS)))
    best = improve(problem, np.arange(vertices) if start is None else start, random)
    for round_ in in_time(range(rounds), at_least=0):
        # Every other round starts hotter, to leave a basin that a dense graph would otherwise stay in.
        schedule = temperatures[round_ % 2]
        rival = improve(problem, problem.move(best, schedule, int(random.integers(2**62))), random)
        worse, better = sorted((rival, best), key=problem.value)
        best = _cross(problem, better, worse, random)
    return renumber(best)


def _under_cap(problem: Attraction, salt: int, effort: float) -> Ints:
    """Cluster without the cap, and then group those clusters under it."""
    labels = best_clustering(replace(problem, cap=0), salt, effort=effort)
    if labels.max() < problem.cap:
        return labels
    coarse = problem.contract(labels)
    by_size = np.argsort(np.argsort(-coarse.sizes, kind="stable"))
    return best_clustering(coarse, salt, np.minimum(by_size, problem.cap - 1), effort / 4)[labels]


def improve(problem: Attraction, labels: Ints, random: np.random.Generator) -> Ints:
    """Move vertices, then pieces of clusters, then pieces of pieces. It never makes a clustering worse."""
    labels = problem.move(labels)
    pieces = renumber(grow_pieces(*problem.arrays, labels, random.permutation(len(labels))))
    if pieces.max() + 1 > 0.95 * len(labels):
        pieces = renumber(labels)  # Whole clusters may still gain by merging.
    if pieces.max() + 1 == len(labels):
        return labels
    return _improve_pieces(problem, labels, pieces, random)


def _improve_pieces(problem: Attraction, labels: Ints, pieces: Ints, random: np.random.Generator) -> Ints:
    coarse = np.empty(pieces.max() + 1, np.int64)
    coarse[pieces] = labels
    return problem.move(improve(problem.contract(pieces), coarse, random)[pieces])


def _cross(problem: Attraction, better: Ints, worse: Ints, random: np.random.Generator) -> Ints:
    """Contract each connected set on which two clusterings agree, and improve the better one from there."""
    from scipy.sparse import coo_array, csgraph

    tails, heads, both = problem.tails, problem.heads, better * (worse.max() + 1) + worse
    agreed = (both[tails] == both[heads]) & (problem.weights > 0)
    links = coo_array((problem.weights[agreed], (tails[agreed], heads[agreed])), (len(both), len(both)))
    pieces = csgraph.connected_components(links, directed=False)[1].astype(np.int64)
    return _improve_pieces(problem, better, pieces, random)


def _temperatures(problem: Attraction, sweeps: int) -> tuple[Floats, Floats]:
    """Two schedules: from about one typical edge, and from about a vertex's random pull."""
    sizes = np.abs(problem.weights)
    edge, pull = float(np.median(sizes)), math.sqrt(float(np.square(sizes).sum()) / len(problem.sizes))
    cold = 0.12 * float(np.quantile(sizes, 0.1))
    return np.geomspace(0.6 * edge, cold, sweeps), np.geomspace(max(0.6 * edge, 0.6 * pull), cold, sweeps)
