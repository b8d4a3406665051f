"""One level of the multilevel search: a graph whose vertices may each stand for a piece of a finer one."""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.solvers.clustering.moves import move_vertices
from cutstream.operators.solvers.clustering.pieces import common_pieces, contract, grow_pieces, inner_weights
from cutstream.operators.solvers.components import renumber
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.solving import out_of_time, stop_if_cancelled, stretches

_DESCENT_SWEEPS = 40
_UNINTERRUPTED_WORK = 2e8  # array elements visited, if every vertex needs a look: under a second
_QUICK_ENDS = 60_000
_COLD = np.empty(0)
_TIE = 1e-12  # Values that differ by less than this share of themselves differ by rounding.


@dataclass(frozen=True)
class Level:
    """An `Attraction` with vertex i's edges at starts[i]:starts[i + 1]."""

    starts: Ints
    neighbours: Array
    weights: Floats
    sizes: Floats
    repulsion: float
    cap: int
    parts: Ints
    """Independent parts, numbered from 0 without gaps. No edge and no cluster spans two."""

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def arrays(self) -> tuple[Ints, Array, Floats, Floats, float]:
        return self.starts, self.neighbours, self.weights, self.sizes, self.repulsion

    def must_stop(self) -> bool:
        """Whether time has run out. A small graph goes on, since it gains much in a few milliseconds."""
        return len(self.weights) > _QUICK_ENDS and out_of_time()

    def values(self, labels: Ints) -> Floats:
        """What each part's clusters earn."""
        crowding = self.repulsion * self.sizes * np.bincount(labels, self.sizes)[labels]
        return np.bincount(self.parts, inner_weights(*self.arrays[:3], labels) - crowding) / 2

    def better(self, labels: Ints, rival: Ints) -> Ints:
        """The rival's clusters in the parts where they earn more, and else those of `labels`."""
        ours = self.values(labels)
        won = self.values(rival) > ours + _TIE * np.abs(ours)
        return renumber(np.where(won[self.parts], rival + labels.max() + 1, labels))

    def pieces(self, labels: Ints) -> Ints:
        """Split each cluster into the pieces that positive edges connect, which never lowers its value."""
        return common_pieces(*self.arrays[:3], labels)

    def contract(self, pieces: Ints) -> "Level":
        starts, neighbours, weights = contract(*self.arrays[:3], pieces, int(pieces.max()) + 1)
        sizes, parts = np.bincount(pieces, self.sizes).astype(np.float64), of_pieces(self.parts, pieces)
        return Level(starts, neighbours, weights, sizes, self.repulsion, self.cap, parts)

    def take(self, chosen: Bools) -> "Level":
        """Some whole parts."""
        degrees = np.diff(self.starts)
        ends, places = np.repeat(chosen, degrees), (np.cumsum(chosen) - 1).astype(np.int32)
        edges = np.append(0, np.cumsum(degrees[chosen])), places[self.neighbours[ends]], self.weights[ends]
        return Level(*edges, self.sizes[chosen], self.repulsion, self.cap, renumber(self.parts[chosen]))

    def span(self, first: int, end: int) -> "Level":
        """Some whole parts that lie side by side, at no cost for the others."""
        ends = slice(self.starts[first], self.starts[end])
        edges = self.starts[first : end + 1] - ends.start, self.neighbours[ends] - first, self.weights[ends]
        parts = self.parts[first:end] - self.parts[first]
        return Level(*edges, self.sizes[first:end], self.repulsion, self.cap, parts)

    def move(
        self, labels: Ints, temperatures: Floats = _COLD, salt: int = 0, fixed: Bools | None = None
    ) -> Ints:
        """Anneal at these temperatures while there is time, and then descend to a local optimum."""
        unknown = np.full(len(self), -np.inf) if fixed is None else np.where(fixed, np.inf, -np.inf)
        moved, leads = renumber(labels).astype(np.int32), unknown.copy()
        work = 1 + len(self) * (8 + self.cap) + len(self.weights)
        for stretch in stretches(len(temperatures), work):
            move_vertices(*self.arrays, self.cap, moved, leads, temperatures[stretch], salt + stretch.start)
        if self.repulsion:  # Leads do not follow the sizes of clusters.
            leads = unknown
        sweeps = int(np.clip(_UNINTERRUPTED_WORK / work, 1, _DESCENT_SWEEPS))
        for done in range(0, _DESCENT_SWEEPS, sweeps):
            stop_if_cancelled()
            before = moved.copy()
            move_vertices(*self.arrays, self.cap, moved, leads, np.zeros(sweeps), salt + done)
            if np.array_equal(before, moved):
                break
        return renumber(moved)

    def improve(self, labels: Ints, random: np.random.Generator) -> Ints:
        """Move vertices, then pieces of clusters, then pieces of pieces. No step loses anything."""
        labels = self.move(labels)
        pieces = renumber(grow_pieces(*self.arrays, labels, random.permutation(len(self))))
        if pieces.max() + 1 > 0.95 * len(self):
            pieces = labels  # Whole clusters may still gain by merging.
        if pieces.max() + 1 == len(self) or self.must_stop():
            return labels
        return self.move(self.contract(pieces).improve(of_pieces(labels, pieces), random)[pieces])


def of_pieces(values: Ints, pieces: Ints) -> Ints:
    """Each piece's value, from values that are the same for all of its vertices."""
    coarse = np.empty(pieces.max() + 1, np.int64)
    coarse[pieces] = values
    return coarse
