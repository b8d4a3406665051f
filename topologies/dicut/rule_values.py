"""The value of the oblivious rule and of the fitted one, on sampled edges."""

from dataclasses import dataclass

from cutstream.topologies.dicut import oblivious
from cutstream.topologies.dicut.fitting import RULES, fitted_cut_chances
from cutstream.topologies.dicut.sampled_edges import SampledEdges


@dataclass(frozen=True)
class RuleValues:
    """All as parts of the total weight."""

    oblivious: float | None = None
    """None if no edge was sampled."""
    estimate: float = 0.0
    lower: float = 0.0
    upper: float = 1.0


BOUNDS = 2 + RULES
"""How many one-sided bounds go into these values."""


def weigh_rules(edges: SampledEdges, total: int, z: float) -> RuleValues:
    """The paper's Algorithm 4, and then the fitted rule."""
    if not len(edges):
        return RuleValues()
    boundaries = oblivious.class_boundaries()
    rule = oblivious.rule(boundaries)
    classes = oblivious.bias_classes(edges.vertices.bias, boundaries)
    # Smoothing over degree classes keeps their sum, so it may as well follow the projection onto biases.
    snapshot = oblivious.snapshot(classes[edges.tails], classes[edges.heads], edges.weights, len(rule))
    smoothed = oblivious.smoothed_value(snapshot, rule) / float(snapshot.sum())

    plain = edges.cut_chances(rule[classes])
    cuts = [plain, *fitted_cut_chances(edges)]
    upper = 1.0
    if not edges.vertices.grain.any():  # The ratio is proved for true biases only.
        upper = (1 - edges.at_least(1 - plain, z) / total) / oblivious.RATIO
    return RuleValues(
        oblivious=smoothed,
        estimate=max(map(edges.mean, cuts)),
        lower=max(edges.at_least(cut, z) for cut in cuts) / total,
        upper=upper,
    )
