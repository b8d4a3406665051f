"""The cut oracle: a solved sample, as a rule that gives any point a side."""

import math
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
from cutstream.topologies.euclidean.ranks import point_coins
from cutstream.topologies.euclidean.sample import PointSample
from cutstream.topologies.euclidean.solver import best_sides

_BLUR = 2


@dataclass(frozen=True)
class Cut:
    """Some weighted points, the anchors, each with its side ±1."""

    anchors: PointSample
    sides: Floats
    norm: Norm
    threshold: float
    blur: float
    """A pull that is within this of the threshold is too close to call, and a coin on the point decides."""
    salt: int

    @classmethod
    def solve(cls, anchors: PointSample, norm: Norm, salt: int) -> tuple[Self, Floats]:
        """The best cut found, with its lighter side as 1; and the anchors' weighted distances."""
        pairs = norm.matrix(anchors.points, anchors.points)
        pairs *= anchors.weights
        pairs *= anchors.weights[:, None]
        sides = _sides_of_distinct(anchors, pairs, salt)
        sides = -sides if sides @ anchors.weights > 0 else sides
        return cls(anchors, sides, norm, *_threshold(anchors, sides, pairs), salt), pairs

    def labels(self, points: Floats) -> Ints:
        """1 or 0: each point joins the side that it is, in weighted sum, nearer to."""
        pulls, own_sides = np.zeros(len(points)), np.zeros(len(points))
        signed = self.sides * self.anchors.weights
        for rows, columns, tile in self.norm.tiles(points, self.anchors.points):
            pulls[rows] += np.einsum("ij,j->i", tile, signed[columns])
            # An anchor keeps its side even in a tie, where moving two would spoil the cut.
            if not tile.min():
                same = np.flatnonzero(tile.min(axis=1) == 0)
                own_sides[rows][same] = self.sides[columns][tile[same].argmin(axis=1)]
        pulls += self.blur * (2 * point_coins(points, self.salt) - 1)
        return np.where(own_sides, own_sides > 0, pulls < self.threshold).astype(np.int64)


def _sides_of_distinct(anchors: PointSample, pairs: Floats, salt: int) -> Floats:
    """Equal anchors are solved as one. A tie could part them, and a rule can give a point only one side."""
    _, first, owners = np.unique(point_coins(anchors.points, salt), return_index=True, return_inverse=True)
    if len(first) == len(anchors):
        return best_sides(pairs, anchors.weights, salt)
    weights = np.bincount(owners, anchors.weights).astype(np.float64)
    growth = weights / anchors.weights[first]
    return best_sides(pairs[np.ix_(first, first)] * growth * growth[:, None], weights, salt)[owners]


def _threshold(anchors: PointSample, sides: Floats, pairs: Floats) -> tuple[float, float]:
    """The pull below which a new point joins side 1, such that the sides keep their sizes; and its blur.

    An anchor is at no distance from itself, but the points that it stands for are. Where all distances are
    alike, that much is enough to tip every new point to one side, and no threshold alone can part those that
    tie. So the blur is a few anchors' part in a pull, and pulls that differ by less give coin flips.
    """
    weights, ones = anchors.weights, sides > 0
    # An anchor that was drawn twice stands for its own repeats, which keep its side.
    strangers = weights * (1 - anchors.chances) * (np.count_nonzero(pairs, axis=1) == len(pairs) - 1)
    if not strangers.any() or ones.all() or not ones.any():
        return 0.0, 0.0
    to_ones, to_zeros = pairs @ ones / weights, pairs @ ~ones / weights
    fellows = np.where(ones, weights @ ones, weights @ ~ones) - weights
    spacing = (to_ones + to_zeros) / (weights.sum() - weights)
    np.divide(np.where(ones, to_ones, to_zeros), fellows, out=spacing, where=fellows > weights / 1e6)
    pulls = to_ones - to_zeros + sides * weights * spacing
    blur = _BLUR * float(np.average(weights * spacing, weights=strangers))
    if not blur:
        return 0.0, 0.0
    shares = strangers / strangers.sum()
    lean, spread = shares @ ones - 0.5, shares @ np.square(pulls - shares @ pulls)
    # Among ties, a lean that the sample's luck can explain is more likely that than the stream's.
    doubt = min(1, shares @ shares / max(lean**2, 1e-12)) * blur**2 / (blur**2 + spread)
    wanted = shares @ ones - doubt * lean

    def surplus(threshold: float) -> float:
        return float(shares @ np.clip((threshold - pulls) / (2 * blur) + 0.5, 0, 1) - wanted)

    if abs(surplus(0)) < 1e-9:
        return 0.0, blur
    # Of the thresholds that keep the sizes, the nearest to zero.
    near, far = 0.0, math.copysign(float(np.abs(pulls).max()) + blur, -surplus(0))
    for _ in range(60):
        middle = (near + far) / 2
        near, far = (middle, far) if surplus(middle) * np.sign(surplus(0)) > 1e-9 else (near, middle)
    return far, blur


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
