"""The vertices and their clusters so far: what the multi-pass methods carry from one pass to the next."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.census import Census, GraphSize, too_large
from cutstream.operators.sketches.name_rows import is_name_row, spell
from cutstream.operators.sketches.pairs import PairSample, positions
from cutstream.operators.sketches.ranked import Sample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.cluster.bounds.packing import lower_bound
from cutstream.topologies.cluster.bounds.sample_bounds import CostSample
from cutstream.topologies.cluster.model import Clustering, Model, likely_cost, pairs_inside
from cutstream.topologies.cluster.results import Found

NO_CLUSTER = -1


@dataclass(frozen=True)
class Assignment:
    keys: Ints
    labels: Ints
    """Each below the number of vertices, or NO_CLUSTER."""
    names: Ints
    """Sorted name rows."""

    @classmethod
    def unclustered(
        cls, settings: Settings, vertices: VertexList, count: Census, needed: Callable[[GraphSize], float]
    ) -> Self:
        """In order of key, or the refusal that names the budget that is `needed`."""
        stored = vertices.dump()
        if stored["overflowed"]:
            raise too_large(settings, needed(count.size()))
        naming = is_name_row(stored["rows"])
        keys = stored["rows"][~naming, 0]
        return cls(keys, np.full(len(keys), NO_CLUSTER), stored["rows"][naming])

    @classmethod
    def recall(cls, learnt: Learnt) -> Self:
        keys, labels, names = learnt["keys"], learnt["labels"], learnt["names"]
        if keys.dtype != np.int64 or labels.dtype != np.int32 or names.dtype != np.int64:
            raise ValueError("the assignment has the wrong types")
        if keys.ndim != 1 or labels.shape != keys.shape or names.shape[1:] != (3,):
            raise ValueError("the assignment has the wrong shape")
        if ((labels < NO_CLUSTER) | (labels >= len(keys))).any():
            raise ValueError("the assignment's labels are out of range")
        return cls(keys, labels.astype(np.int64), names)

    def hand_on(self, **numbers: int) -> Learnt:
        scalars = {name: np.array(number, np.int64) for name, number in numbers.items()}
        return {"keys": self.keys, "labels": self.labels.astype(np.int32), "names": self.names, **scalars}

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, vertices: Array) -> Self:
        return replace(self, keys=self.keys[vertices], labels=self.labels[vertices])

    def graph(self) -> EdgeList:
        """The vertices without any edges."""
        none = np.empty(0, np.int64)
        return EdgeList(self.keys, none, none, none, functools.partial(spell, rows=self.names))

    def conclude(
        self, settings: Settings, guarantee: str, totals: Totals, sample: PairSample, **details: Any
    ) -> Answer:
        """The answer, once every vertex has a cluster that was chosen without looking at `sample`."""
        model, final, pairs = (
            Model.of(settings, complete=True),
            self.take(np.argsort(self.keys)),
            sample.read(),
        )
        graph, labels = final.graph(), renumber(final.labels)
        if pairs.rate == 1:
            tails, heads = positions(graph.keys, pairs.rows[:, 1:3].T)
            whole = replace(graph, tails=tails, heads=heads, weights=np.ones(len(tails), np.int64))
            whole = whole.take((tails >= 0) & (heads >= 0))
            return Found.exact(model, whole, labels).answer(
                settings.method, guarantee, lower_bound(model, whole), **details
            )
        found = Found.sampled(
            model, graph, [labels], CostSample(model, graph.keys, None, pairs, totals.total())
        )
        if (pairs.rows[:, 3] == 1).all():
            found = _without_repeats(found, pairs, totals.total())
        return found.answer(settings.method, guarantee, 0, **details)


def _without_repeats(found: Found, pairs: Sample, rows: int) -> Found:
    """A far closer estimate if each row is another match, as only the few between clusters are then unknown.

    A sample cannot prove that no match repeats, so the bounds stay as they are.
    """
    together = Clustering(found.graph.keys, found.labels).together(pairs.rows[:, 1], pairs.rows[:, 2])
    apart = np.count_nonzero(~together) / pairs.rate
    missing = max(pairs_inside(found.labels) - (rows - apart), 0)
    return replace(found, cost=likely_cost(found.cost.lower, apart + missing, found.cost.upper, found.total))
