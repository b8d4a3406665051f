"""The middle passes: each vertex's pull to each cluster, and the moves that those sums call for.

Whole clusters and lone vertices move first, one at a time and with exact gains. Then the other vertices move
all at once, each as if the rest stayed. What that gets wrong, the next pass puts right.
"""

from dataclasses import replace

import numpy as np

from cutstream.operators.solvers.clustering import Attraction
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Bools, Floats, Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import HASH_RANGE, uniform_each
from cutstream.topologies.cluster.methods.restream.progress import UNPLACED, Progress, Step
from cutstream.topologies.cluster.model import Model
from cutstream.topologies.cluster.sketches.ordered_rows import HeldRows

_MOVERS = 0.7  # If all could move at once, two groups might swap places for ever.
_SETTLED = 1e-4  # the share of the vertices that may move in a pass that ends the search


def pull_rows(model: Model, progress: Progress, batch: Batch) -> tuple[Ints, Ints, Ints]:
    """Each row pulls each of its ends to the other's cluster, as if it were a pair of its own."""
    ends, others = np.append(batch["iu"], batch["iv"]), np.append(batch["iv"], batch["iu"])
    clusters, pulls = progress.labels[others], np.tile(model.weigh(batch["w"]) * batch["op"], 2)
    kept = (clusters != UNPLACED) & (pulls != 0)
    return progress.places[ends[kept]], clusters[kept], pulls[kept]


def move(model: Model, progress: Progress, held: HeldRows, seed: int) -> Progress:
    before, known = progress.labels.astype(np.int64), held.covered[progress.places]
    placed = before != UNPLACED
    sizes = np.bincount(before[placed], minlength=1).astype(np.float64)
    kept = (held.sums[:, 0] != 0) & (held.keys < len(sizes))
    vertices, clusters = progress.order[held.places[kept]], held.keys[kept]
    pulls = held.sums[kept, 0] * (200 / progress.repeats if model.complete else 1.0)
    problem = Attraction(vertices, clusters, pulls, sizes, float(model.complete), model.cap or 0)

    partly_known = np.bincount(before[placed & ~known], minlength=len(sizes)) > 0
    merged = _merge_clusters(problem, before, partly_known)
    free = known & (~placed | (sizes[before] > 1))
    movers = free & (~placed | (uniform_each(seed + progress.number, progress.keys) < _MOVERS * HASH_RANGE))
    labels = _move_vertices(problem, before, merged, movers)

    changes = len(sizes) - merged.max() - 1 + np.count_nonzero(labels != np.where(placed, merged[before], -2))
    placed = labels != UNPLACED
    labels[placed] = renumber(labels[placed])
    step = Step.SCORE if known.all() and changes <= _SETTLED * len(labels) else Step.MOVE
    return replace(progress, labels=labels, waits=(progress.waits + 1) * ~known, step=step)


def _merge_clusters(pulls: Attraction, labels: Ints, fixed: Bools) -> Ints:
    """A new label for each cluster. `pulls` lead from vertices to clusters; the `fixed` lack some."""
    tails, heads = labels[pulls.tails], pulls.heads
    once = (tails != UNPLACED) & ~fixed[tails] & (fixed[heads] | (tails < heads))
    level = replace(pulls, tails=tails, cap=0).take(once).level()
    merged = np.arange(len(level))
    while (groups := level.move(np.arange(len(level)), fixed=fixed)).max() + 1 < len(level):
        level, merged, fixed = level.contract(groups), groups[merged], np.bincount(groups, fixed) > 0
    return merged


def _move_vertices(pulls: Attraction, labels: Ints, merged: Ints, movers: Bools) -> Ints:
    """The movers choose among the clusters, for each of which one fixed vertex stands."""
    count, own = len(merged), labels[movers]
    pulls, placed = pulls.take(movers[pulls.tails]), own != UNPLACED
    tails = count + (np.cumsum(movers) - 1)[pulls.tails]
    # Pulls between unplaced vertices are not known, so these must not crowd one another out either.
    prices = pulls.repulsion * pulls.sizes[pulls.heads] * (labels[pulls.tails] == UNPLACED)
    sizes: Floats = np.append(pulls.sizes - np.bincount(own[placed], minlength=count), placed)
    cap = pulls.cap if pulls.cap < len(labels) else 0
    alone = 0 if cap else count + np.arange(len(own))
    start = np.append(merged, np.where(placed, merged[own], alone))
    level = replace(pulls, tails=tails, weights=pulls.weights - prices, sizes=sizes, cap=cap).level()
    moved = level.move(start, fixed=np.arange(len(sizes)) < count)
    # Clusters keep the numbers of `merged`, so that a change of label is a move.
    numbers = count + np.arange(moved.max() + 1)
    numbers[moved[:count]] = merged
    after = np.where(labels == UNPLACED, UNPLACED, merged[labels])
    after[movers] = numbers[moved[count:]]
    return after
