"""Method `auto`: local search on the whole graph, or on its sparsifier."""

from dataclasses import replace
from typing import Any

from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.sparsifier import Sparse, Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.operators.solvers.clustering import Attraction, best_clustering
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.kernels.hashing import salt
from cutstream.topologies.cluster.bounds.packing import lower_bound, sampled_lower_bound
from cutstream.topologies.cluster.bounds.sample_bounds import sampled_cost
from cutstream.topologies.cluster.model import Clustering, Model
from cutstream.topologies.cluster.results import answer, too_many_vertices

WHOLE_GUARANTEE = (
    "The estimate is the exact cost of a real clustering of the whole graph, and a packing of conflicting "
    "cycles proves that none costs less than the lower bound."
)
SPARSE_GUARANTEE = (
    "A real clustering is found on a cut sparsifier, with no proved ratio, and its cost is estimated from an "
    "independent sample of pairs."
)


def solve(
    settings: Settings, totals: Totals, sparsifier: Sparsifier, sample: PairSample, count: VertexCount
) -> Answer:
    """Cluster the whole graph if it is there, and else its sparsifier."""
    model, total = Model.of(settings), totals.total()
    sparse = read_sparsifier(settings, sparsifier, sample, count)
    labels = best_clustering(attraction(model, sparse), salt(settings.seed, "cluster search"))
    method, guarantee = ("offline", WHOLE_GUARANTEE) if sparse.whole else ("sparsifier", SPARSE_GUARANTEE)
    return conclude(method, guarantee, model, sparse, sample, total, labels)


def read_sparsifier(
    settings: Settings, sparsifier: Sparsifier, sample: PairSample, count: VertexCount
) -> Sparse:
    """The sparsifier, or the error that says how much memory it needs."""
    if (sparse := sparsifier.read()) is not None:
        return sparse
    pairs, share = sample.read(), sparsifier.memory / settings.memory
    if not pairs.rate:
        raise UserError(f"--memory {format_size(settings.memory)} is too small for this graph")
    # A graph with few edges for each vertex is cheaper to hold whole.
    whole = len(pairs.rows) / pairs.rate * sparsifier.bytes_per_edge / max(count.estimate(), 1)
    raise too_many_vertices(settings, count, min(whole, sparsifier.bytes_per_vertex) / share)


def attraction(model: Model, sparse: Sparse) -> Attraction:
    return model.attraction(model.prepare(sparse.graph), sparse.rates[model.weigh(sparse.graph.weights) != 0])


def conclude(
    method: str,
    guarantee: str,
    model: Model,
    sparse: Sparse,
    sample: PairSample,
    total: int,
    labels: Ints,
    **details: Any,
) -> Answer:
    """The answer for a clustering that was found without looking at `sample`."""
    graph = model.prepare(sparse.graph)
    details["edges"] = len(graph.weights)
    if sparse.whole:
        cost = Bounds.exact(model.disagreements(graph, labels))
        return answer(method, guarantee, model, graph, labels, cost, lower_bound(model, graph), **details)
    cost, most = sampled_cost(model, Clustering(graph.keys, labels), sparse, sample.read(), total)
    lower = sampled_lower_bound(model, sparse)
    if model.signs:
        sparse = replace(sparse, graph=replace(sparse.graph, weights=sparse.graph.weights.clip(-1, 1)))
    details["epsilon"] = round(float(sparse.epsilon), 3)
    return answer(method, guarantee, model, graph, labels, cost, lower, total=most, certain=False, **details)
