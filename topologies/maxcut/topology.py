"""The operator graph of each method."""

from functools import partial

from cutstream.operators import Counter, Finalizer, HashRouter, Sampler, Transform
from cutstream.operators.cuts import one_pass, restream, whole
from cutstream.operators.restream import PASSES, pass_limit
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph, graph_uses_names
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Sink, Stateful
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.topology import Method, Topology
from cutstream.pipeline.events.edges import Edges
from cutstream.topologies.maxcut import (
    few_queries,
    offline,
    options,
    predicted,
    pull_sides,
    random_order,
    sketching,
)
from cutstream.topologies.maxcut.census import VertexSample
from cutstream.topologies.maxcut.degrees import Degrees, PairWeights, SidedDegrees
from cutstream.topologies.maxcut.demo import rivals
from cutstream.topologies.maxcut.edge_sample import LinearSidedSample, SidedSample
from cutstream.topologies.maxcut.predictions import PREDICTIONS, Predictor, is_costly
from cutstream.topologies.maxcut.sides import assign_sides, consult
from cutstream.topologies.maxcut.tally import Tally
from cutstream.topologies.maxcut.watch import Watch


def _events(settings: Settings) -> Edges:
    options.check(settings)
    pass_limit(settings)
    return Edges(settings, signed=True, predictions=True)


def _sided_edges(predictor: Predictor | None) -> Transform:
    return Transform(Transform(HashRouter(), partial(consult, predictor=predictor)), assign_sides)


def _counters(edges: Transform, vertex_bytes: int | None = 1 << 20) -> dict[str, Stateful]:
    return {
        "totals": Counter(edges, Totals),
        "tally": Counter(edges, Tally, share=2),
        "vertices": Sampler(edges, partial(VertexSample, most_bytes=vertex_bytes), share=20),
    }


def _sketches(edges: Transform, *, linear: bool) -> dict[str, Stateful]:
    return {
        "degrees": Counter(edges, SidedDegrees, share=28),
        "edges": Sampler(edges, LinearSidedSample if linear else SidedSample, share=35 if linear else 50),
        **({"pairs": Counter(edges, PairWeights, share=15)} if linear else {}),
    }


def _auto(settings: Settings, predictions: Predictor | None = None) -> Finalizer:
    """Solve the whole graph while it fits in half of the memory, and else sketch it and solve a sample."""
    edges = _sided_edges(predictions)
    return Finalizer(
        offline.solve_or_estimate,
        graph=Sampler(edges, partial(WholeGraph, directed=False), share=100),
        **_counters(edges, vertex_bytes=None),
        **_sketches(edges, linear=settings.deletes),
    )


def _offline(_: Settings, predictions: Predictor | None = None) -> Finalizer:
    """Hold the whole graph and nothing else, in as little of the memory as it needs, and solve it."""
    edges = HashRouter()
    graph = Sampler(edges, partial(WholeGraph, directed=False, lazy=True), share=1)
    return Finalizer(offline.solve, totals=Counter(edges, Totals), graph=graph)


def _restream(settings: Settings, predictions: Predictor | None = None, learnt: Learnt | None = None) -> Sink:
    """Hold a few numbers for each vertex, and improve the sides with each read of the input."""
    return restream.build(settings, learnt, directed=False)


def _sides(settings: Settings, predictions: Predictor | None = None) -> Finalizer:
    """Hold a few sums for every vertex and a sample of edges, and give sides after one pass."""
    return one_pass.build(settings, _sided_edges(predictions), pull_sides.SUMS)


def _counter(_: Settings, predictions: Predictor | None = None) -> Finalizer:
    """Count the edges whose ends' predictions differ (Algorithm 1)."""
    return Finalizer(predicted.count, **_counters(_sided_edges(predictions), vertex_bytes=32 << 10))


def _random_order(_: Settings, predictions: Predictor | None = None) -> Finalizer:
    """Find the hubs in the first edges, and count their edges exactly from then on (Algorithm 2)."""
    edges = _sided_edges(predictions)
    return Finalizer(random_order.estimate, watch=Sampler(edges, Watch, share=78), **_counters(edges))


def _sketch(_: Settings, predictions: Predictor | None = None) -> Finalizer:
    """Find the hubs in a sample of edges, and their weights in CountMin (Algorithm 3)."""
    edges = _sided_edges(predictions)
    return Finalizer(sketching.estimate, **_counters(edges), **_sketches(edges, linear=False))


def _dynamic(_: Settings, predictions: Predictor | None = None) -> Finalizer:
    """As sketch, with an ℓ0 sample, from which edges can be deleted (Algorithm 4)."""
    edges = _sided_edges(predictions)
    return Finalizer(sketching.estimate, **_counters(edges), **_sketches(edges, linear=True))


def _few_queries(settings: Settings, predictions: Predictor | None = None) -> Finalizer:
    """Ask for the predictions of a fixed number of vertices, whatever the graph's size (Appendix B)."""
    # A table is read as edges pass, so that the state does not need it later. A function waits for the end.
    early, late = (None, predictions) if predictions and is_costly(predictions) else (predictions, None)
    edges = Transform(HashRouter(), partial(consult, predictor=early))
    sample = partial(few_queries.QuerySample, size=few_queries.sample_size(settings), named=late is not None)
    return Finalizer(
        partial(few_queries.estimate, predictor=late),
        totals=Counter(edges, Totals),
        degrees=Counter(edges, Degrees, share=20),
        edges=Sampler(edges, sample, share=80),
    )


_by_keys = partial(Method, uses_names=graph_uses_names)

MAXCUT = Topology(
    name="maxcut",
    title="Maximum cut",
    description=(
        "Split the vertices into two sides so that the edges between them weigh as much as they can. That is "
        "50% to 100% of the total. Predicted sides, even poor ones, let a small sketch prove more than 50%."
    ),
    events=_events,
    demo=rivals,
    options=(PREDICTIONS, options.ACCURACY, options.QUERIES, PASSES),
    whole_input=whole.WHOLE_INPUT,
    methods={
        "auto": _by_keys(_auto, f"While it fits: {whole.GUARANTEE}. Beyond: {offline.SAMPLED}", deletes=True),
        "offline": Method(_offline, f"{whole.GUARANTEE}.", deletes=True),
        "restream": Method(_restream, restream.GUARANTEE, deletes=True, passes=restream.PASSES),
        "sides": Method(_sides, one_pass.GUARANTEE, deletes=True),
        "counter": _by_keys(_counter, predicted.GUARANTEE, deletes=True, theory=predicted.THEORY),
        "random-order": _by_keys(
            _random_order, random_order.GUARANTEE, ordered=True, theory=random_order.THEORY
        ),
        "sketch": _by_keys(_sketch, sketching.GUARANTEE, theory=sketching.THEORY),
        "dynamic": _by_keys(_dynamic, sketching.GUARANTEE, deletes=True, theory=sketching.THEORY),
        "few-queries": Method(_few_queries, few_queries.GUARANTEE, theory=few_queries.THEORY),
    },
)
