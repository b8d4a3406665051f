"""The operator graph of each method."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from cutstream.operators import Counter, Finalizer, HashRouter, Sampler, Transform
from cutstream.operators.restream import PASSES, pass_limit
from cutstream.operators.sketches.census import Census
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.sparsifier import Sparsifier
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import PairCount, VertexCount, VertexList
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Stateful
from cutstream.pipeline.core.topology import Method, Topology, WholeInput
from cutstream.pipeline.events.edges import Edges
from cutstream.topologies.cluster.demo import ratings
from cutstream.topologies.cluster.methods import (
    lp,
    max_agree,
    one_pass_pivot,
    repair,
    score_only,
    sdp,
    search,
    two_clusters,
)
from cutstream.topologies.cluster.methods.multi_pass import K_CLUSTERS, PIVOT
from cutstream.topologies.cluster.methods.restream.passes import RESTREAM
from cutstream.topologies.cluster.methods.signed_graph import refuse_cap
from cutstream.topologies.cluster.model import CLUSTERS, COMPLETE, SIGNS, Model
from cutstream.topologies.cluster.scoring import score
from cutstream.topologies.cluster.sketches.best_neighbours import BestNeighbours
from cutstream.topologies.cluster.sketches.bilinear import Bilinear
from cutstream.topologies.cluster.sketches.matches import UnsignedEdges, matches
from cutstream.topologies.cluster.sketches.node_sketch import Cancelled, NodeSketch
from cutstream.topologies.cluster.sketches.signs_apart import negative_rows, positive_rows
from cutstream.topologies.cluster.sketches.stars import Stars

_ONLY_COMPLETE = ("bilinear", "repair", "one-pass-pivot", "pivot", "k-clusters")
_MATCHES = {"complete": True}
_FOOTPRINT = 12


def _events(settings: Settings) -> Edges:
    pass_limit(settings)
    if settings.method == "k-clusters" and not CLUSTERS.value(settings):
        raise UserError("method k-clusters needs --clusters K; without a limit, use --method pivot or auto")
    implied = settings.method in _ONLY_COMPLETE and not COMPLETE.value(settings)
    return (UnsignedEdges if implied else Edges)(settings, signed=True)


def _sparsified(settings: Settings, edges: HashRouter, share: float) -> dict[str, Stateful]:
    return {
        "totals": Counter(edges, Totals),
        "sparsifier": Sampler(edges, partial(Sparsifier, weighted=not Model.of(settings).signs), share),
        "sample": Sampler(edges, PairSample, share=10),
        "count": Counter(edges, Census, share=1),
    }


def _matches(settings: Settings, edges: HashRouter) -> Transform:
    if CLUSTERS.value(settings) and settings.method != "two":
        raise UserError(f"method {settings.method} cannot take --clusters; auto, max-agree and two can")
    return Transform(edges, matches)


def _auto(settings: Settings) -> Finalizer:
    """Run multilevel local search on the whole graph while it fits, and on a cut sparsifier beyond that."""
    return Finalizer(search.solve, **_sparsified(settings, HashRouter(), share=89))


def _offline(settings: Settings) -> Finalizer:
    """Hold the whole graph and nothing else, in only as much of the budget as that takes."""
    edges = HashRouter()
    return Finalizer(
        search.solve_offline,
        totals=Counter(edges, Totals),
        graph=Sampler(edges, partial(WholeGraph, directed=False, lazy=True), share=98),
        count=Counter(edges, VertexCount, share=1),
        pairs=Counter(edges, PairCount, share=1),
    )


def _is_held(sketches: Mapping[str, Any]) -> bool:
    return sketches["graph"].held if "graph" in sketches else sketches["sparsifier"].whole


def _bilinear(settings: Settings) -> Finalizer:
    """Keep a sketch of constant size, to score clusterings once the stream is gone (Theorem 1)."""
    matched = _matches(settings, HashRouter())
    return Finalizer(
        score_only.describe,
        totals=Counter(matched, Totals),
        bilinear=Counter(matched, Bilinear, share=60),
        sample=Sampler(matched, PairSample, share=40),
    )


def _repair(settings: Settings) -> Finalizer:
    """Mend a graph that is nearly disjoint cliques, by editing a spanning forest (Theorem 2)."""
    edges = HashRouter()
    matched, (listing, spanning) = _matches(settings, edges), repair.shares(settings)
    return Finalizer(
        repair.solve,
        totals=Counter(matched, Totals),
        vertices=Sampler(edges, VertexList, listing),
        forest=Sampler(matched, repair.spanning_forest, spanning),
        guide=Counter(matched, partial(Bilinear, purpose="guide"), share=6.5),
        bilinear=Counter(matched, Bilinear, share=6.5),
        sample=Sampler(matched, PairSample, share=4),
        count=Counter(edges, Census, share=1),
    )


def _max_agree(settings: Settings) -> Finalizer:
    """Partition a sample of vertices in many ways, and keep the best by a cut sparsifier (Theorem 4)."""
    edges = HashRouter()
    stars = Sampler(edges, Stars, share=24)
    return Finalizer(max_agree.solve, stars=stars, **_sparsified(settings, edges, share=65))


def _two(settings: Settings) -> Finalizer:
    """Split a sample of vertices in many ways, and keep the best by the node-based ℓ1 sketch (Theorem 6)."""
    model, edges = Model.of(settings), HashRouter()
    if (model.cap or 2) > 2:
        raise UserError("method two makes at most 2 clusters; for more, use --method auto")
    count = Counter(edges, Census, share=1)
    if model.complete:  # The node sketch would need every mismatch listed.
        matched = _matches(settings, edges)
        return Finalizer(
            two_clusters.solve_complete,
            totals=Counter(matched, Totals),
            vertices=Sampler(edges, VertexList, two_clusters.LIST_SHARE),
            bilinear=Counter(matched, Bilinear, share=10),
            stars=Sampler(matched, Stars, share=60),
            sample=Sampler(matched, PairSample, share=4),
            count=count,
        )
    if model.signs:
        raise UserError(
            "method two cannot take --signs: its sketch never knows a pair's sum; use --method auto"
        )
    return Finalizer(
        two_clusters.solve,
        totals=Counter(edges, Totals),
        nodes=Counter(edges, NodeSketch, share=84),
        cancelled=Sampler(edges, Cancelled, share=3),
        stars=Sampler(edges, Stars, share=12),
        count=count,
    )


def _one_pass_pivot(settings: Settings) -> Finalizer:
    """Keep each vertex's best-ranked neighbours, and pivot on those (Chakrabarty and Makarychev)."""
    edges = HashRouter()
    matched = _matches(settings, edges)
    return Finalizer(
        one_pass_pivot.solve,
        totals=Counter(matched, Totals),
        vertices=Sampler(edges, VertexList, one_pass_pivot.LIST_SHARE),
        neighbours=Sampler(matched, BestNeighbours, one_pass_pivot.NEIGHBOURS_SHARE),
        sample=Sampler(matched, PairSample, share=10),
        count=Counter(edges, Census, share=1),
    )


def _lp(settings: Settings) -> Finalizer:
    """Solve the linear program on every negative edge and a sparsifier of the positive ones (Theorem 9)."""
    refuse_cap(settings)
    edges, sparsifier = HashRouter(), partial(Sparsifier, weighted=not Model.of(settings).signs)
    return Finalizer(
        lp.solve,
        totals=Counter(edges, Totals),
        positive=Sampler(Transform(edges, positive_rows), sparsifier, share=64),
        negative=Sampler(Transform(edges, negative_rows), partial(WholeGraph, directed=False), share=25),
        sample=Sampler(edges, PairSample, share=10),
        count=Counter(edges, Census, share=1),
    )


def _sdp(settings: Settings) -> Finalizer:
    """Solve the semidefinite program on a cut sparsifier, by matrix multiplicative weights (Theorem 11)."""
    refuse_cap(settings)
    return Finalizer(sdp.solve, **_sparsified(settings, HashRouter(), share=89))


def _sdp_low_rank(settings: Settings) -> Finalizer:
    """Solve the same program by gradient steps on short vectors, which is faster."""
    return _sdp(settings)


CLUSTER = Topology(
    name="cluster",
    title="Fewest disagreements",
    description=(
        "Correlation clustering: group the vertices so that positive edges fall inside clusters and negative "
        "edges between them. An edge that does not is a disagreement."
    ),
    events=_events,
    demo=ratings,
    options=(COMPLETE, SIGNS, CLUSTERS, PASSES),
    score=score,
    whole_input=WholeInput(_is_held, _FOOTPRINT),
    methods={
        "auto": Method(
            _auto, f"While it fits: {search.WHOLE_GUARANTEE} Beyond: {search.SPARSE_GUARANTEE}", deletes=True
        ),
        "offline": Method(_offline, search.WHOLE_GUARANTEE, deletes=True),
        "restream": RESTREAM,
        "bilinear": Method(
            _bilinear, score_only.GUARANTEE, deletes=True, theory=score_only.THEORY, demo_options=_MATCHES
        ),
        "repair": Method(
            _repair, repair.GUARANTEE, deletes=True, theory=repair.THEORY, demo_options=_MATCHES
        ),
        "max-agree": Method(_max_agree, max_agree.GUARANTEE, deletes=True, theory=max_agree.THEORY),
        "two": Method(_two, two_clusters.GUARANTEE, deletes=True, theory=two_clusters.THEORY),
        "one-pass-pivot": Method(
            _one_pass_pivot, one_pass_pivot.GUARANTEE, theory=one_pass_pivot.THEORY, demo_options=_MATCHES
        ),
        "pivot": PIVOT,
        "k-clusters": K_CLUSTERS,
        "lp": Method(_lp, lp.GUARANTEE, deletes=True, theory=lp.THEORY),
        "sdp": Method(_sdp, sdp.GUARANTEE, deletes=True, theory=sdp.THEORY),
        "sdp-low-rank": Method(_sdp_low_rank, sdp.GUARANTEE, deletes=True),
    },
)
