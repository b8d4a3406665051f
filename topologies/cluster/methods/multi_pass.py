"""The operator graph of each pass of the multi-pass methods."""

from functools import partial

from cutstream.operators import Counter, Feedback, Finalizer, HashRouter, Sampler, Transform
from cutstream.operators.sketches.census import Census
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.graph import Sink, Stateful
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.topology import Method
from cutstream.topologies.cluster.methods import k_clusters, pivot
from cutstream.topologies.cluster.model import CLUSTERS
from cutstream.topologies.cluster.sketches.matches import matches
from cutstream.topologies.cluster.sketches.stars import Stars


def _listing(edges: HashRouter, share: float) -> dict[str, Stateful]:
    return {"vertices": Sampler(edges, VertexList, share), "count": Counter(edges, Census, share=1)}


def _pivot(settings: Settings, learnt: Learnt | None = None) -> Sink:
    """Pivot in a hashed order, holding the matches of one window of that order at a time (Theorem 12)."""
    if CLUSTERS.value(settings):
        raise UserError("method pivot cannot take --clusters; use --method k-clusters")
    edges = HashRouter()
    if learnt is None:
        return Feedback(pivot.put_in_order, **_listing(edges, pivot.LIST_SHARE))
    progress, matched = pivot.Progress(learnt), Transform(edges, matches)
    ranked = Transform(matched, progress.ranked)
    if progress.step == pivot.Step.WINDOW:
        window = Sampler(ranked, partial(pivot.Window, progress), share=1)
        return Feedback(partial(pivot.settle_window, progress), window=window)
    if progress.step == pivot.Step.COVER:
        first = Counter(ranked, partial(pivot.FirstPivots, progress), share=1)
        return Feedback(partial(pivot.cover, progress), first=first)
    sample = Sampler(matched, partial(pivot.scoring_sample, progress), share=1)
    return Finalizer(partial(pivot.score, progress), totals=Counter(matched, Totals), sample=sample)


def _k_clusters(settings: Settings, learnt: Learnt | None = None) -> Sink:
    """Fix the large clusters from a sample of vertices, and sample afresh among the rest (Theorem 13)."""
    edges = HashRouter()
    matched = Transform(edges, matches)
    scoring = {"totals": Counter(matched, Totals), "sample": Sampler(matched, PairSample, share=20)}
    if learnt is None:
        listing = _listing(edges, k_clusters.LIST_SHARE)
        if CLUSTERS.value(settings) in (1, 2):
            stars = Sampler(matched, Stars, k_clusters.STARS_SHARE)
            return Finalizer(k_clusters.solve_at_once, stars=stars, **listing, **scoring)
        return Feedback(k_clusters.begin, stars=Sampler(matched, Stars, share=79), **listing)
    progress = k_clusters.Progress.recall(learnt)
    if not len(progress.open):
        return Finalizer(partial(k_clusters.finish, progress), **scoring)
    stars = Sampler(Transform(matched, progress.among_open), Stars, share=60)
    if progress.one_pass_left:
        return Finalizer(partial(k_clusters.finish, progress), stars=stars, **scoring)
    return Feedback(partial(k_clusters.go_on, progress), stars=stars)


PIVOT = Method(
    _pivot, pivot.GUARANTEE, theory=pivot.THEORY, passes=pivot.PASSES, demo_options={"complete": True}
)
K_CLUSTERS = Method(
    _k_clusters,
    k_clusters.GUARANTEE,
    theory=k_clusters.THEORY,
    passes=k_clusters.PASSES,
    demo_options={"complete": True, "clusters": 4},
)
