"""What a clustering costs, under the options of a run."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.solvers.clustering import Attraction
from cutstream.pipeline.base.arrays import Bools, Floats, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.topology import Option


def _at_least_one(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) < 2**31:
        raise ValueError("it must be a whole number from 1 up")
    return int(text)


COMPLETE = Option(
    "complete",
    "A pair whose summed weight is positive is a match, and every other pair, listed or not, is a mismatch. "
    "Each counts 1. Without this, an unlisted pair costs nothing.",
    default=False,
)
SIGNS = Option("signs", "Keep only the sign of each pair's summed weight.", default=False)
CLUSTERS = Option("clusters", "Make at most this many clusters.", _at_least_one, "K")


@dataclass(frozen=True)
class Model:
    """Costs are whole numbers of 1/`unit`."""

    complete: bool
    signs: bool
    """Whether every pair counts 1, as it always does in the complete model."""
    cap: int | None
    unit: int

    @classmethod
    def of(cls, settings: Settings, *, complete: bool = False) -> Self:
        complete = complete or COMPLETE.value(settings)
        signs = complete or SIGNS.value(settings)
        return cls(complete, signs, CLUSTERS.value(settings), 1 if signs else settings.unit)

    def weigh(self, sums: Ints) -> Ints:
        """What pairs with these summed weights count. The complete model's mismatches are implied, and 0."""
        if self.complete:
            return (sums > 0).astype(np.int64)
        return np.sign(sums) if self.signs else sums

    def allows(self, labels: Ints) -> bool:
        """Whether labels from 0 without gaps keep to the cap."""
        return not self.cap or labels.max(initial=-1) < self.cap

    def prepare(self, graph: EdgeList) -> EdgeList:
        """The graph under this model's weights, as the methods below take it."""
        weights = self.weigh(graph.weights)
        graph = replace(graph, weights=weights)
        return graph if weights.all() else graph.take(weights != 0)

    def total(self, graph: EdgeList) -> int:
        return pairs_among(graph.vertices) if self.complete else int(np.abs(graph.weights).sum())

    def disagreements(self, graph: EdgeList, labels: Ints) -> int:
        together = labels[graph.tails] == labels[graph.heads]
        listed = int(np.abs(graph.weights[disagree(graph.weights, together)]).sum())
        return listed + pairs_inside(labels) - int(together.sum()) if self.complete else listed

    def attraction(self, graph: EdgeList, rates: Floats | float = 1.0) -> Attraction:
        """The same problem for the local search, from edges that were sampled at these rates."""
        # Charging every pair inside a cluster 1, and giving a match 2, leaves mismatches implicit.
        weights = graph.weights / rates * (2 if self.complete else 1)
        cap = self.cap if self.cap and self.cap < graph.vertices else 0
        return Attraction(
            graph.tails, graph.heads, weights, np.ones(graph.vertices), float(self.complete), cap
        )


@dataclass(frozen=True)
class Clustering:
    """Sorted vertex keys and their labels, from 0. Any other vertex is in a cluster of its own."""

    keys: Ints
    labels: Ints

    def together(self, tails: Ints, heads: Ints) -> Bools:
        """Whether each pair of keys is in one cluster."""
        labels = np.append(self.labels, -1)
        ours, theirs = labels[positions(self.keys, tails)], labels[positions(self.keys, heads)]
        return (ours == theirs) & (ours >= 0)


def likely_cost(lower: float, estimate: float, upper: float, total: float) -> Bounds:
    """Bounds from a sample or a sketch, in whole units and clipped to what is possible."""
    rounded = math.floor(lower), round(estimate), math.ceil(upper)
    lower, estimate, upper = (min(max(value, 0), math.ceil(total)) for value in rounded)
    return Bounds(min(lower, upper), min(max(estimate, lower), upper), upper, CONFIDENCE)


def disagree(weights: Ints, together: Bools) -> Bools:
    return np.where(together, weights < 0, weights > 0)


def pairs_among(vertices: int) -> int:
    return vertices * (vertices - 1) // 2


def pairs_inside(labels: Ints) -> int:
    sizes = np.bincount(labels)
    return int((sizes * (sizes - 1) // 2).sum())
