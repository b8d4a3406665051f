"""What a cut of a sample says about the cuts of the stream."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.kernels.hashing import salt, uniform_each
from cutstream.topologies.euclidean.distances import Norm
from cutstream.topologies.euclidean.oracle import Cut
from cutstream.topologies.euclidean.sample import PointSample
from cutstream.topologies.euclidean.solver import most_cut

_MOST_SOLVED_WHOLE = 4096
_ANCHORS = 1536
_EXACT_WORK = 6e10  # pairs of points, times `Norm.cost`
_SAMPLED_WORK = 4e9


@dataclass(frozen=True)
class SampledWeight:
    """A cut's weight, as a sample shows it."""

    value: float
    variance: float
    draws: float

    @classmethod
    def of(cls, sample: PointSample, labels: Ints, norm: Norm) -> Self:
        ones, zeros = sample.take(labels == 1), sample.take(labels == 0)
        to_zeros, to_ones = np.zeros(len(ones)), np.zeros(len(zeros))
        for rows, columns, tile in norm.tiles(ones.points, zeros.points):
            to_zeros[rows] += tile @ zeros.weights[columns]
            to_ones[columns] += ones.weights[rows] @ tile
        across: Floats = np.empty(len(sample))
        across[labels == 1], across[labels == 0] = to_zeros, to_ones
        return cls(float(ones.weights @ to_zeros), sample.variance(across), sample.draws())

    def error(self, risk: float) -> float:
        """How far off it is in one direction, but for this risk."""
        from scipy.special import stdtrit

        return float(stdtrit(max(self.draws - 1, 1), 1 - risk)) * math.sqrt(self.variance)


@dataclass(frozen=True)
class WeighedCut:
    cut: Cut
    bounds: Bounds
    """The estimate is this cut's weight, and the limits are on the optimum."""
    exact: bool
    """Whether the estimate is the weight of a real cut of all the points."""


def fit(sample: PointSample, norm: Norm, seed: int) -> tuple[Cut, Floats]:
    """Solve as much of a sample as is quick to solve."""
    size = _MOST_SOLVED_WHOLE if sample.complete and len(sample) <= _MOST_SOLVED_WHOLE else _ANCHORS
    return Cut.solve(sample.thinned(size, norm, salt(seed, "anchors")), norm, salt(seed, "cut search"))


def weigh(sample: PointSample, size: int, norm: Norm, seed: int, risk: float) -> WeighedCut:
    """The weight of the cut that `fit` finds, and bounds on the best that each fail with the given risk."""
    cut, pairs = fit(sample, norm, seed)
    fitted = SampledWeight.of(cut.anchors, (cut.sides > 0).astype(np.int64), norm)
    upper = max(fitted.value, most_cut(pairs, cut.sides, salt(seed, "certificate")))
    if cut.anchors.complete:
        upper = fitted.value if math.isclose(upper, fitted.value, rel_tol=1e-12) else upper
        return WeighedCut(cut, Bounds(fitted.value, fitted.value, upper), exact=True)

    # The stream's best cut is also a cut of the anchors, where it loses only noise and the pairs (x, x).
    upper = upper * (1 + 2 / fitted.draws) + fitted.error(risk) + size * sample.blind_spot
    upper = min(upper, sample.ceiling)
    cost = norm.cost(sample.points.shape[1])
    if sample.complete and len(sample) ** 2 * cost <= _EXACT_WORK:
        value = SampledWeight.of(sample, cut.labels(sample.points), norm).value
        return WeighedCut(cut, Bounds(value, value, max(value, upper), CONFIDENCE), exact=True)

    most = max(_ANCHORS, int(math.sqrt(_SAMPLED_WORK / cost)))
    weighing = sample.thinned(most, norm, salt(seed, "weighing"))
    estimate = min(SampledWeight.of(weighing, cut.labels(weighing.points), norm).value, sample.ceiling)
    if sample.uncalibrated:  # Each half must be weighed by its own luck alone.
        weighing = sample.uncalibrated.thinned(most, norm, salt(seed, "weighing"))
    lower = _held_out(weighing, norm, seed, risk) * sample.coverage**2
    bounds = Bounds(min(lower, estimate), estimate, max(upper, estimate), CONFIDENCE)
    return WeighedCut(cut, bounds, exact=False)


def _held_out(sample: PointSample, norm: Norm, seed: int, risk: float) -> float:
    """A lower bound. The best cut of a sample flatters, so fit to one half and weigh on the other."""
    heads = uniform_each(salt(seed, "halves"), np.arange(len(sample))) % 2 == 0
    sure, total = sample.chances == 1, sample.weights.sum()
    if not ((heads | sure).any() and (~heads | sure).any()):
        return 0.0
    chances = np.where(sure, 1, 0.5)
    seen, unseen = (sample.subsample(half | sure, chances).scaled_to(total) for half in (heads, ~heads))
    weight = SampledWeight.of(unseen, fit(seen, norm, seed)[0].labels(unseen.points), norm)
    return max(0.0, weight.value - weight.error(risk))
