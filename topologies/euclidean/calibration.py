"""Reweighting a sample so that it gives the sums that are known exactly (Deville and Särndal).

Under deletions a point's repeats share one coin, so whether a few much repeated points were drawn decides the
sample's total weight. Scaling all weights alike would pass that error on to the distant points, which carry
the cut. Here the least certain weights move most, and each known sum holds its own part of space in place.
"""

from dataclasses import replace

import numpy as np

from cutstream.pipeline.base.arrays import Floats
from cutstream.pipeline.events.vectors import Vectors
from cutstream.topologies.euclidean.linear import LightParts
from cutstream.topologies.euclidean.sample import PointSample
from cutstream.topologies.euclidean.spread import Moments
from cutstream.topologies.euclidean.tree import LEVELS, SPLITS

_LEVELS_BELOW = 3  # the critical one. Smaller cells' buckets say nothing of where their points are.
_SURPRISE = 3  # standard errors
_SLACK = 0.1  # of a sum's own variance, so that sums which the sample cannot meet together do no harm
_STEPS = 30


def calibrated(sample: PointSample, parts: LightParts, moments: Moments, critical: int) -> PointSample:
    """Meet the number of points, the sizes of the buckets of large cells, and the first two moments."""
    points, buckets = sample.points, parts.tree.buckets(Vectors.of(sample.points))
    known = [(np.ones(len(points)), float(parts.total))]
    for split in range(SPLITS):
        (number, level), (bucket, size) = divmod(split, LEVELS), parts.light_bucket(split)
        if size and level >= critical - _LEVELS_BELOW:
            known.append((buckets[:, number] >> level & 1 == bucket, size))
    offsets = points - moments.centre(points.shape[1])
    powers = [(np.square(offsets).sum(axis=1), moments.squares())]
    if points.shape[1] <= moments.lanes:
        powers += [(axis, 0.0) for axis in offsets.T]
    # A moment that the sample is far from is the work of a distant point that it missed, and no guide.
    known += [
        (values, exact)
        for values, exact in powers
        if abs(sample.weights @ values - exact) <= _SURPRISE * _errors(sample, values)
    ]
    features, sums = zip(*known, strict=True)
    return _meeting(sample, np.column_stack(features), np.array(sums))


def _errors(sample: PointSample, values: Floats) -> Floats:
    return np.sqrt((np.square(sample.weights) * (1 - sample.chances)) @ np.square(values))


def _meeting(sample: PointSample, features: Floats, sums: Floats) -> PointSample:
    """`features` has a row for each point, and `sums` is what its columns add up to in the whole stream."""
    guessed = sample.weights * (1 - sample.chances)
    errors, slack = _errors(sample, features), max(_SLACK, (len(sums) / len(sample)) ** 2)
    if not (usable := errors > 0).any():
        return sample
    scaled = features[:, usable] / errors[usable]
    wanted = (sums - (sample.weights - guessed) @ features)[usable] / errors[usable]
    give = np.sqrt(sample.weights)
    give *= (guessed @ sample.weights) / (guessed @ give)

    def moved(multipliers: Floats) -> Floats:
        return guessed * np.exp(np.minimum(give * (scaled @ multipliers), 50))

    def dual(multipliers: Floats) -> float:
        return float((moved(multipliers) / give).sum() + multipliers @ (slack / 2 * multipliers - wanted))

    multipliers = np.zeros(len(wanted))
    for _ in range(_STEPS):  # Newton's method on a convex function
        weights = moved(multipliers)
        slope = weights @ scaled - wanted + slack * multipliers
        step = np.linalg.solve((scaled.T * weights * give) @ scaled + slack * np.eye(len(wanted)), slope)
        if slope @ step < 1e-6:
            break
        multipliers = min((multipliers - step / 2**halved for halved in range(12)), key=dual)
    return replace(sample, weights=sample.weights - guessed + moved(multipliers))
