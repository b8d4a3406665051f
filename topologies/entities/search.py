"""The best entities that keep the rules, by the correlation clustering solver.

The cost is a sum over entities. So any set of whole entities is a problem of its own, and can be solved again
while the others stay as they are.
"""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.solvers.clustering import Attraction, solve_parts
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.core.solving import in_time
from cutstream.topologies.entities.pair_graph import PairGraph
from cutstream.topologies.entities.rules import linked_groups, same_source_pairs
from cutstream.topologies.entities.swaps import holds, swapped

_EFFORT = 0.3
_SMALL_PART = 32  # records. Such a part is always solved as a whole and under all its rules.
_ROUNDS = 12


@dataclass(frozen=True)
class Found:
    labels: Ints
    """Each record's entity, numbered from 0."""
    costs: Ints
    """As `PairGraph.costs` shares them out."""
    proved: Bools
    """The records of the parts in which no entities cost less."""


def best_entities(graph: PairGraph, salt: int, start: Ints | None, changed: Bools | None) -> Found:
    """Given the records that have `changed` since `start`, only the entities near those are solved."""
    search, small = _Search(graph, salt), (np.bincount(graph.parts) <= _SMALL_PART)[graph.parts]
    labels, region = np.arange(graph.records) if start is None else start, np.ones(graph.records, np.bool_)
    if changed is not None:
        region = search.around(changed | (small & graph.parts_with(changed)), labels)
    if graph.one_per_source:
        search.bar_sources(graph.parts, small & region)
    labels, proved = search.solve(labels, region, start)
    if graph.one_per_source:
        labels, proved = search.part_sources(labels, start), proved & small
    # The time limit may have stopped the solver before every bar was kept.
    broken = np.flatnonzero(graph.barred)
    broken = broken[labels[graph.tails[broken]] == labels[graph.heads[broken]]]
    labels = search.set_apart(labels, graph.heads[broken])
    if graph.one_per_source:
        labels = swapped(graph, labels, search.groups)
    return Found(labels, graph.costs(labels), ~graph.parts_with(~proved))


class _Search:
    def __init__(self, graph: PairGraph, salt: int) -> None:
        self._graph, self._salt, self.groups = graph, salt, linked_groups(graph)
        self._source_bars = np.empty((2, 0), np.int64)

    def around(self, records: Bools, labels: Ints) -> Bools:
        """The records of these records' entities, and of the entities that a likely pair joins to those."""
        graph, entities = self._graph, np.zeros(self._graph.records, np.bool_)
        entities[labels[records]] = True
        core = entities[labels]
        leaving = np.flatnonzero(core[graph.tails] != core[graph.heads])
        leaving = leaving[graph.scores[leaving] > graph.resolution]
        entities[labels[graph.tails[leaving]]] = entities[labels[graph.heads[leaving]]] = True
        return entities[labels]

    def solve(self, labels: Ints, region: Bools, start: Ints | None) -> tuple[Ints, Bools]:
        """Solve again for the records of some whole entities, and tell which were solved exactly."""
        if not region.any():
            return labels, region
        problem, pieces = self._problem(region), renumber(self.groups[region])
        if pieces.max() + 1 < len(pieces):
            problem = problem.contract(pieces)
        else:
            pieces = np.arange(len(pieces))
        if start is not None:
            inherited, start = start[region], np.empty(len(problem.sizes), np.int64)
            start[pieces] = inherited
            start = renumber(start)
        solved, labels, proved = (
            solve_parts(problem, self._salt, start, _EFFORT),
            labels.copy(),
            region.copy(),
        )
        labels[region], proved[region] = len(labels) + solved.labels[pieces], solved.proved[pieces]
        return renumber(labels), proved

    def bar_sources(self, groups: Ints, among: Bools) -> Ints:
        """From now on, keep apart the records that share a group and a source. Returns those records."""
        rows = np.flatnonzero(among)
        bars = rows[np.stack(same_source_pairs(groups[rows], self._graph.sources[rows], reach=_SMALL_PART))]
        self._source_bars = np.concatenate([self._source_bars, bars], axis=1)
        return bars.ravel()

    def part_sources(self, labels: Ints, start: Ints | None) -> Ints:
        """To bar every two records of a source would take their square, so bar those that meet, in rounds."""
        graph, unsure = self._graph, np.ones(len(labels), np.bool_)
        for _ in in_time(range(_ROUNDS), at_least=2):
            clashing = np.zeros(len(labels), np.bool_)
            clashing[self.bar_sources(labels, unsure)] = True
            if not clashing.any():
                return labels
            unsure = self.around(clashing, labels)
            labels, _ = self.solve(labels, unsure, start)
        order = np.argsort(
            -holds(graph, labels), kind="stable"
        )  # Of those that still meet, the best held stays.
        return self.set_apart(
            labels, order[same_source_pairs(labels[order], graph.sources[order], reach=1)[1]]
        )

    def set_apart(self, labels: Ints, records: Ints) -> Ints:
        """Make an entity of each of these records, with those that must be with it."""
        if not len(records):
            return labels
        groups = self.groups
        return renumber(np.where(np.isin(groups, groups[records]), len(labels) + groups, labels))

    def _problem(self, region: Bools) -> Attraction:
        graph, places, bars = self._graph, np.cumsum(region) - 1, self._source_bars
        kept = graph.pairs_among(region)
        tails, heads, weights = graph.tails[kept], graph.heads[kept], graph.scores[kept] / graph.unit
        bar = -1 - weights.sum()  # No gain makes up for it.
        weights[graph.barred[kept]] = bar
        if (bars := bars[:, region[bars].all(axis=0)]).size:
            tails, heads = np.append(tails, bars[0]), np.append(heads, bars[1])
            weights = np.append(weights, np.full(bars.shape[1], bar))
        if not region.all():
            tails, heads = places[tails], places[heads]
        return Attraction(tails, heads, weights, np.ones(places[-1] + 1), graph.resolution / graph.unit)
