"""Confidence bounds from weighted samples."""

import math
from statistics import NormalDist

from cutstream.pipeline.core.bounds import CONFIDENCE


def z_score(bounds: int) -> float:
    """The standard errors to allow on each of several one-sided bounds, so that all hold together."""
    return NormalDist().inv_cdf(1 - (1 - CONFIDENCE) / bounds)


def at_least(estimate: float, variance: float, z: float) -> float:
    """A lower bound on a sum of non-negative terms, from an unbiased estimate and its estimated variance.

    Heavy terms that the sample missed can only raise the sum, and those that it caught by luck raise the
    variance with the estimate. So this side is safe however skewed the terms are, and the other is not: bound
    a sum from above by applying this to its complement in a known total.
    """
    return max(0.0, estimate - z * math.sqrt(variance))
