"""Local search for the parts that are too large to solve exactly.

Quick restarts and rounds of annealing make rival clusterings, for as long as that gains. They are recombined:
vertices that all of them keep together become one, and that small graph gets the thorough search.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from cutstream.operators.solvers.clustering.level import Level, of_pieces
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.core.solving import in_parallel, in_time, out_of_time

# A majority that forms first swallows a hostile minority one vertex at a time, and no small move frees it.
# Restarts that overrate the negative edges by these factors let the minority form too.
_WARINESS = (1.5, 3.0, 1.0)
_SWEEPS = 24  # of the first round, at full effort. Each round has twice as many as the one before.
_SMALL_ENDS = 20_000  # A graph with fewer edge ends costs so little that it gets more sweeps.
_ROUNDS = 4
_WORTHWHILE = 1e-3  # the share of the disagreements that a round must remove, for another to follow
_MIXER = 0x2545F4914F6CDD1D  # Makes one code of a vertex's labels, modulo 2^64.
_LOYALTY = 1e-6  # the share of each weight that breaks ties in favour of the start


def search(level: Level, salt: int, start: Ints | None, effort: float) -> Ints:
    """In each part, a clustering that is no worse than `start` or the trivial ones."""
    random = np.random.default_rng(salt % 2**64)
    if start is not None:
        together = np.repeat(start, np.diff(level.starts)) == start[level.neighbours]
        bonus = np.where(together, _LOYALTY, -_LOYALTY) * np.abs(level.weights)
        level = replace(level, weights=level.weights + bonus)
    trivial = level.parts if level.cap else level.better(np.arange(len(level)), level.parts)
    best = trivial if start is None else level.better(start, trivial)
    sweeps = effort * _SWEEPS * float(np.clip(_SMALL_ENDS / (len(level.weights) + 1), 1, 8))

    def annealings(labels: Ints, sweeps: float) -> list[Callable[[], Ints]]:
        salt = int(random.integers(2**62))
        return [partial(level.move, labels, each, salt) for each in _temperatures(level, math.ceil(sweeps))]

    # One restart and a cool annealing come first, since they give the most where time is short.
    first = _restart(level, _WARINESS[0], random)
    rivals = [first] if start is None else [level.move(best), first]
    cool, _ = annealings(reduce(level.better, rivals), sweeps)
    best = level.better(best, _recombine(level, rivals if level.must_stop() else [*rivals, cool()], random))

    ideal = _without_disagreements(level)
    cost = ideal - level.values(best).sum()
    for round_ in in_time(range(min(math.ceil(effort * _ROUNDS), _ROUNDS)), at_least=0):
        tasks = annealings(best, sweeps * 2**round_)
        if not round_:
            others = _WARINESS[1 : math.ceil(effort * len(_WARINESS))]
            tasks[:1] = [partial(_restart, level, wariness, random.spawn(1)[0]) for wariness in others]
        found = in_parallel(lambda task: None if out_of_time() else task(), tasks)
        best = _recombine(level, [best, *(labels for labels in found if labels is not None)], random)
        before, cost = cost, ideal - level.values(best).sum()
        if before - cost <= _WORTHWHILE * cost:
            break
    return best


def _restart(level: Level, wariness: float, random: np.random.Generator) -> Ints:
    """Move vertices and merge clusters, from nothing."""
    weights = np.where(level.weights < 0, wariness * level.weights, level.weights)
    wary = replace(level, weights=weights, repulsion=level.repulsion * wariness**0.25)
    labels = random.integers(level.cap, size=len(level)) if level.cap else np.arange(len(level))
    labels = wary.move(labels, salt=int(random.integers(2**62)))
    merged = wary.contract(labels).improve(np.arange(labels.max() + 1), random)
    return level.move(merged[labels])


def _recombine(level: Level, rivals: Sequence[Ints], random: np.random.Generator) -> Ints:
    """In each part, at least as good as all of the rivals, and the first of them if nothing is better."""
    pieces = level.pieces(reduce(lambda code, rival: code * _MIXER + rival, rivals))
    coarse = level.contract(pieces)
    best, *others = (renumber(of_pieces(rival, pieces)) for rival in rivals)
    for labels in (best, *others):
        best = coarse.better(best, labels if coarse.must_stop() else coarse.improve(labels, random))
    return level.move(best[pieces])


def _without_disagreements(level: Level) -> float:
    """What a clustering would earn if it could agree with every pair."""
    gains = level.weights
    if level.repulsion:
        pairs = np.repeat(level.sizes, np.diff(level.starts)) * level.sizes[level.neighbours]
        gains = gains - level.repulsion * pairs
    return float(np.maximum(gains, 0).sum() - level.repulsion * np.square(level.sizes).sum()) / 2


def _temperatures(level: Level, sweeps: int) -> list[Floats]:
    """Two schedules: from about one typical edge, and from about a vertex's random pull."""
    weights = level.weights[:: 1 + len(level.weights) // 10_000]
    weights = weights[weights > 0] if (weights > 0).any() else weights  # A negative one may be a hard rule.
    light, edge = np.quantile(np.abs(weights[weights != 0]) if weights.any() else 1.0, (0.1, 0.5))
    pull = edge * math.sqrt(max(len(level.weights) / len(level) / 2, 4))
    return [np.geomspace(0.6 * hot, 0.12 * light, sweeps) for hot in (edge, pull)]
