"""Method `snapshot`: from the four samples to an answer."""

import numpy as np

from cutstream.operators.confidence import z_score
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.dicut import imbalance, picture, rule_values
from cutstream.topologies.dicut.bounds import answer_from_shares, least_cut, most_cut
from cutstream.topologies.dicut.layers import LayerSample
from cutstream.topologies.dicut.readings import Readings, read_vertices
from cutstream.topologies.dicut.sampled_edges import combine
from cutstream.topologies.dicut.samples import ArcSample, InducedSample, VertexSample

GUARANTEE = (
    "The estimate is for a real cut, and the bounds rest on the samples' measured variance; the paper's "
    "ratio is claimed only where the samples hold the whole graph."
)
_COMPLETE = "The oblivious rule provably cuts 0.4848 of the optimum, and the estimate is for a cut as good."
THEORY = (
    "For ratio 0.483 − ε, log(2m) layers of 10ρ√(2m) vertices with log⁷n edges each, where "
    "ρ = 1000·√D·(kℓ)³/ε. At ε = 0.1 and a billion edges, ρ is above 10^21, so every sampling rate is 1."
)


def estimate(
    settings: Settings,
    totals: Totals,
    vertices: VertexSample,
    layers: LayerSample,
    induced: InducedSample,
    edges: ArcSample,
) -> Answer:
    """Estimate the snapshot, smooth it, and apply the oblivious and the fitted rule."""
    total = totals.total()
    exact, among, drawn = vertices.read(), induced.read(), edges.read()
    pair_weight = None
    if settings.deletes:
        pair_weight = float(np.abs(drawn.rows[:, 3]).mean()) if len(drawn.rows) else settings.unit
    known = read_vertices(exact, layers.read(), pair_weight)
    sample = combine(known, among, drawn, pair_weight)
    z = z_score(rule_values.BOUNDS + imbalance.BOUNDS + imbalance.CELL_BOUNDS * settings.deletes)
    rules = rule_values.weigh_rules(sample, total, z) if total else rule_values.RuleValues(oblivious=0)
    # Under deletions one heavy pair can swamp a layer's reading, by an amount that the layer cannot show.
    trusted = Readings.exact(exact.rows, exact.rate) if settings.deletes else known
    least, most = imbalance.from_readings(trusted, total or 1, z)
    if settings.deletes:
        least = max(least, imbalance.from_cells(exact.rows, vertices.sums_beyond(exact), total or 1, z))
    return answer_from_shares(
        settings,
        total,
        (max(rules.lower, least_cut(least)), rules.estimate, min(rules.upper, most_cut(most))),
        method="snapshot",
        guarantee=_COMPLETE if sample.complete else GUARANTEE,
        certain=sample.complete,
        details={
            "oblivious": rules.oblivious and rules.oblivious * total / settings.unit,
            "vertex_rate": exact.rate,
            "sampled_vertices": len(known.hashes),
            "sampled_edges": len(sample),
        },
        picture=lambda: picture.of_sample(sample),
    )
