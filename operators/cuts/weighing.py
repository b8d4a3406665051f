"""The weight of some of a graph's edges, from a sample of them all."""

from statistics import NormalDist

from cutstream.operators.confidence import at_least
from cutstream.pipeline.base.arrays import Bools, Floats
from cutstream.pipeline.core.bounds import Bounds


def weigh(
    weights: Floats, chances: Floats, chosen: Bools, total: int, risk: float, *, by_weight: bool
) -> Bounds:
    """The absolute weight of the edges like the chosen ones, which were chosen without a look at the sample.

    `weights` are divided by `chances`, and `total` is the graph's. Each bound fails with probability `risk`.
    """
    sure = chances == 1
    known, rest = float(weights[chosen & sure].sum()), max(total - float(weights[sure].sum()), 0.0)
    weights, hit = weights[~sure], chosen[~sure]
    if not len(weights):
        return Bounds(known, known + rest / 2, known + rest)
    share = float(weights[hit].sum() / weights.sum())
    if by_weight:
        trials = float(weights.sum() ** 2 / (weights @ weights))  # fewer, if their weights differ
        low, others = (rest * _least_share(part * trials, trials, risk) for part in (share, 1 - share))
    else:
        z = -NormalDist().inv_cdf(risk)
        low, others = (at_least(part.sum(), float(part @ part), z) for part in (weights[hit], weights[~hit]))
    likely = share * rest
    return Bounds(known + min(low, likely), known + likely, known + max(rest - others, likely), 1 - 2 * risk)


def _least_share(hits: float, trials: float, risk: float) -> float:
    """The bound of Clopper and Pearson, which holds even where there are no hits."""
    from scipy.special import betaincinv

    return float(betaincinv(hits, trials - hits + 1, risk)) if hits > 0 else 0.0
