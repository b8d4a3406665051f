"""Starting from an earlier solution, and keeping its labels where the new one allows.

Each function takes the keys of the vertices, and reads the earlier solution from `previous_labels`.
"""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.sketches.pairs import positions
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.solving import previous_labels
from cutstream.pipeline.events.labels import Labels
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY
from cutstream.pipeline.kernels.compiling import kernel

UNKNOWN = -1


@dataclass(frozen=True)
class Numbering:
    """A label for each vertex. Labels may have gaps, and be far larger than the number of vertices."""

    labels: Ints
    first_unused: int
    """No label from here up has been given, in this run or in any that led to it."""

    @property
    def next_label(self) -> int | None:
        """For `Solution`: `first_unused`, if the labels do not show it because the highest was retired."""
        return self.first_unused if self.first_unused > self.labels.max(initial=-1) + 1 else None


def earlier_labels(keys: Ints) -> Ints | None:
    """Each vertex's earlier label, or UNKNOWN for a new vertex. None without an earlier solution."""
    if (previous := previous_labels()) is None:
        return None
    return np.append(previous.labels, UNKNOWN)[positions(previous.keys, keys)]


def starting_clusters(keys: Ints) -> Ints | None:
    """The earlier clusters, numbered from 0 without gaps. A new vertex is in a cluster of its own."""
    if (earlier := earlier_labels(keys)) is None:
        return None
    new = earlier == UNKNOWN
    labels, earlier[~new] = _distinct(earlier[~new])
    earlier[new] = len(labels) + np.arange(new.sum())
    return earlier


def stable_clusters(keys: Ints, clusters: Ints) -> Numbering:
    """Label clusters, which come numbered by small integers from 0.

    An earlier label passes to the cluster that has most of its vertices. A cluster that several would pass to
    takes the one that brings most vertices, or of equals the oldest, and the others are retired. Clusters
    that inherit nothing get unused labels, the largest cluster first.
    """
    sizes = np.bincount(clusters)
    labels = np.full(len(sizes), UNKNOWN)
    if (earlier := earlier_labels(keys)) is not None:
        numbered = (earlier != UNKNOWN) & (earlier < FIRST_TEXT_KEY)  # A label in words cannot be written.
        heirs, inherited = _bequeath(earlier[numbered], clusters[numbered], len(sizes))
        labels[heirs] = inherited
    new = np.flatnonzero((labels == UNKNOWN) & (sizes > 0))
    first = _first_unused(previous_labels())
    if first + len(new) > FIRST_TEXT_KEY:
        raise UserError(f"--previous leaves no labels for new clusters: it has used {first - 1}")
    labels[new[np.argsort(-sizes[new], kind="stable")]] = first + np.arange(len(new))
    return Numbering(labels[clusters], first + len(new))


def starting_sides(keys: Ints) -> Array | None:
    """Each vertex's earlier side as int8: 1, 0 for any other label, or UNKNOWN for a new vertex."""
    if (earlier := earlier_labels(keys)) is None:
        return None
    return np.where(earlier == UNKNOWN, UNKNOWN, earlier == 1).astype(np.int8)


def stable_sides(keys: Ints, sides: Array, parts: Ints | None = None) -> Array:
    """Swap the sides 0 and 1 in each part where that keeps more vertices on their earlier side.

    No edge may join two parts, which are numbered from 0. Without `parts`, the whole graph is one.
    """
    if (earlier := starting_sides(keys)) is None:
        return sides
    parts = np.zeros(len(keys), np.int64) if parts is None else parts
    moved = np.where(earlier == UNKNOWN, 0, np.where(earlier == sides, -1, 1))
    return sides ^ (np.bincount(parts, moved) > 0)[parts]


def _first_unused(previous: Labels | None) -> int:
    if previous is None:
        return 0
    highest = previous.labels.max(initial=-1, where=previous.labels < FIRST_TEXT_KEY)
    return max(int(highest) + 1, previous.next_label or 0)


def _distinct(labels: Ints) -> tuple[Ints, Ints]:
    """The labels in ascending order, and where each is among those. Most are small, and need no sorting."""
    if labels.max(initial=0) > 16 * len(labels):
        return np.unique(labels, return_inverse=True)
    used = np.bincount(labels) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[labels]


def _bequeath(earlier: Ints, clusters: Ints, count: int) -> tuple[Ints, Ints]:
    """The clusters that inherit a label, and those labels."""
    labels, donors = _distinct(earlier)
    overlaps, shared = np.unique(donors * count + clusters, return_counts=True)
    donors, heirs = np.divmod(overlaps, max(count, 1))
    most = np.zeros(len(labels), np.int64)
    np.maximum.at(most, donors, shared)
    claims = np.flatnonzero(shared == most[donors])
    claims = claims[np.argsort(-shared[claims], kind="stable")]  # Of equals, the lowest label is the oldest.
    granted = claims[_grant(donors[claims], heirs[claims], len(labels), count)]
    return heirs[granted], labels[donors[granted]]


@kernel
def _grant(donors: Ints, heirs: Ints, donor_count: int, heir_count: int) -> Bools:
    """Grant each claim in turn, unless its donor or its heir is spoken for."""
    given, taken = np.zeros(donor_count, np.bool_), np.zeros(heir_count, np.bool_)
    granted = np.zeros(len(donors), np.bool_)
    for claim in range(len(donors)):
        if not given[donors[claim]] and not taken[heirs[claim]]:
            granted[claim] = given[donors[claim]] = taken[heirs[claim]] = True
    return granted
