"""The graph as the convex programs take it, in which every pair that matters is listed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.operators.solvers.clustering import Attraction, best_clustering
from cutstream.operators.solvers.network import Network
from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.topologies.cluster.model import CLUSTERS, Model, disagree, pairs_inside

_MOST_PAIRS = 1_000_000
_EFFORT = 0.25


@dataclass(frozen=True)
class SignedGraph:
    """Distinct edges, with weights in the model's units, none of them 0."""

    vertices: int
    tails: Ints
    heads: Ints
    weights: Floats

    @classmethod
    def of(cls, model: Model, sparse: Sparse) -> Self:
        """In the complete model, `sparse` must be whole."""
        sparse = sparse.sampled()
        graph = sparse.graph
        weights = model.weigh(graph.weights) / sparse.rates
        real = weights != 0
        signed = cls(graph.vertices, graph.tails[real], graph.heads[real], weights[real])
        return cls(graph.vertices, *_with_mismatches(signed)) if model.complete else signed

    def disagreements(self, labels: Ints) -> float:
        together = labels[self.tails] == labels[self.heads]
        return float(np.abs(self.weights[disagree(np.sign(self.weights).astype(np.int64), together)]).sum())

    def connected(self, labels: Ints | None = None) -> Ints:
        """Split each cluster into the pieces that positive edges join, which never costs more."""
        positive, none = self.weights > 0, self.tails[:0]
        edges = self.tails[positive], self.heads[positive], self.weights[positive]
        return Network(self.vertices, *edges, none, none).components(labels)

    def polished(self, labels: Ints, salt: int) -> Ints:
        problem = Attraction(self.tails, self.heads, self.weights, np.ones(self.vertices))
        return self.connected(best_clustering(problem, salt, labels, _EFFORT))


def refuse_cap(settings: Settings) -> None:
    if CLUSTERS.value(settings):
        raise UserError(f"method {settings.method} cannot take --clusters; use --method auto")


def _with_mismatches(matches: SignedGraph) -> tuple[Ints, Ints, Floats]:
    """Only the pairs within a component of the matches: a connected clustering separates all others."""
    components = matches.connected()
    if (pairs := pairs_inside(components)) > _MOST_PAIRS:
        raise UserError(
            f"with --complete this method lists every pair that matches connect, and {pairs:,} are over its "
            f"limit of {_MOST_PAIRS:,}; use --method auto"
        )
    order = np.argsort(components, kind="stable")
    places = np.arange(len(order))
    later = np.cumsum(np.bincount(components))[components[order]] - places - 1
    firsts = np.repeat(places, later)
    tails, heads = order[firsts], order[firsts + 1 + np.arange(pairs) - (np.cumsum(later) - later)[firsts]]
    matched = np.isin(tails * len(order) + heads, matches.tails * len(order) + matches.heads)
    return tails, heads, np.where(matched, 1.0, -1.0)
