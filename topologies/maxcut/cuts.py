"""What is known of a cut's weight, and the answer that the best of several cuts gives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cutstream.operators.confidence import z_score
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.result import Answer
from cutstream.topologies.maxcut import picture

_BOUNDS = 12  # The most in one answer: CountMin, six on inner edges, two on dissent, two cuts, the upper.
RISK = (1 - CONFIDENCE) / _BOUNDS
"""The chance that one one-sided bound fails."""
Z = z_score(_BOUNDS)

PROVISO = (
    "if each vertex keeps one prediction, which the bounds do not assume; the ratio 1/2 + ε²/16 is only "
    "measured, as the paper's proof is for unit weights, independent predictions of accuracy 1/2 + ε, and "
    "far larger sizes."
)
"""How the guarantee of each of the paper's methods ends."""


@dataclass(frozen=True)
class Cut:
    """A real cut of the graph, with weights in units of 10^-decimals."""

    name: str
    estimate: float
    lower: float
    certain: bool
    doubt: float = 0
    """How much less than `lower` it may weigh, if vertices came with both predictions unseen."""

    @classmethod
    def exact(cls, name: str, weight: float) -> "Cut":
        return cls(name, weight, weight, certain=True)

    @classmethod
    def sampled(cls, name: str, satisfied: Bounds, totals: Totals) -> "Cut":
        estimate, lower = satisfied.estimate - totals.negative, satisfied.lower - totals.negative
        return cls(name, estimate, lower, satisfied.certain)

    @property
    def proved(self) -> float:
        return self.lower - self.doubt

    def doubted(self, doubt: float) -> "Cut":
        return replace(self, doubt=doubt, certain=self.certain and not doubt)


def answer_from_cuts(
    settings: Settings,
    totals: Totals,
    cuts: Iterable[Cut],
    *,
    method: str,
    guarantee: str,
    details: Mapping[str, Any],
    upper: float = float("inf"),
) -> Answer:
    """Take the best of the cuts, or else what a random cut weighs on average. `upper` is from a sample."""
    total = totals.total()
    fallback = Cut.exact("random", max(totals.positive - totals.negative, 0) / 2)
    cuts = [fallback, *cuts]
    surest = max(cuts, key=lambda cut: (cut.proved, cut.certain))
    # About one standard error is held against each cut, so that none wins by its noise alone.
    best = max(cuts, key=lambda cut: cut.estimate - (cut.estimate - cut.lower) / Z)
    lower = min(surest.proved, totals.positive)
    upper = min(max(upper, lower), totals.positive)
    return Answer(
        method=method,
        estimate=min(max(best.estimate, lower), upper) / settings.unit,
        lower=lower / settings.unit,
        upper=upper / settings.unit,
        confidence=1 if surest.certain and upper == totals.positive else CONFIDENCE,
        guarantee=guarantee,
        total=total / settings.unit,
        details={"best_cut": best.name, **details},
        solution=f"method {method} estimates the cut's weight but not its sides; --method auto finds them",
        picture=lambda: picture.of_cuts({cut.name: cut.estimate for cut in cuts}, upper, settings.unit),
    )
