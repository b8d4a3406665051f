"""The weight of the cut that the predictions are a noisy copy of.

A prediction is the true side times a coin of mean b = 2ε, so an edge's product of predictions has mean b²
times the true product. This rests on the user's word for the accuracy, and so never enters the bounds.
"""

import math
from typing import Any

from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.result import plain_number
from cutstream.topologies.maxcut.options import ACCURACY


def debias(
    settings: Settings, totals: Totals, satisfied: Bounds, predicted: float, squared_pulls: float
) -> dict[str, Any]:
    """The details `debiased` and `debiased_interval`, under `--accuracy`.

    The predictions satisfy `satisfied` of the weight `predicted` that has a prediction at both ends. The
    estimate takes the other edges to be like those; the interval allows them anything.
    """
    accuracy = ACCURACY.value(settings)
    if accuracy is None:
        return {}
    if predicted <= 0:
        return {"debiased": None, "debiased_interval": None}
    signal, total = 2 * accuracy - 1, totals.total()
    margin = _reach(signal) * math.sqrt(squared_pulls) / 2

    def restored(weight: float) -> float:
        return min(max(predicted / 2 + (weight - predicted / 2) / signal**2, 0), predicted)

    def as_cut(weight: float) -> float:
        return plain_number((min(weight, total) - totals.negative) / settings.unit)

    low, high = restored(satisfied.lower - margin), restored(satisfied.upper + margin) + total - predicted
    return {
        "debiased": as_cut(restored(satisfied.estimate) / predicted * total),
        "debiased_interval": [as_cut(low), as_cut(high)],
    }


def _reach(signal: float) -> float:
    """How far a weighted sum of coins strays from its mean, over the root of the sum of the squared weights.

    One hub's coin can outweigh all the rest, so a normal interval would be too narrow. This is the better of
    Chebyshev's bound and the sub-Gaussian one of Kearns and Saul.
    """
    if signal >= 1:
        return 0.0
    risk = 0.8 * (1 - CONFIDENCE)  # The rest is for sampling error.
    return math.sqrt(min((1 - signal**2) / risk, 2 * math.log(2 / risk) * signal / math.atanh(signal)))
