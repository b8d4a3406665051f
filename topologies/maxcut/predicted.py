"""The predicted cut, which every method reports on, and method `counter`, which knows no other."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from operators.sketches.totals import Totals
from pipeline.arrays import Ints
from pipeline.result import Answer, plain_number
from pipeline.settings import Settings
from topologies.maxcut.census import Census, VertexSample
from topologies.maxcut.cuts import Cut, Range, answer_from_cuts
from topologies.maxcut.debiasing import debias
from topologies.maxcut.tally import Tally

GUARANTEE = (
    "The estimate is the exact weight of the predicted cut, or of an average cut if that is more. The paper "
    "proves a ratio of 1/2 + ε² for unit weights, independent predictions of accuracy 1/2 + ε and no hubs, "
    "which this method cannot check."
)
THEORY = "One counter, if every degree is below ε²δm/4 − 1/4ε², for m edges and failure probability δ."
CONFLICTING = (
    "Some vertices were seen on both sides, so the predictions are no cut and no ratio is claimed; the "
    "bounds allow for that."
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

    @classmethod
    def read(
        cls, settings: Settings, totals: Totals, tally: Tally, vertices: VertexSample, *conflicts: Ints
    ) -> "Predicted":
        """`conflicts` are the hashes of vertices that other samples saw on both sides."""
        totals.total()
        census = Census.of(vertices)
        seen = np.unique(np.concatenate([census.conflicts, *conflicts]))
        return cls(settings, totals, tally, census, len(seen))

    def cut(self) -> Cut:
        """Where predictions conflict, moving each vertex to its usual side loses at most its other edges."""
        if not self.conflicts:
            return Cut.exact("predicted", self.tally.cut)
        weight = self.tally.cut - self.census.dissent
        return Cut("predicted", weight, weight if self.census.complete else 0, certain=True)

    def details(self) -> dict[str, Any]:
        tally, unit = self.tally, self.settings.unit
        satisfied = Range(tally.satisfied, tally.satisfied, tally.satisfied)
        return {
            "predicted_cut": plain_number(tally.cut / unit),
            "unpredicted_vertices": self.census.unpredicted,
            "conflicts": self.conflicts,
            **({"overruled_weight": plain_number(tally.overruled / unit)} if tally.overruled else {}),
            **debias(self.settings, self.totals, satisfied, tally.predicted, tally.pulls.second_moment()),
        }

    def answer(
        self, method: str, guarantee: str, cuts: Iterable[Cut] = (), upper: float = np.inf, **details: Any
    ) -> Answer:
        """The best of the predicted cut and some others."""
        return answer_from_cuts(
            self.settings,
            self.totals,
            [self.cut(), *cuts],
            method=method,
            guarantee=CONFLICTING if self.conflicts else guarantee,
            details=self.details() | details,
            upper=upper,
        )


def count(settings: Settings, totals: Totals, tally: Tally, vertices: VertexSample) -> Answer:
    """Report the predicted cut."""
    return Predicted.read(settings, totals, tally, vertices).answer("counter", GUARANTEE)
