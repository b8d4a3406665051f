"""Methods `auto` and `offline`: local search on the whole graph, or on as much of it as is held."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.census import Census, too_large
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.sparsifier import Sparse, Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import PairCount, VertexCount
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.operators.solvers.clustering import Attraction, best_clustering
from cutstream.operators.solvers.stable_labels import starting_clusters
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.solving import in_parallel
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.cluster.bounds.packing import lower_bound, sampled_lower_bound
from cutstream.topologies.cluster.bounds.sample_bounds import CostSample
from cutstream.topologies.cluster.model import Model
from cutstream.topologies.cluster.results import Found, connected, signed_total

WHOLE_GUARANTEE = (
    "The estimate is the exact cost of a real clustering of the whole graph, and a packing of conflicting "
    "cycles proves that none costs less than the lower bound."
)
SPARSE_GUARANTEE = (
    "A real clustering is found on a cut sparsifier, with no proved ratio, and its cost is estimated from an "
    "independent sample of pairs."
)

_GOODWILL = 0.4  # What the pairs that are not held count for, beside those that are, if they are the most.


def solve(
    settings: Settings, totals: Totals, sparsifier: Sparsifier, sample: PairSample, count: Census
) -> Answer:
    """Cluster the whole graph if it is there, and else its sparsifier."""
    model, seed = Model.of(settings), salt(settings.seed, "cluster search")
    total, held = signed_total(model, totals), read_sparsifier(settings, sparsifier, sample, count)
    if held.whole:
        return _solve_whole(model, held.graph, seed)
    candidates = in_parallel(lambda search: search(), _searches(model, held, seed))
    return conclude("sparsifier", SPARSE_GUARANTEE, model, held, sample, total, candidates)


def solve_offline(
    settings: Settings, totals: Totals, graph: WholeGraph, count: VertexCount, pairs: PairCount
) -> Answer:
    """Cluster the whole graph."""
    signed_total(model := Model.of(settings), totals)
    return _solve_whole(
        model, read_whole(settings, graph, count, pairs), salt(settings.seed, "cluster search")
    )


def read_whole(settings: Settings, graph: WholeGraph, count: VertexCount, pairs: PairCount) -> EdgeList:
    if (whole := graph.read()) is None:
        needed = graph.memory_needed(pairs.at_most(), count.at_most())
        raise too_large(settings, needed * settings.memory / graph.spec.memory, "holds every pair")
    return whole


def _solve_whole(model: Model, graph: EdgeList, seed: int) -> Answer:
    graph = model.prepare(graph)
    found = Found.exact(
        model, graph, best_clustering(model.attraction(graph), seed, starting_clusters(graph.keys))
    )
    lower = lower_bound(model, graph) if found.cost.upper else 0
    return found.answer("offline", WHOLE_GUARANTEE, lower, edges=len(graph.weights))


def _searches(model: Model, held: Sparse, seed: int) -> list[Callable[[], Ints]]:
    """Several ways to allow for the pairs that are not held, among which the sample of pairs will choose.

    Scaling up each sampled pair is unbiased, but with few pairs for each vertex it is mostly noise. Then the
    held pairs as they are do better, and better still with a pull between all vertices in place of the rest.
    """
    graph, start = (
        model.prepare(replace(held.graph, weights=held.guesses)),
        starting_clusters(held.graph.keys),
    )
    plain, scaled = model.attraction(graph), attraction(model, held)
    searches = [lambda each=each: best_clustering(each, seed, start, effort=0.6) for each in (scaled, plain)]
    if model.complete or not len(graph.weights) or (mood := float(np.sign(graph.weights).mean())) <= 0:
        return list(searches)

    def with_goodwill() -> Ints:
        degrees = np.bincount(np.append(graph.tails, graph.heads), minlength=graph.vertices).astype(float)
        missing = (
            max(1 - len(held.rates) / max((1 / held.sampled().rates).sum(), 1), 0.25) if held.depth else 1
        )
        pull = _GOODWILL * missing * mood * float(np.median(np.abs(graph.weights))) / degrees.sum()
        level = replace(plain, sizes=degrees, repulsion=-pull).level()
        return level.improve(np.zeros(graph.vertices, np.int64), np.random.default_rng(seed % 2**64))

    return [*searches, with_goodwill]


def read_sparsifier(
    settings: Settings, sparsifier: Sparsifier, sample: PairSample, count: Census, *, whole: bool = False
) -> Sparse:
    """All the pairs that the sparsifier knows, or the error that says how much memory it needs."""
    held, pairs = sparsifier.read_signed(), sample.read()
    if held and (held.whole or (pairs.rate and not whole)):
        return held
    needed = sparsifier.memory_for(count.size(pairs), whole=whole) * settings.memory / sparsifier.memory
    raise too_large(settings, needed, "must hold every match") if whole else too_large(settings, needed)


def attraction(model: Model, held: Sparse) -> Attraction:
    """The problem under the sparsifier's weights."""
    sample = held.take((held.rates > 0) & (model.weigh(held.guesses) != 0))
    return model.attraction(model.prepare(replace(sample.graph, weights=sample.guesses)), sample.rates)


def conclude(
    method: str,
    guarantee: str,
    model: Model,
    held: Sparse,
    sample: PairSample,
    total: int,
    candidates: Sequence[Ints],
    **details: Any,
) -> Answer:
    """The answer for the best of some clusterings that were found without looking at `sample`."""
    found = choose(model, held, sample, total, candidates)
    details["edges"] = len(found.graph.weights)
    if held.whole:
        return found.answer(method, guarantee, lower_bound(model, found.graph), **details)
    lower, sparse = sampled_lower_bound(model, held), held.sampled()
    if model.signs:
        sparse = replace(sparse, graph=replace(sparse.graph, weights=sparse.graph.weights.clip(-1, 1)))
    if held.depth:
        details["epsilon"] = round(float(sparse.epsilon), 3)
    return found.answer(method, guarantee, lower, certain=False, **details)


def choose(model: Model, held: Sparse, sample: PairSample, total: int, candidates: Sequence[Ints]) -> Found:
    """The best of the candidates, which are a single one where the graph is whole."""
    graph = model.prepare(replace(held.graph, weights=held.guesses))
    if held.whole:
        return Found.exact(model, graph, candidates[0])
    costs = CostSample(model, graph.keys, held, sample.read(), total)
    links = held.graph.take((held.guesses > 0) | (held.rates < 1))
    return Found.sampled(model, graph, [connected(model, graph, each) for each in candidates], costs, links)
