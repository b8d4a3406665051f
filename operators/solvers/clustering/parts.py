"""Splitting a graph into its independent parts, and giving each the work that it needs."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cutstream.operators.solvers.clustering.attraction import Attraction
from cutstream.operators.solvers.clustering.exact import solve_easy_parts
from cutstream.operators.solvers.clustering.level import Level
from cutstream.operators.solvers.clustering.search import search
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.core.solving import in_parallel, out_of_time

_BUNDLE_ENDS = 1 << 17  # Parts are solved in bundles that stay in the cache and outweigh Python's overhead.
_FULL_EFFORT_ENDS = 2e6  # A larger graph gets less effort for each edge,
_LEAST_EFFORT = 0.25  # down to this.


@dataclass(frozen=True)
class Solved:
    labels: Ints
    """From 0, without gaps."""
    proved: Bools
    """For each vertex, whether no clustering of its part is better."""


def best_clustering(problem: Attraction, salt: int, start: Ints | None = None, effort: float = 1) -> Ints:
    """The labels of `solve_parts`."""
    return solve_parts(problem, salt, start, effort).labels


def solve_parts(problem: Attraction, salt: int, start: Ints | None = None, effort: float = 1) -> Solved:
    """A good clustering. In each part it is no worse than `start`, one cluster, or one for each vertex.

    It keeps to `start` wherever a change gains nothing. Positive edges connect each cluster, unless the cap
    leaves no room for that. The graph's size sets the work, unless time runs out.
    """
    if not len(problem.sizes):
        return Solved(np.empty(0, np.int64), np.empty(0, np.bool_))
    if problem.cap:
        return _under_cap(problem, salt, start, effort)
    parts = problem.parts()
    order, places = np.argsort(parts, kind="stable"), np.empty(len(parts), np.int64)
    places[order] = np.arange(len(order))
    inside = problem.take(parts[problem.tails] == parts[problem.heads])
    inside = replace(
        inside, tails=places[inside.tails], heads=places[inside.heads], sizes=inside.sizes[order]
    )
    level = inside.level(parts[order])
    del inside
    solved = _solve(level, salt, None if start is None else level.pieces(start[order]), effort)
    return Solved(level.pieces(solved.labels)[places], solved.proved[places])


def _solve(level: Level, salt: int, start: Ints | None, effort: float) -> Solved:
    """For a level whose parts lie side by side."""

    def solve_easy(span: slice) -> Bools:
        bundle = level.span(span.start, span.stop)
        if span.start and out_of_time():
            return np.zeros(len(bundle), np.bool_)
        bounds, found = np.append(0, np.cumsum(np.bincount(bundle.parts))), labels[span] - span.start
        solved = solve_easy_parts(*bundle.arrays, level.cap, bounds, found, start is not None)
        labels[span] = found + span.start
        return solved[bundle.parts]

    def solve_hard(span: slice) -> Ints:
        begun = None if start is None else renumber(begin[span] - begin[span].min())
        found = search(hard.span(span.start, span.stop), salt + span.start, begun, effort)
        return found + len(level) + span.start

    labels = np.arange(len(level)) if start is None else _first_members(start)
    proved = np.concatenate(in_parallel(solve_easy, _bundles(level)))
    if not proved.all():
        hard, begin = level.take(~proved), labels[~proved]
        effort *= float(
            np.clip(_FULL_EFFORT_ENDS / (len(hard.weights) + len(hard) * hard.cap + 1), _LEAST_EFFORT, 1)
        )
        labels[~proved] = np.concatenate(in_parallel(solve_hard, _bundles(hard)))
    return Solved(renumber(labels), proved)


def _first_members(labels: Ints) -> Ints:
    """Name each cluster by its first vertex, so that parts keep to their own range of labels."""
    firsts = np.full(labels.max() + 1, len(labels))
    np.minimum.at(firsts, labels, np.arange(len(labels)))
    return firsts[labels]


def _bundles(level: Level) -> list[slice]:
    firsts = np.flatnonzero(np.diff(level.parts, prepend=-1))
    begun = firsts[np.diff(level.starts[firsts] // _BUNDLE_ENDS, prepend=-1) > 0]
    return [slice(*span) for span in pairwise([*begun.tolist(), len(level)])]


def _under_cap(problem: Attraction, salt: int, start: Ints | None, effort: float) -> Solved:
    """Cluster without the cap, and if that makes too many clusters, group them and go on from there."""
    free = solve_parts(replace(problem, cap=0), salt, start, effort / 2)
    if free.labels.max() < problem.cap:
        return free
    level = problem.level()
    coarse = level.contract(free.labels)
    by_size = np.minimum(np.argsort(np.argsort(-coarse.sizes, kind="stable")), problem.cap - 1)
    grouped = _solve(coarse, salt, by_size, effort / 4).labels[free.labels]
    if start is not None and (start := renumber(start)).max() < problem.cap:
        grouped = level.better(start, grouped)
    if level.values(grouped)[0] >= level.values(free.labels)[0]:  # The cap costs nothing.
        return Solved(grouped, np.full(len(grouped), free.proved.all()))
    solved = _solve(level, salt, grouped, effort)
    pieces = level.pieces(solved.labels)
    return replace(solved, labels=pieces) if pieces.max() < problem.cap else solved
