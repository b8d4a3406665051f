"""The operator graph of each method."""

from functools import partial

from cutstream.operators import Counter, Finalizer, HashRouter, Sampler, Transform
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.topology import Method, Topology
from cutstream.pipeline.events.edges import Edges
from cutstream.topologies.dicut import bias, offline, random_order, snapshot
from cutstream.topologies.dicut.demo import payments
from cutstream.topologies.dicut.layers import LayerSample
from cutstream.topologies.dicut.samples import ArcSample, InducedSample, VertexSample, hash_edges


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


DICUT = Topology(
    name="dicut",
    title="Maximum directed cut",
    description=(
        "Split the vertices into side 1 and side 0 so that the edges from side 1 to side 0 weigh as much as "
        "they can. That is 25% to 100% of the total: the more, the more the graph flows one way."
    ),
    events=partial(Edges, directed=True),
    demo=payments,
    methods={
        "auto": Method(_auto, f"While it fits: {offline.GUARANTEE} Beyond: as for snapshot.", deletes=True),
        "snapshot": Method(_snapshot, snapshot.GUARANTEE, deletes=True, theory=snapshot.THEORY),
        "bias": Method(_bias, bias.GUARANTEE, deletes=True, theory=bias.THEORY),
        "random-order": Method(
            _random_order, random_order.GUARANTEE, ordered=True, theory=random_order.THEORY
        ),
    },
)
