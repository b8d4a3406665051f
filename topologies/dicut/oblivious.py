"""The oblivious rule, which picks a vertex's side from its bias alone, and the snapshot that it reads.

A vertex's bias is (out − in) / (out + in). The rule puts it on side 1 with probability
clip(1/2 + bias / 2b, 0, 1), taken at the midpoints of narrow bias classes. The form is Feige and Jozeph's,
and the intercept b is from Hwang, Singer and Velusamy.
"""

import math

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints

INTERCEPT = 149 / 309
STEPS = 200
"""The number of classes across [−b, b]."""
RATIO = 0.4848
"""The rule cuts at least this part of the optimum of every graph. A test derives it."""
WINDOW = 2
"""The paper's w: smoothing spreads an entry this many classes each way."""


def class_boundaries(steps: int = STEPS) -> Floats:
    """The paper's t: classes of equal width from −1 to 1, but for the two at the ends."""
    width = 2 * INTERCEPT / steps
    half = math.ceil(1 / width)
    return np.clip(np.arange(-half, half + 1) * width, -1, 1)


def rule(boundaries: Floats) -> Floats:
    """The paper's r: each class's probability of side 1."""
    midpoints = (boundaries[:-1] + boundaries[1:]) / 2
    return np.clip(0.5 + midpoints / (2 * INTERCEPT), 0, 1)


def bias_classes(biases: Floats, boundaries: Floats) -> Ints:
    return np.searchsorted(boundaries[1:-1], biases, side="right")


def window_matrix(classes: int, window: int) -> Floats:
    """Row i spreads class i evenly over its window. A smoothed snapshot is Sᵀ M S (Definition III.8)."""
    index = np.arange(classes)
    near = np.abs(index[:, None] - index) <= window
    return near / near.sum(axis=1, keepdims=True)


def snapshot(tail_classes: Ints, head_classes: Ints, weights: Floats, classes: int) -> Floats:
    """The weight that runs from each class to each other (Definition III.1, not normalised)."""
    cells = np.bincount(tail_classes * classes + head_classes, weights, classes * classes)
    return np.asarray(cells, np.float64).reshape(classes, classes)


def smoothed_value(snapshot: Floats, sides: Floats, window: int = WINDOW) -> float:
    """The weight that a rule is expected to cut in the smoothed snapshot."""
    spread = window_matrix(len(sides), window) @ sides
    return float(spread @ snapshot @ (1 - spread))
