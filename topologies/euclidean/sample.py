"""Weighted points that stand for the whole stream. Every method ends in one of these."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats
from cutstream.pipeline.kernels.hashing import HASH_RANGE, uniform
from cutstream.topologies.euclidean.distances import Norm

UNSEEN = 3
"""A sample at rate r misses all of UNSEEN/r given points one time in twenty."""


@dataclass(frozen=True)
class PointSample:
    points: Floats
    weights: Floats
    """How many of the stream's points each stands for: its repeats, divided by its chance."""
    chances: Floats
    """The probability with which each was sampled."""
    blind_spot: float = 0.0
    """The summed distance from the sampled points at which others may lie without the sample showing it."""
    coverage: float = 1.0
    """The part of the points that it can speak for. Its weights are stretched over the rest."""
    ceiling: float = np.inf
    """A weight that no cut of the stream exceeds, for certain."""
    uncalibrated: "PointSample | None" = None
    """The same points with the weights that their chances give, where those have since been adjusted."""

    def __len__(self) -> int:
        return len(self.points)

    @property
    def complete(self) -> bool:
        """Whether these are all the points."""
        return not self.blind_spot and bool((self.chances == 1).all())

    def take(self, rows: Array) -> Self:
        return replace(self, points=self.points[rows], weights=self.weights[rows], chances=self.chances[rows])

    def subsample(self, kept: Array, chances: Floats) -> Self:
        """Those that were kept, given each one's chance of that."""
        part = self.take(kept)
        return replace(part, weights=part.weights / chances[kept], chances=part.chances * chances[kept])

    def scaled_to(self, size: float) -> Self:
        """Make the weights add up to the known number of points, by scaling the part that is not certain."""
        guessed = self.weights * (1 - self.chances)
        if not guessed.any():
            return self
        change = max(-1.0, (size - self.weights.sum()) / guessed.sum())
        return replace(self, weights=self.weights + change * guessed)

    def without_repeats(self) -> Self:
        """Join equal points. For a complete sample."""
        points, owners = np.unique(self.points, axis=0, return_inverse=True)
        return replace(
            self,
            points=points,
            weights=np.bincount(owners, self.weights).astype(np.float64),
            chances=np.ones(len(points)),
        )

    def thinned(self, size: int, norm: Norm, salt: int) -> Self:
        """About `size` of the points, each with a chance in proportion to its total distance to the others.

        That distance, q(x), is within a constant of n times the point's distance to the centre plus the mean
        of those. Taking every so-manyth point in order of that distance leaves less to luck than coins do.
        """
        if len(self) <= size:
            return self
        centre = self.weights @ self.points / self.weights.sum()
        radii = norm.matrix(centre[None], self.points)[0]
        importance = self.weights * (radii + (np.average(radii, weights=self.weights) or 1))
        chances = _capped_shares(importance, size)
        order = np.argsort(radii, kind="stable")
        passed = np.floor(np.append(0, np.cumsum(chances[order])) + uniform(salt, 0) / HASH_RANGE)
        return self.subsample(order[np.diff(passed) > 0], chances).scaled_to(self.weights.sum())

    def variance(self, values: Floats) -> float:
        """Of Σ weights · values, with weights scaled to the known size. Stratifying only lowers it."""
        guessed = self.weights * (1 - self.chances)
        if not guessed.any():
            return 0.0
        return float((guessed * self.weights) @ np.square(values - np.average(values, weights=guessed)))

    def draws(self) -> float:
        """How many equal draws the uncertain points are worth."""
        guessed = self.weights * (1 - self.chances)
        return float(guessed.sum() ** 2 / (guessed @ guessed)) if guessed.any() else np.inf


def _capped_shares(importance: Floats, total: int) -> Floats:
    """min(1, t · importance), with the t that makes them add up to `total`."""
    falling = np.sort(importance)[::-1]
    rest = np.cumsum(falling[::-1])[::-1]
    rates = (total - np.arange(total)) / rest[:total]  # if just the first so many were capped
    return np.minimum(1, importance * rates[np.argmax(rates * falling[:total] <= 1)])
