"""Method `snapshot`: from the four samples to an answer."""

import numpy as np

from cutstream.operators.confidence import at_least, z_score
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.arrays import Floats
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.dicut import picture, rule_values
from cutstream.topologies.dicut.bounds import answer_from_shares, least_cut, most_cut
from cutstream.topologies.dicut.layers import LayerSample
from cutstream.topologies.dicut.readings import Readings, read_vertices
from cutstream.topologies.dicut.sampled_edges import combine
from cutstream.topologies.dicut.samples import ArcSample, InducedSample, VertexSample

GUARANTEE = (
    "The oblivious rule provably cuts 0.4848 of the optimum, and the estimate is for a cut at least as good; "
    "the samples are smaller than the paper's proof needs, so the bounds rest on their measured variance."
)
THEORY = (
    "For ratio 0.483 − ε, log(2m) layers of 10ρ√(2m) vertices with log⁷n edges each, where "
    "ρ = 1000·√D·(kℓ)³/ε. At ε = 0.1 and a billion edges, ρ is above 10^21, so every sampling rate is 1."
)

_Z = z_score(rule_values.BOUNDS + 2)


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
    rules = rule_values.weigh_rules(sample, total, _Z) if total else rule_values.RuleValues(oblivious=0)
    # Under deletions one heavy pair can swamp a layer's reading, by an amount that the layer cannot show.
    trusted = Readings.exact(exact.rows, exact.rate) if settings.deletes else known
    least, most = _imbalance(trusted, total or 1)
    return answer_from_shares(
        settings,
        total,
        (max(rules.lower, least_cut(least)), rules.estimate, min(rules.upper, most_cut(most))),
        method="snapshot",
        guarantee=GUARANTEE,
        certain=sample.complete,
        details={
            "oblivious": rules.oblivious and rules.oblivious * total / settings.unit,
            "vertex_rate": exact.rate,
            "sampled_vertices": len(known.hashes),
            "sampled_edges": len(sample),
        },
        picture=lambda: picture.of_sample(sample),
    )


def _imbalance(vertices: Readings, total: int) -> tuple[float, float]:
    """Bounds on B = Σ|out − in| / 2·total, which is also 1 − Σ min(out, in) / total.

    They need no edges, so they still say something when memory is too short for the snapshot. A reading
    from a layer first gives up enough to cover its own noise.
    """

    def sum_at_least(values: Floats) -> float:
        terms = np.maximum(values, 0) / vertices.chance
        return at_least(float(terms.sum()), float((1 - vertices.chance) @ np.square(terms)), _Z)

    lesser = np.minimum(vertices.out, vertices.into)
    gaps = np.abs(vertices.out - vertices.into) - 2 * np.sqrt(vertices.degree * vertices.grain)
    overlaps = lesser - 2 * np.sqrt(lesser * vertices.grain)
    return sum_at_least(gaps) / (2 * total), 1 - sum_at_least(overlaps) / total
