"""Method `k-clusters` (Theorem 13): the algorithm of Giotis and Guruswami, several rounds to a pass.

A round partitions a sample of the open vertices, places the others by their matches with it, and fixes the
large clusters. The small ones stay open. Rounds share a pass's sample until too little of it is open.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cutstream.operators.key_index import KeyIndex
from cutstream.operators.sketches.census import Census, GraphSize, too_large
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.events.batch import Batch
from cutstream.topologies.cluster.methods.assignment import Assignment
from cutstream.topologies.cluster.methods.placement import best_placement
from cutstream.topologies.cluster.model import CLUSTERS, Model
from cutstream.topologies.cluster.sketches.stars import Stars

GUARANTEE = (
    "Memory sets the sample, and a work limit caps how much of it is partitioned in every way, so the ratio "
    "of Theorem 13 is not proved. The clustering is real; its cost is exact while the matches fit, and "
    "sampled beyond that. Implies --complete."
)
THEORY = "n·poly(k, log n, 1/ε) space, and every partition of poly(k, 1/ε)·log n vertices, for 1 + ε."
PASSES = "1 for up to two clusters, and otherwise from 2 to min(K − 1, log₂ log₂ n)."

LIST_SHARE, STARS_SHARE = 20, 59

_FEWEST_SAMPLED = 8
_SAMPLED_PER_CLUSTER = 4  # Times ln n. It stands for the paper's r.


@dataclass(frozen=True)
class Progress:
    """Every vertex has a cluster after the first round. Those from label `fixed` on may yet change."""

    assignment: Assignment
    clusters: int
    fixed: int = 0
    passes: int = 0
    rounds: int = 0

    @classmethod
    def start(cls, settings: Settings, vertices: VertexList, count: Census) -> Self:
        assignment = Assignment.unclustered(settings, vertices, count, _needed)
        clusters = min(CLUSTERS.value(settings), len(assignment))
        return cls(replace(assignment, labels=np.zeros(len(assignment), np.int64)), clusters)

    @classmethod
    def recall(cls, learnt: Learnt) -> Self:
        progress = cls(
            Assignment.recall(learnt), *(int(learnt[n]) for n in ("clusters", "fixed", "passes", "rounds"))
        )
        labels = progress.assignment.labels
        if not 0 <= progress.fixed <= progress.clusters <= len(labels) or (labels < 0).any():
            raise ValueError("its clusters are out of range")
        return progress

    def hand_on(self) -> Learnt:
        return self.assignment.hand_on(
            clusters=self.clusters, fixed=self.fixed, passes=self.passes, rounds=self.rounds
        )

    @cached_property
    def open(self) -> Ints:
        """The vertices that another round could move (the paper's V_i)."""
        movable = (self.assignment.labels >= self.fixed) & (self.clusters - self.fixed > 1)
        return np.flatnonzero(movable)

    @property
    def one_pass_left(self) -> bool:
        allowed = min(self.clusters - 1, math.log2(math.log2(max(len(self.assignment), 2))))
        return self.passes + 2 > allowed

    def among_open(self, batch: Batch, _: Settings) -> Batch:
        """Keep the matches between vertices whose clusters are not yet fixed."""
        return batch.take((self._places(batch["u"]) >= 0) & (self._places(batch["v"]) >= 0))

    @cached_property
    def _places(self) -> KeyIndex:
        return KeyIndex(self.assignment.keys[self.open])


def _needed(size: GraphSize) -> float:
    """Room for the list, and for a sample in which every vertex is matched with all the others."""
    stars = memory_for(min(size.rows, _FEWEST_SAMPLED * size.vertices), 4, deletes=False)
    return 100 * max(memory_for(size.listed, 3, deletes=False) / LIST_SHARE, stars / STARS_SHARE)


def begin(settings: Settings, vertices: VertexList, count: Census, stars: Stars) -> Learnt:
    """Fix the large clusters."""
    return go_on(Progress.start(settings, vertices, count), settings, stars)


def go_on(progress: Progress, settings: Settings, stars: Stars) -> Learnt:
    """Fix the largest of the clusters that are left."""
    return _rounds(progress, settings, stars, last=False).hand_on()


def solve_at_once(
    settings: Settings,
    vertices: VertexList,
    count: Census,
    stars: Stars,
    totals: Totals,
    sample: PairSample,
) -> Answer:
    """Split the vertices, which takes a single round."""
    return finish(Progress.start(settings, vertices, count), settings, totals, sample, stars)


def finish(
    progress: Progress, settings: Settings, totals: Totals, sample: PairSample, stars: Stars | None = None
) -> Answer:
    """Fix any clusters that are left, and find what the clustering costs."""
    if stars:
        progress = _rounds(progress, settings, stars, last=True)
    return progress.assignment.conclude(settings, GUARANTEE, totals, sample, rounds=progress.rounds)


def _rounds(progress: Progress, settings: Settings, stars: Stars, *, last: bool) -> Progress:
    """A pass's first round makes do with the sample that it has, and so do all those of the last pass."""
    sampled, before = stars.ranks(progress.assignment.keys) < stars.read().threshold, progress.rounds
    while len(progress.open):
        held, first = int(sampled[progress.open].sum()), progress.rounds == before
        enough = _SAMPLED_PER_CLUSTER * (progress.clusters - progress.fixed) * math.log(len(sampled))
        if held < min(_FEWEST_SAMPLED if first or last else enough, len(progress.open)):
            if progress.rounds:
                break
            size = GraphSize(len(sampled), len(progress.assignment.names), math.inf)
            raise too_large(settings, _needed(size), f"needs all the matches of {_FEWEST_SAMPLED} vertices")
        progress = _round(progress, settings, stars, whole=held == len(progress.open))
    return replace(progress, passes=progress.passes + 1)


def _round(progress: Progress, settings: Settings, stars: Stars, *, whole: bool) -> Progress:
    left = progress.clusters - progress.fixed
    model = replace(Model.of(settings, complete=True), cap=left)
    found = best_placement(model, progress.assignment.take(progress.open).graph(), stars)
    sizes = np.bincount(found, minlength=left)
    labels = progress.assignment.labels.copy()
    labels[progress.open] = progress.fixed + np.argsort(np.argsort(-sizes, kind="stable"))[found]
    # With every match in hand, a closer look at the small clusters would show nothing new.
    large = left if whole else int(np.count_nonzero(2 * left * sizes >= len(found)))
    assignment = replace(progress.assignment, labels=labels)
    return replace(progress, assignment=assignment, fixed=progress.fixed + large, rounds=progress.rounds + 1)
