"""Confidence bounds from weighted samples, which hold however heavy the tails are.

The terms must be non-negative, and chosen without a look at the sample that weighs them. Terms that share a
coin are one term. A sum with terms of both signs is two sums, and the one that is subtracted needs the
opposite bound.

A sample's own variance cannot bound a sum from above, since it knows nothing of a heavy term that was missed.
That takes something known for certain: a total, for `at_least` on the complement, or a grain, for `at_most`.
"""

import math
from statistics import NormalDist

from cutstream.pipeline.core.bounds import CONFIDENCE


def z_score(bounds: int) -> float:
    """The standard errors to allow on each of several one-sided bounds, so that all hold together."""
    return NormalDist().inv_cdf(1 - (1 - CONFIDENCE) / bounds)


def at_least(estimate: float, variance: float, z: float) -> float:
    """A lower bound on a sum, from an unbiased estimate and the sample's own variance, or more.

    Heavy terms that the sample missed can only raise the sum, and those that it caught by luck raise the
    variance with the estimate.
    """
    return max(0.0, estimate - z * math.sqrt(variance))


def at_most(estimate: float, grain: float, z: float) -> float:
    """An upper bound on a sum to whose unbiased estimate no term, sampled or not, can add more than `grain`.

    The grain is 1/rate for a count, and the threshold for a sample in proportion to weight. At worst the sum
    is all in such terms, whose number is Poisson: this is the exact limit for that, at the risk of `z`.
    """
    from scipy.special import gammainccinv

    return grain * float(gammainccinv(estimate / grain + 1, NormalDist().cdf(-z))) if grain else estimate
