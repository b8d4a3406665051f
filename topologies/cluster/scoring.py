"""The cost of a given clustering, from whichever sketches a state holds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cutstream.operators.sketches.census import too_large
from cutstream.operators.sketches.pairs import positions
from cutstream.operators.sketches.ranked import Sample
from cutstream.operators.sketches.sparsifier import Sparse
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.pipeline.kernels.hashing import HASH_RANGE
from cutstream.topologies.cluster.bounds.sample_bounds import CostSample, Z
from cutstream.topologies.cluster.methods.search import read_whole
from cutstream.topologies.cluster.methods.two_clusters import read_nodes
from cutstream.topologies.cluster.model import Clustering, Model, pairs_among, pairs_inside
from cutstream.topologies.cluster.sketches.best_neighbours import read_matches
from cutstream.topologies.cluster.sketches.matches import refuse_repeats
from cutstream.topologies.cluster.sketches.signs_apart import known_pairs

_EXACT = "The state holds the whole graph, so the cost is exact."
_SAMPLED = "The cost is estimated from sampled pairs, with an error that depends on the graph's total weight."
_BILINEAR = "The bilinear sketch estimates the cost in the complete model, with a relative error (Theorem 1)."
_NODES = "The node sketch estimates the cost with a relative error (Theorem 5)."


def score(settings: Settings, sketches: Mapping[str, Any], keys: Ints, labels: Ints) -> Answer:
    """The bounds are on this clustering's cost, if it was made without this state's random choices."""
    if settings.method == "restream":
        raise UserError("a state of method restream knows the cost of its own labels only; use --method auto")
    clustering = Clustering(keys, np.unique(labels, return_inverse=True)[1])
    total = sketches["totals"].total()
    sample_only = settings.method in ("pivot", "k-clusters")
    model = Model.of(settings, complete=sample_only or "bilinear" in sketches or "neighbours" in sketches)
    details: dict[str, Any] = {"vertices": len(keys), "clusters": int(clustering.labels.max(initial=-1)) + 1}
    if "nodes" in sketches:
        (cost, most), guarantee = _from_nodes(settings, sketches, clustering, total), _NODES
    elif "bilinear" in sketches:
        refuse_repeats(sketches["sample"].read())
        # The sketch does not list its vertices: a match beyond the labelled ones adds a pair.
        pairs = max(pairs_among(len(keys)), total, pairs_inside(clustering.labels))
        cost = sketches["bilinear"].cost(clustering, total, pairs + total, Z)
        most, guarantee = max(pairs, cost.upper), _BILINEAR
    else:
        if sample_only:
            known = None
        elif "neighbours" in sketches:
            known = read_matches(sketches["vertices"], sketches["neighbours"])
        elif "graph" in sketches:
            known = Sparse.exact(
                read_whole(settings, sketches["graph"], sketches["count"], sketches["pairs"])
            )
        elif "negative" in sketches:
            known = known_pairs(sketches["positive"].read_signed(), sketches["negative"].read())
        else:
            known = sketches["sparsifier"].read_signed()
        costs = CostSample(model, keys, known, _pairs(settings, sketches, known), total)
        cost = costs.cost(clustering.labels)
        most = max(costs.total, cost.upper)
        guarantee = _EXACT if cost.certain else _SAMPLED
        if known is not None:
            details["unlabelled"] = int(np.count_nonzero(positions(keys, known.graph.keys) < 0))
    return Answer(
        method=settings.method,
        estimate=cost.estimate / model.unit,
        lower=cost.lower / model.unit,
        upper=cost.upper / model.unit,
        confidence=cost.confidence,
        guarantee=guarantee,
        total=most / model.unit,
        details={"agreements": plain_number((most - cost.estimate) / model.unit), **details},
    )


def _pairs(settings: Settings, sketches: Mapping[str, Any], known: Sparse | None) -> Sample:
    if known and known.whole:
        return Sample(np.empty((0, 4), np.int64), HASH_RANGE)
    if not (sample := sketches["sample"].read()).rate:
        raise too_large(settings, 4 * settings.memory, "scores with a sample of the pairs")
    return sample


def _from_nodes(
    settings: Settings, sketches: Mapping[str, Any], clustering: Clustering, total: int
) -> tuple[Bounds, float]:
    graph, scorer = read_nodes(settings, total, sketches["nodes"], sketches["cancelled"], sketches["count"])
    places = positions(clustering.keys, graph.keys)
    for vertex in np.flatnonzero(places < 0)[:1]:
        (name,) = graph.spell(graph.keys[[vertex]])
        raise UserError(
            f"vertex {quoted(name)} has no label, and the node sketch needs a side for every vertex"
        )
    used, sides = np.unique(clustering.labels[places], return_inverse=True)
    if len(used) > 2:
        raise UserError(
            f"the labels make {len(used):,} clusters, and the node sketch scores only two: for three or "
            "more, a relative error takes a sketch as large as the graph (Theorem 17); use --method auto"
        )
    return scorer.cost(sides, Z), scorer.net_total
