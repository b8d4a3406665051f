"""Method `pivot` (Theorem 12): the algorithm of Ailon, Charikar and Newman, a window of its order at a time.

In a random order, each vertex that is still uncovered becomes a pivot and covers its uncovered neighbours.
One pass holds the matches among the next uncovered vertices (the paper's F), which settles those. The next
pass finds whom their pivots cover (U), and that leaves the rest of the graph much thinner (Lemma 15).
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum
from typing import Self

import numpy as np

from cutstream.operators.key_index import KeyIndex
from cutstream.operators.sketches.census import Census, GraphSize
from cutstream.operators.sketches.exact_rows import memory_for
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.ranked import RankedSample
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexList
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.topologies.cluster.methods.assignment import NO_CLUSTER, Assignment
from cutstream.topologies.cluster.sketches.best_neighbours import pivot_ranks

GUARANTEE = (
    "This is the clustering of sequential pivot in a hashed order, which costs on average over seeds "
    "at most 3 times the optimum. Its cost is exact while the matches fit, and sampled beyond that. Implies "
    "--complete."
)
THEORY = "O(log log n) passes and O(n log n) edges."
PASSES = "3 if the matches are few, and 2 more for each further window of the order: O(log log n)."

LIST_SHARE = 99

_SCORED = 10  # Times n ln n is Theorem 12's own bound on the edges of a pass.


class Step(IntEnum):
    WINDOW = 0
    COVER = 1
    SCORE = 2


class Progress:
    """Vertices are in the hashed order, so a vertex's place is its rank, and a label is a pivot's place."""

    def __init__(self, learnt: Learnt) -> None:
        self.assignment, self.step = Assignment.recall(learnt), Step(int(learnt["step"]))
        self.edges = int(learnt["edges"])
        """The most that a window has held."""
        self.uncovered = np.append(self.assignment.labels == NO_CLUSTER, False)  # The last is for a stranger.
        self.is_pivot = np.append(self.assignment.labels == np.arange(len(self.assignment)), False)
        self.edge_limit = math.ceil(len(self.assignment) * math.log(len(self.assignment) + 1))
        self._places = KeyIndex(self.assignment.keys)
        if self.step == Step.SCORE and self.uncovered.any():
            raise ValueError("some vertices have no cluster")

    def ranked(self, batch: Batch, _: Settings) -> Batch:
        """Give each match's ends their places in the order."""
        u, v = self._places(batch["u"]), self._places(batch["v"])
        return batch.with_columns(earlier=np.minimum(u, v), later=np.maximum(u, v))

    def hand_on(self, labels: Ints, step: Step, edges: int = 0) -> Learnt:
        step = step if (labels == NO_CLUSTER).any() else Step.SCORE
        return replace(self.assignment, labels=labels).hand_on(step=step, edges=max(edges, self.edges))


class Window(RankedSample):
    """The matches among the first uncovered vertices: as many as memory allows, up to n ln n."""

    key_width, value_width = 2, 0

    def __init__(self, progress: Progress, spec: SketchSpec) -> None:
        super().__init__(replace(spec, memory=min(spec.memory, 8 * self.key_width * progress.edge_limit)))
        self._uncovered = progress.uncovered

    def select(self, batch: Batch, threshold: int) -> Ints:
        earlier, later = batch["earlier"], batch["later"]
        chosen = (later < threshold) & self._uncovered[earlier] & self._uncovered[later]
        return np.column_stack([later[chosen], earlier[chosen]])

    def restore(self, arrays: Mapping[str, Array]) -> None:
        super().restore(arrays)
        if ((arrays["rows"] < 0) | (arrays["rows"] >= len(self._uncovered) - 1)).any():
            raise ValueError("its vertices are out of range")


class FirstPivots:
    """The first pivot that each uncovered vertex is matched with."""

    def __init__(self, progress: Progress, _: SketchSpec) -> None:
        self._progress, self.none = progress, len(progress.assignment)
        self.pivots = np.full(self.none, self.none, np.int32)

    def update(self, batch: Batch) -> None:
        earlier, later = batch["earlier"], batch["later"]
        chosen = self._progress.is_pivot[earlier] & self._progress.uncovered[later]
        np.minimum.at(self.pivots, later[chosen], earlier[chosen].astype(np.int32))

    def merge(self, other: Self) -> None:
        np.minimum(self.pivots, other.pivots, out=self.pivots)

    def dump(self) -> Mapping[str, Array]:
        return {"pivots": self.pivots}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.pivots = same_shape(arrays["pivots"], self.pivots)


def scoring_sample(progress: Progress, spec: SketchSpec) -> PairSample:
    """A uniform sample of at most 10 n ln n matches."""
    row_bytes = 8 * (PairSample.key_width + PairSample.value_width)
    return PairSample(replace(spec, memory=min(spec.memory, row_bytes * _SCORED * progress.edge_limit)))


def _needed(size: GraphSize) -> float:
    """Twice the list, so that later passes have as much room for matches as for the vertices."""
    return 2 * memory_for(size.listed, 3, deletes=False)


def put_in_order(settings: Settings, vertices: VertexList, count: Census) -> Learnt:
    """Put the vertices in their hashed order."""
    assignment = Assignment.unclustered(settings, vertices, count, _needed)
    order = np.argsort(pivot_ranks(settings.seed, assignment.keys), kind="stable")
    return assignment.take(order).hand_on(step=Step.WINDOW if len(assignment) else Step.SCORE, edges=0)


def settle_window(progress: Progress, _: Settings, window: Window) -> Learnt:
    """Run the pivot algorithm to the end of the window."""
    held, labels = window.read(), progress.assignment.labels.copy()
    inside = np.flatnonzero(labels[: held.threshold] == NO_CLUSTER)
    labels[inside] = inside
    _join_pivots(labels, held.rows)
    return progress.hand_on(labels, Step.COVER, len(held.rows))


def cover(progress: Progress, _: Settings, first: FirstPivots) -> Learnt:
    """Put each covered vertex with its pivot."""
    return progress.hand_on(
        np.where(first.pivots < first.none, first.pivots, progress.assignment.labels), Step.WINDOW
    )


def score(progress: Progress, settings: Settings, totals: Totals, sample: PairSample) -> Answer:
    """Find what the clustering costs."""
    return progress.assignment.conclude(settings, GUARANTEE, totals, sample, edges=progress.edges)


@kernel
def _join_pivots(labels: Ints, matches: Ints) -> None:
    """The matches are sorted (later, earlier), so whether `earlier` is a pivot is known in time."""
    for row in range(len(matches)):
        later, earlier = matches[row, 0], matches[row, 1]
        if labels[later] == later and labels[earlier] == earlier:
            labels[later] = earlier
