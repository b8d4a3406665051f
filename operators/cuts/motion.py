"""One step of all the vertices at once, each from its position in [−1, 1] and its neighbours' pull.

It is gradient ascent with momentum between two walls, against a spring that weakens as the steps grow. The
first steps are then a power iteration that finds the graph's broad shape, and the last drive every vertex to
a wall. The constants come from a random search over weighted, signed, dense and sparse graphs.
"""

import numpy as np

from cutstream.pipeline.base.arrays import Array

_DEGREE_POWER = 0.75
_LOG_STEP = (-1.3, 0.6)  # Each pair runs from the first step to the last.
_MOMENTUM = (0.6, 0.9)
_SPRING = (0.9, 0.65)
_JITTER = 0.4  # Unequal steps part two neighbours that would otherwise swap sides for ever.
_BISECTIONS = 10


def move(
    positions: Array, before: Array, pulls: Array, degrees: Array, noise: Array, stage: float, net: float
) -> Array:
    """The next positions. All the arrays are float32.

    `noise` is uniform in [−1, 1], `stage` runs from 0 to 1 over the steps, and `net` is the sum of the
    weights over that of their sizes.
    """

    def now(ends: tuple[float, float]) -> float:
        return ends[0] + stage * (ends[1] - ends[0])

    shares = degrees / np.float32(degrees.sum(dtype=np.float64))
    steps = degrees**-_DEGREE_POWER
    steps *= np.exp(now(_LOG_STEP)) / (_mean(np.abs(pulls) * steps, shares) or 1)
    steps *= 1 + _JITTER * noise
    aims = steps * pulls
    aims += (1 - now(_SPRING) + now(_MOMENTUM)) * positions
    aims -= now(_MOMENTUM) * before
    if net > 0:
        steps *= degrees
        aims -= _crowding(aims, steps, shares, _mean(positions, shares), net) * steps
    return aims.clip(-1, 1, out=aims)


def _crowding(aims: Array, reach: Array, shares: Array, centre: float, net: float) -> float:
    """How far this very step shifts the mean position, and with it every vertex's pull.

    Without allowing for it, all the vertices of a dense graph would flee the fuller side together.
    """
    low, high = -1.0, 1.0
    for _ in range(_BISECTIONS):
        shift = (low + high) / 2
        moved = _mean((aims - shift * reach).clip(-1, 1), shares) - centre
        low, high = (low, shift) if shift > net * moved else (shift, high)
    return (low + high) / 2


def _mean(values: Array, shares: Array) -> float:
    return float((values * shares).sum(dtype=np.float64))  # BLAS would add in an order that threads decide.
