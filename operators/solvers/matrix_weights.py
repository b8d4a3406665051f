"""Matrix multiplicative weights (Steurer) for the relaxation of the most agreements.

The candidate X is the exponential of the sum of the oracle's hyperplanes so far. That sum is sparse, and X
is only seen through a few Gaussian vectors, to which a polynomial applies half of the exponential.
"""

import math

import numpy as np

from cutstream.operators.solvers.agreement import Program, Relaxed, rank_for, unit_rows
from cutstream.pipeline.base.arrays import Array, Floats
from cutstream.pipeline.core.solving import in_time

_WORK = 2e7  # edges and vertices, times steps
_STEPS = (80, 600)
_MOMENTUM = 0.85
_LENGTH_STEP, _PRODUCT_STEP = 0.3, 0.8
_LEAST_SHARE = 1e-7  # of the trace: a vertex with less would be lost in the rounding of 32-bit floats
_TOP = 2.0  # X has a trace near 1, so no eigenvalue of half its logarithm comes close to this.
_DIGITS = 14.0  # of the exponential, in base e


def relax(program: Program, salt: int) -> Relaxed:
    """The objective's hyperplane gains weight at every step, so no value has to be guessed."""
    probes = _probes(program, salt)
    shares = np.maximum(program.degrees / program.degrees.sum(), _LEAST_SHARE)
    prices, lifts = np.zeros(program.vertices), np.zeros(len(program.sizes))
    price_step, lift_step = np.zeros_like(prices), np.zeros_like(lifts)
    steps = int(np.clip(_WORK / (len(lifts) + 2 * len(prices)), *_STEPS))
    # The last quarter keeps the objective's weight, so that the constraints can catch up.
    weights = np.minimum(np.geomspace(1, (steps / 2) ** (4 / 3), steps), steps / 2)
    for weight in in_time(weights):
        root = _half_exponential(program, weight, np.log(shares) - weight * prices, lifts, probes)
        too_long, too_opposed = _oracle(program, root, shares)
        price_step = _MOMENTUM * price_step + _LENGTH_STEP * too_long / weight
        lift_step = np.maximum(_MOMENTUM * lift_step + _PRODUCT_STEP * too_opposed / weight, -lifts)
        prices, lifts = prices + price_step, lifts + lift_step
    vectors = unit_rows(root)
    candidates = [prices - np.log(shares) / weight, program.prices(vectors, lifts)]
    return program.conclude(vectors, lifts, candidates, salt)


def _oracle(program: Program, root: Array, shares: Floats) -> tuple[Floats, Floats]:
    """Algorithm 4's hyperplanes, all at once, each term weighted by how far its constraint is broken.

    The first is positive on S₁, the vectors that are too long, and negative on S₂. The second is positive on
    S₃, the edges with a negative product.
    """
    lengths = np.einsum("ij,ij->i", root, root) / shares
    return np.log(lengths.clip(0.1, 10)), -program.products(unit_rows(root))


def _probes(program: Program, salt: int) -> Array:
    """As many probes as vertices can be orthogonal, and then see X without error."""
    probes = np.random.default_rng(salt % 2**64).standard_normal((program.vertices, rank_for(program)))
    return unit_rows(np.linalg.qr(probes)[0] if len(probes) == probes.shape[1] else probes).astype(np.float32)


def _half_exponential(
    program: Program, weight: float, diagonal: Floats, lifts: Floats, probes: Array
) -> Array:
    """exp(M/2)·probes, for M = weight·matrix + diagonal. Chebyshev's series needs only √‖M‖ terms."""
    from scipy.special import ive

    bottom = float((diagonal - weight * program.radii(lifts)).min()) / 2
    radius, middle = (_TOP - bottom) / 2, (_TOP + bottom) / 2
    terms = np.arange(int(math.sqrt(2 * _DIGITS * radius)) + 4)
    coefficients = (2 * math.exp(_TOP) * ive(terms, radius)).astype(np.float32)
    # Together these are twice M/2, moved to have its spectrum within ±1.
    edges = program.matrix(lifts, np.float32) * np.float32(weight / radius)
    own = ((diagonal - 2 * middle) / radius).astype(np.float32)[:, None]
    before, current = probes, (edges @ probes + own * probes) / 2
    total = coefficients[0] / 2 * before + coefficients[1] * current
    for coefficient in coefficients[2:]:
        before, current = current, edges @ current + own * current - before
        total += coefficient * current
    return total
