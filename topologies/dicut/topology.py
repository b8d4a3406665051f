"""The operator graph of each method."""

from functools import partial

from cutstream.operators import Counter, Finalizer, HashRouter, Sampler, Transform
from cutstream.operators.cuts import one_pass, restream, whole
from cutstream.operators.restream import PASSES, pass_limit
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph, graph_uses_names
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Sink
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.topology import Method, Topology
from cutstream.pipeline.events.edges import Edges
from cutstream.topologies.dicut import bias, degree_sides, offline, random_order, snapshot
from cutstream.topologies.dicut.demo import payments
from cutstream.topologies.dicut.layers import LayerSample
from cutstream.topologies.dicut.samples import ArcSample, InducedSample, VertexSample, hash_edges


def _events(settings: Settings) -> Edges:
    pass_limit(settings)
    return Edges(settings, directed=True)


def _snapshot_samplers(edges: HashRouter) -> dict[str, Sampler]:
    hashed = Transform(edges, hash_edges)
    return {
        "vertices": Sampler(hashed, VertexSample, share=40),
        "layers": Sampler(hashed, LayerSample, share=20),
        "induced": Sampler(hashed, InducedSample, share=20),
        "edges": Sampler(hashed, ArcSample, share=20),
    }


def _auto(_: Settings) -> Finalizer:
    """Solve the whole graph while it fits in half of the memory, and use the snapshot beyond that."""
    edges = HashRouter()
    return Finalizer(
        offline.solve_or_estimate,
        totals=Counter(edges, Totals),
        graph=Sampler(edges, partial(WholeGraph, directed=True), share=100),
        **_snapshot_samplers(edges),
    )


def _offline(_: Settings) -> Finalizer:
    """Hold the whole graph and nothing else, in as little of the memory as it needs, and solve it."""
    edges = HashRouter()
    graph = Sampler(edges, partial(WholeGraph, directed=True, lazy=True), share=1)
    return Finalizer(offline.solve, totals=Counter(edges, Totals), graph=graph)


def _restream(settings: Settings, learnt: Learnt | None = None) -> Sink:
    """Hold a few numbers for each vertex, and improve the sides with each read of the input."""
    return restream.build(settings, learnt, directed=True)


def _sides(settings: Settings) -> Finalizer:
    """Hold every vertex's degrees and a sample of edges, and give sides after one pass."""
    return one_pass.build(settings, HashRouter(), degree_sides.SUMS)


def _snapshot(_: Settings) -> Finalizer:
    """Estimate how much weight runs between vertices of each bias, and cut by bias."""
    edges = HashRouter()
    return Finalizer(snapshot.estimate, totals=Counter(edges, Totals), **_snapshot_samplers(edges))


def _bias(_: Settings) -> Finalizer:
    """Bound the cut by the vertices' total imbalance (Chou, Golovnev and Velusamy)."""
    edges = HashRouter()
    return Finalizer(
        bias.estimate,
        totals=Counter(edges, Totals),
        imbalance=Counter(edges, bias.Imbalance, share=1),
    )


def _random_order(_: Settings) -> Finalizer:
    """Take the first edges as a sample, and watch their ends for the rest of the stream."""
    edges = HashRouter()
    return Finalizer(
        random_order.estimate,
        totals=Counter(edges, Totals),
        prefix=Sampler(edges, random_order.Prefix, share=1),
    )


_by_keys = partial(Method, uses_names=graph_uses_names)

DICUT = Topology(
    name="dicut",
    title="Maximum directed cut",
    description=(
        "Split the vertices into side 1 and side 0 so that the edges from side 1 to side 0 weigh as much as "
        "they can. That is 25% to 100% of the total: the more, the more the graph flows one way."
    ),
    events=_events,
    options=(PASSES,),
    whole_input=whole.WHOLE_INPUT,
    demo=payments,
    methods={
        "auto": _by_keys(_auto, f"While it fits: {whole.GUARANTEE}. Beyond: as for snapshot.", deletes=True),
        "offline": Method(_offline, f"{whole.GUARANTEE}.", deletes=True),
        "restream": Method(_restream, restream.GUARANTEE, deletes=True, passes=restream.PASSES),
        "sides": Method(_sides, one_pass.GUARANTEE, deletes=True),
        "snapshot": _by_keys(_snapshot, snapshot.GUARANTEE, deletes=True, theory=snapshot.THEORY),
        "bias": _by_keys(_bias, bias.GUARANTEE, deletes=True, theory=bias.THEORY),
        "random-order": _by_keys(
            _random_order, random_order.GUARANTEE, ordered=True, theory=random_order.THEORY
        ),
    },
)
