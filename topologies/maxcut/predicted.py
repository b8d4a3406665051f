"""The predicted cut, which every method reports on, and method `counter`, which knows no other."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.topologies.maxcut.census import Census, VertexSample
from cutstream.topologies.maxcut.cuts import Cut, answer_from_cuts
from cutstream.topologies.maxcut.debiasing import debias
from cutstream.topologies.maxcut.dissent import unaccounted, unnoticed
from cutstream.topologies.maxcut.predictions import PREDICTIONS
from cutstream.topologies.maxcut.sampled_graph import SampledGraph
from cutstream.topologies.maxcut.tally import Tally

GUARANTEE = (
    "The estimate is the exact weight of the predicted cut, or of an average cut if that is more, if each "
    "vertex keeps one prediction, which the bounds do not assume; the paper's ratio 1/2 + ε² is not claimed, "
    "as its proof is for unit weights, independent predictions of accuracy 1/2 + ε, and no hubs."
)
THEORY = "One counter, if every degree is below ε²δm/4 − 1/4ε², for m edges and failure probability δ."
CONFLICTING = (
    "Some vertices were seen on both sides, so the predictions are no cut; the bounds allow for that, and no "
    "ratio is claimed."
)
_UNMATCHED = (
    "Some deletions match no insertion, or carry other predictions than their insertions did, so the bounds "
    "are only those of any graph."
)


@dataclass(frozen=True)
class Predicted:
    """The counters that every method but `few-queries` keeps, read together."""

    settings: Settings
    totals: Totals
    tally: Tally
    census: Census
    conflicts: int
    """How many vertices the state has seen on both sides."""
    unmatched: bool
    """Whether it has seen a deletion that no insertion matches. The sketches' bounds then fail."""
    dissent: float
    """A limit on the weight of the events that have a vertex on its less usual side."""

    @classmethod
    def read(
        cls,
        settings: Settings,
        totals: Totals,
        tally: Tally,
        vertices: VertexSample,
        edges: SampledGraph | None = None,
    ) -> "Predicted":
        census = Census.of(vertices)
        conflicts, unmatched = census.conflicts, census.unmatched or tally.predicted > totals.total()
        if edges is not None:
            conflicts, unmatched = np.union1d(conflicts, edges.conflicts()), unmatched or edges.unmatched
        if census.complete:
            dissent: float = census.dissent
        elif PREDICTIONS.name in settings.options and not tally.carried:
            dissent = 0
        else:
            dissent = unaccounted(census, totals.total())
            if edges is not None and edges.by_weight and not len(conflicts):
                dissent = min(dissent, unnoticed(census, edges.rate))
        return cls(settings, totals, tally, census, len(conflicts), unmatched, dissent)

    def cuts(self) -> list[Cut]:
        """The predicted cut. Moving a vertex to its usual side loses at most its dissent."""
        cut, exact, dissent = self.tally.cut, self.census.complete, self.dissent
        if not exact and PREDICTIONS.name in self.settings.options and self.tally.carried <= dissent:
            exact, dissent = True, self.tally.carried  # The predictor's sides, with hashed ones for the rest.
        counted = cut - dissent if self.conflicts else cut
        return [Cut("predicted", counted, counted, exact, doubt=0 if self.conflicts else dissent)]

    def moved(self, cuts: Iterable[Cut]) -> list[Cut]:
        """Cuts that start from the predicted one, and so can miscount a dissenting edge twice."""
        return [] if self.conflicts else [cut.doubted(2 * self.dissent) for cut in cuts]

    def details(self) -> dict[str, Any]:
        tally, unit = self.tally, self.settings.unit
        satisfied = Bounds.exact(tally.satisfied)
        predicted = 0 if self.unmatched else tally.predicted
        return {
            "predicted_cut": plain_number(tally.cut / unit),
            "unpredicted_vertices": self.census.unpredicted,
            "conflicts": self.conflicts,
            **({"overruled_weight": plain_number(tally.overruled / unit)} if tally.overruled else {}),
            **debias(self.settings, self.totals, satisfied, predicted, tally.pulls.second_moment()),
        }

    def answer(
        self, method: str, guarantee: str, cuts: Iterable[Cut] = (), upper: float = np.inf, **details: Any
    ) -> Answer:
        """The best of the predicted cut and some others."""
        if self.unmatched:
            cuts, upper, guarantee = [], np.inf, _UNMATCHED
        else:
            cuts, guarantee = [*self.cuts(), *cuts], CONFLICTING if self.conflicts else guarantee
        return answer_from_cuts(
            self.settings,
            self.totals,
            cuts,
            method=method,
            guarantee=guarantee,
            details=self.details() | details,
            upper=upper,
        )


def count(settings: Settings, totals: Totals, tally: Tally, vertices: VertexSample) -> Answer:
    """Report the predicted cut."""
    return Predicted.read(settings, totals, tally, vertices).answer("counter", GUARANTEE)
