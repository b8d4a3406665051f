"""Method `two` (Theorem 6): splits into two clusters from a sample of vertices, scored by a sketch."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from cutstream.operators.confidence import z_score
from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.census import Census, too_large
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.operators.sketches.vertex_vectors import vector_memory
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.cluster.bounds.packing import lower_bound
from cutstream.topologies.cluster.methods.candidates import Candidates
from cutstream.topologies.cluster.model import Clustering, Model, pairs_among
from cutstream.topologies.cluster.results import Found, signed_total
from cutstream.topologies.cluster.sketches.bilinear import Bilinear
from cutstream.topologies.cluster.sketches.matches import refuse_repeats
from cutstream.topologies.cluster.sketches.node_sketch import PROJECTIONS, Cancelled, NodeSketch, SplitScorer
from cutstream.topologies.cluster.sketches.stars import Stars

GUARANTEE = (
    "A work limit caps how many sampled vertices are split in every way, so Theorem 6's ratio is not proved. "
    "The split is real, and a sketch estimates its cost to within about a tenth."
)
THEORY = "Õ(n/ε²) space and n^poly(1/ε) candidates, for a complete graph with bounded weights."

LIST_SHARE = 25


def solve(
    settings: Settings,
    totals: Totals,
    nodes: NodeSketch,
    cancelled: Cancelled,
    stars: Stars,
    count: Census,
) -> Answer:
    """Take the candidate that the node sketch scores best."""
    graph, scorer = read_nodes(settings, signed_total(Model.of(settings), totals), nodes, cancelled, count)
    return _choose(settings, graph, stars, scorer.cost, scorer.net_total)


def solve_complete(
    settings: Settings,
    totals: Totals,
    vertices: VertexList,
    bilinear: Bilinear,
    stars: Stars,
    sample: PairSample,
    count: Census,
) -> Answer:
    """Take the candidate that the bilinear sketch scores best."""
    matches, graph = totals.total(), vertices.read()
    refuse_repeats(sample.read())
    if graph is None:
        listed = memory_for(count.size(sample.read()).listed, 3, deletes=settings.deletes)
        raise too_large(settings, 100 * listed / LIST_SHARE)
    keys, total = graph.keys, pairs_among(graph.vertices)
    return _choose(
        settings,
        graph,
        stars,
        lambda labels, z: bilinear.cost(Clustering(keys, labels), matches, total, z),
        total,
    )


def read_nodes(
    settings: Settings, total: int, nodes: NodeSketch, cancelled: Cancelled, count: Census
) -> tuple[EdgeList, SplitScorer]:
    if (found := nodes.vectors()) is None:
        needed = vector_memory(count.size(), PROJECTIONS, deletes=settings.deletes)
        raise too_large(settings, needed * settings.memory / nodes.memory)
    graph, vectors = found
    return graph, SplitScorer(vectors, total, cancelled.estimate(total))


def _choose(
    settings: Settings,
    graph: EdgeList,
    stars: Stars,
    score: Callable[[Ints, float], Bounds],
    total: float,
) -> Answer:
    model = Model.of(settings)
    model = replace(model, cap=model.cap or 2)
    candidates = Candidates(model, graph, stars, scoring_work=PROJECTIONS * (graph.vertices + 64))
    z = z_score(len(candidates) + 1)  # The winner may be the one whose error is luckiest.
    one = np.zeros(graph.vertices, np.int64)
    cost, labels = min(
        ((score(labels, z), labels) for labels in chain(candidates, [one])), key=lambda it: it[0].estimate
    )
    lower = lower_bound(model, candidates.induced() if model.complete else candidates.edges)
    details = {"sampled": len(candidates.sample), "enumerated": candidates.seeds}
    found = Found(model, graph, renumber(labels), cost, total, trivial=labels is one)
    return found.answer("two", GUARANTEE, lower, certain=False, **details)
