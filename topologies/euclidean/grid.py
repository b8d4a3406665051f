"""Method `grid`: a sample stratified by the finest grid of the quadtree that fits in memory.

Each occupied cell has its exact count and one random point, so a distant point is never missed: it has a cell
to itself. A uniform sample fills in the crowded cells.
"""

import bisect
from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.events.vectors import Vectors
from cutstream.topologies.euclidean.cell_table import CELL_BYTES, Cells, CellTable, occupied_bytes
from cutstream.topologies.euclidean.census import Population
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.held_points import dump_points, restore_points
from cutstream.topologies.euclidean.sample import UNSEEN, PointSample
from cutstream.topologies.euclidean.shifted_grid import TOP_STEP, cell_keys, widest_side
from cutstream.topologies.euclidean.spread import Extent
from cutstream.topologies.euclidean.uniform import LowestRanks

GUARANTEE = (
    "The estimate is from a sample that has a point from every occupied cell of a grid. The bounds use a "
    "normal approximation, whose rate is measured and not proved; no ratio is claimed."
)

_OVERFLOWED = TOP_STEP + 1


class GridCells:
    """The count and the point of lowest rank in each cell, on the finest grid that fits.

    More points never occupy fewer cells, so the grid that the stream ends on does not depend on its order.
    """

    def __init__(self, spec: SketchSpec) -> None:
        self.spec, self.step = spec, 0
        self._table = CellTable()

    def update(self, batch: Batch) -> None:
        self._add(Cells(np.ones(len(batch), np.int64), batch["rank"], points_of(batch)))

    def merge(self, other: Self) -> None:
        if other.step > self.step:
            self._move_to(other.step)
        self._add(other._table.cells)

    def read(self) -> Cells:
        """The cells, in order of their keys."""
        if self._table.bytes > self.spec.memory:
            self._move_to(self._finest_step(self._table.cells.points))
        return self._table.cells.take(np.argsort(self._table.keys))

    def keys(self, points: Vectors) -> Ints:
        return cell_keys(points, self.step, self.spec.seed)

    def dump(self) -> Mapping[str, Array]:
        cells = self.read()
        return dump_points(cells.ranks, cells.points) | {"counts": cells.counts, "step": np.array(self.step)}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.step, counts = int(arrays["step"]), arrays["counts"]
        if not 0 <= self.step <= _OVERFLOWED or len(counts) != len(arrays["ranks"]) or (counts < 1).any():
            raise ValueError("its cells are out of range")
        self._add(Cells(counts, *restore_points(arrays)))

    def _add(self, cells: Cells) -> None:
        # Finding a grid takes many passes over the cells, so it waits until twice too many are held.
        limit = 2 * self.spec.memory + (1 << 16)
        while len(cells.counts) and self.step != _OVERFLOWED:
            keys = self.keys(cells.points)
            taken = self._table.add(keys, cells, limit)
            if self._table.bytes > limit:
                self._move_to(self._finest_step(self._table.cells.points))
            cells = cells.take(slice(taken, None))

    def _finest_step(self, points: Vectors) -> int:
        sizes = CELL_BYTES + 8 * points.lengths

        def fits(step: int) -> bool:
            return occupied_bytes(cell_keys(points, step, self.spec.seed), sizes) <= self.spec.memory

        # After the first time, the answer is nearly always a few steps on.
        near = min(self.step + 16, _OVERFLOWED - 1)
        low, high = (self.step, near) if fits(near) else (near + 1, _OVERFLOWED)
        return bisect.bisect_left(range(_OVERFLOWED), True, low, high, key=fits)

    def _move_to(self, step: int) -> None:
        cells, self._table, self.step = self._table.cells, CellTable(), step
        self._add(cells)


def draw(
    population: Population, norm: Norm, cells: GridCells, uniform: LowestRanks, extent: Extent
) -> PointSample:
    """A cell's sampled points are the lowest ranks in it, and so a uniform sample of it, of a known size."""
    dimension = population.dimension
    held = cells.read()
    held = held.take(held.points.lengths == dimension)
    lowest = held.points.matrix(dimension)
    if cells.step == 0 or not len(lowest):
        return PointSample(lowest, held.counts.astype(np.float64), np.ones(len(lowest)))
    sampled, _, threshold = uniform.read(dimension)
    missed = np.flatnonzero(held.ranks >= threshold)
    homes = np.append(np.searchsorted(cells.keys(held.points), cells.keys(Vectors.of(sampled))), missed)
    chances: Floats = (np.bincount(homes) / held.counts)[homes]
    unseen = min(UNSEEN / max(len(sampled), 1), 1) * (population.size - len(homes))
    diameter = norm.length(np.minimum(extent.widths(dimension), widest_side(cells.step)))
    return PointSample(np.concatenate([sampled, lowest[missed]]), 1 / chances, chances, unseen * diameter)
