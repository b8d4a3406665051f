"""From a method's clustering to its answer, the same way for every method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.solvers.components import components, renumber
from cutstream.operators.solvers.stable_labels import stable_clusters
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.topologies.cluster import picture
from cutstream.topologies.cluster.bounds.sample_bounds import CostSample
from cutstream.topologies.cluster.model import Model

TRIVIAL = "The method's own clustering seemed to cost more than a trivial one, which is given in its place."


@dataclass(frozen=True)
class Found:
    """A clustering of a graph's vertices, and its cost in the model's units."""

    model: Model
    graph: EdgeList
    """Prepared. It may have only some of the edges, or none."""
    labels: Ints
    cost: Bounds
    total: float
    """The most that could disagree."""
    trivial: bool = False
    """Whether it stands in for a worse one."""

    @classmethod
    def exact(cls, model: Model, graph: EdgeList, labels: Ints) -> "Found":
        """On the whole graph: these labels, or trivial ones if they cost less."""
        candidates = [connected(model, graph, labels), *trivial_clusterings(model, graph)]
        costs = [model.disagreements(graph, candidate) for candidate in candidates]
        best = int(np.argmin(costs))
        return cls(model, graph, candidates[best], Bounds.exact(costs[best]), model.total(graph), best > 0)

    @classmethod
    def sampled(
        cls,
        model: Model,
        graph: EdgeList,
        ours: Sequence[Ints],
        sample: CostSample,
        links: EdgeList | None = None,
    ) -> "Found":
        """The cheapest of our clusterings and the trivial ones.

        `links` are the edges that are positive, or may stand for positive ones. Without it, any pair may be.
        """
        candidates = [*ours, *trivial_clusterings(model, graph)]
        if links is not None:
            joined = components(graph.vertices, links.tails, links.heads)
        if links is None or not model.allows(joined):
            joined = np.zeros(graph.vertices, np.int64)
        best = sample.cheapest(candidates := [*candidates, joined])
        cost = sample.cost(candidates[best], len(candidates))
        return cls(model, graph, candidates[best], cost, max(sample.total, cost.upper), best >= len(ours))

    def answer(
        self, method: str, guarantee: str, lower: float, /, *, certain: bool = True, **details: Any
    ) -> Answer:
        """`lower` bounds the optimum, in the model's units, and `certain` says whether it is sure to."""
        graph, labels, unit = self.graph, self.labels, self.model.unit
        sizes, numbering = np.bincount(labels), stable_clusters(graph.keys, labels)
        lower = min(math.floor(lower), self.cost.upper)
        estimate = max(self.cost.estimate, lower)
        return Answer(
            method=method,
            estimate=estimate / unit,
            lower=lower / unit,
            upper=self.cost.upper / unit,
            confidence=1 if self.cost.certain and certain else CONFIDENCE,
            guarantee=f"{guarantee} {TRIVIAL}" if self.trivial else guarantee,
            total=self.total / unit,
            details={
                "agreements": plain_number((self.total - estimate) / unit),
                "vertices": graph.vertices,
                "clusters": int(np.count_nonzero(sizes)),
                "largest": int(sizes.max(initial=0)),
                **details,
            },
            solution=replace(graph.solution(numbering.labels), next_label=numbering.next_label),
            picture=lambda: picture.of_clusters(graph, labels, unit),
        )


def connected(model: Model, graph: EdgeList, labels: Ints) -> Ints:
    """Split each cluster into the pieces that positive edges join, if the cap leaves room for them."""
    links = (graph.weights > 0) & (labels[graph.tails] == labels[graph.heads])
    pieces = components(graph.vertices, graph.tails[links], graph.heads[links])
    return pieces if model.allows(pieces) else renumber(labels)


def trivial_clusterings(model: Model, graph: EdgeList) -> list[Ints]:
    """All that positive edges connect in one cluster, and if the cap allows it, each vertex alone."""
    alone = np.arange(graph.vertices)
    return [connected(model, graph, np.zeros_like(alone)), *([alone] if model.allows(alone) else [])]


def signed_total(model: Model, totals: Totals) -> int:
    """The absolute weight of all events, with a warning if they cannot be what the user meant."""
    if (total := totals.total()) and not totals.negative and not model.complete:
        notes.warning(
            "no weight is negative, so nothing keeps vertices apart, and the clusters are just the connected "
            "components; for scored record pairs use the topology entities, and for plain matches add "
            "--complete"
        )
    return total
