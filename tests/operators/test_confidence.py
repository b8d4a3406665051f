import numpy as np
import pytest
from scipy.stats import binom, norm

from cutstream.operators.confidence import at_least, at_most, z_score

WEIGHTS = {
    "lognormal": lambda random: random.lognormal(0, 3, 400),
    "pareto": lambda random: random.pareto(0.7, 400),
    "one giant": lambda random: np.append(np.ones(399), 1e4),
    "ten giants": lambda random: np.append(np.ones(390), np.full(10, 1e3)),
}


@pytest.mark.parametrize("bounds", [1, 2, 20])
@pytest.mark.parametrize("rate", [0.001, 0.03, 0.3])
def test_counts_against_the_binomial_law(bounds, rate):
    z = z_score(bounds)
    for count in np.unique(np.geomspace(1, 60 / rate, 60).astype(int)):
        hits = np.arange(min(count, 200) + 1)
        chances = binom.pmf(hits, count, rate)
        too_high = [at_least(hit / rate, hit * (1 - rate) / rate**2, z) > count for hit in hits]
        too_low = [at_most(hit / rate, 1 / rate, z) < count for hit in hits]
        assert max(chances @ too_high, chances @ too_low) <= norm.sf(z)


@pytest.mark.parametrize("family", WEIGHTS)
@pytest.mark.parametrize("rate", [0.02, 0.3, 0.9])
def test_a_lower_bound_under_heavy_tails(family, rate):
    random = np.random.default_rng(0)
    weights = WEIGHTS[family](random)
    terms = (random.random((2000, len(weights))) < rate) * weights / rate
    bounds = [at_least(row.sum(), (1 - rate) * row @ row, z_score(2)) for row in terms]
    assert np.mean(np.array(bounds) > weights.sum()) <= 0.025


@pytest.mark.parametrize("family", WEIGHTS)
@pytest.mark.parametrize("draws", [1, 10, 100])
def test_an_upper_bound_under_heavy_tails(family, draws):
    random = np.random.default_rng(0)
    weights = WEIGHTS[family](random)
    grain = weights.sum() / draws
    sums = (random.random((2000, len(weights))) < weights / grain) @ np.maximum(weights, grain)
    bounds = np.array([at_most(each, grain, z_score(2)) for each in sums])
    assert np.mean(bounds < weights.sum()) <= 0.025
    assert draws < 100 or np.median(bounds) < 1.3 * weights.sum()
