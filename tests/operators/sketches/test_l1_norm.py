import numpy as np
import pytest

from cutstream.operators.confidence import z_score
from cutstream.operators.sketches.l1_norm import L1Norm, cauchy

VECTORS = {
    "one coordinate": np.array([10**18]),
    "a few": np.array([5, -5, 5, -5, 1]),
    "flat": np.resize([1, -1], 4000),
    "a hub and its leaves": np.append(2000, np.full(2000, -1)),
    "heavy tail": (10**9 / np.arange(1, 3000)).astype(np.int64) * np.resize([1, -1], 2999),
}


def test_the_variables_are_cauchy():
    bits = np.linspace(-0.999, 0.999, 500)
    found = np.array([cauchy(int(fraction * 2**63)) for fraction in bits]) / 2**12
    assert found == pytest.approx(np.tan(np.pi * bits / 2), rel=3e-4, abs=3e-4)


@pytest.mark.parametrize("memory", [1000, 200_000])
@pytest.mark.parametrize("name", VECTORS)
def test_the_bounds_hold_at_their_rate(name, memory):
    vector = VECTORS[name]
    truth = float(np.abs(vector).sum())
    intervals = []
    for seed in range(200):
        sketch = L1Norm(memory, seed)
        sketch.add(np.arange(len(vector)), vector)
        intervals.append(sketch.norm(2 * truth, z_score(2)))
    assert np.mean([found.lower <= truth <= found.upper for found in intervals]) >= 0.95
    if memory > 1000:
        assert np.median([abs(found.estimate / truth - 1) for found in intervals]) < 0.04
