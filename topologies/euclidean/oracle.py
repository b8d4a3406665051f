"""The cut oracle: a solved sample, as a rule that gives any point a side."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.points import COORDINATE_LIMIT
from cutstream.pipeline.events.vectors import Vectors
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.options import PROJECT
from cutstream.topologies.euclidean.projection import project
from cutstream.topologies.euclidean.sample import PointSample
from cutstream.topologies.euclidean.solver import best_sides


@dataclass(frozen=True)
class Cut:
    """Some weighted points, the anchors, each with its side ±1."""

    anchors: PointSample
    sides: Floats
    norm: Norm
    threshold: float

    @classmethod
    def solve(cls, anchors: PointSample, norm: Norm, salt: int) -> tuple[Self, Floats]:
        """The best cut found, with its lighter side as 1; and the anchors' weighted distances."""
        pairs = norm.matrix(anchors.points, anchors.points)
        pairs *= anchors.weights
        pairs *= anchors.weights[:, None]
        sides = best_sides(pairs, anchors.weights, salt)
        sides = -sides if sides @ anchors.weights > 0 else sides
        return cls(anchors, sides, norm, _threshold(anchors, sides, pairs)), pairs

    def labels(self, points: Floats) -> Ints:
        """1 or 0: each point joins the side that it is, in weighted sum, nearer to."""
        pulls, own_sides = np.zeros(len(points)), np.zeros(len(points))
        signed = self.sides * self.anchors.weights
        for rows, columns, tile in self.norm.tiles(points, self.anchors.points):
            pulls[rows] += np.einsum("ij,j->i", tile, signed[columns])
            if (
                not tile.min()
            ):  # An anchor keeps its side even in a tie, where moving two would spoil the cut.
                same = np.flatnonzero(tile.min(axis=1) == 0)
                own_sides[rows][same] = self.sides[columns][tile[same].argmin(axis=1)]
        return np.where(own_sides, own_sides > 0, pulls < self.threshold).astype(np.int64)


def _threshold(anchors: PointSample, sides: Floats, pairs: Floats) -> float:
    """The pull below which a new point joins side 1, such that the sides keep their sizes.

    An anchor is at no distance from itself, but the points that it stands for are. In many dimensions, where
    all distances are alike, that is enough to tip most new points to one side at a threshold of zero.
    """
    weights, ones = anchors.weights, sides > 0
    if anchors.complete or ones.all() or not ones.any():
        return 0.0
    to_ones, to_zeros = pairs @ ones / weights, pairs @ ~ones / weights
    fellows = np.where(ones, weights @ ones, weights @ ~ones) - weights
    spacing = np.where(ones, to_ones, to_zeros) / np.maximum(fellows, 1)
    pulls = to_ones - to_zeros + sides * weights * (1 - anchors.chances) * spacing
    order = np.argsort(pulls)
    last = np.argmin(np.abs(np.cumsum(weights[order][:-1]) - weights @ ones))
    low, high = pulls[order[last : last + 2]]
    return 0.0 if low < 0 < high else float(low + high) / 2


@dataclass(frozen=True)
class CutOracle:
    """A cut, applied to points as the user has them."""

    cut: Cut
    dimension: int
    settings: Settings

    def __call__(self, points: Array) -> Ints:
        points = np.array(points, np.float64, order="C", ndmin=2)
        if points.shape[1:] != (self.dimension,):
            raise UserError(f"the points have shape {points.shape}, and not {self.dimension} columns")
        if not (np.abs(points) < COORDINATE_LIMIT).all():
            raise UserError(f"every coordinate must be a number within ±{COORDINATE_LIMIT:g}")
        if PROJECT.value(self.settings):
            points = project(Vectors.of(points), self.settings)
        return self.cut.labels(points)
