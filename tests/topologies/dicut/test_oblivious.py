import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog

from cutstream.topologies.dicut import oblivious
from cutstream.topologies.dicut.bounds import least_cut, most_cut


def worst_ratio(steps):
    """The least that the rule cuts of any graph whose optimum is 1, by Feige and Jozeph's linear program.

    Vertices with the same bias class and the same side in the optimum can be taken as one. The unknowns are
    the weights between such groups, and each group's bias must lie within its class.
    """
    boundaries = oblivious.class_boundaries(steps)
    sides = oblivious.rule(boundaries)
    starts = np.flatnonzero(np.append(True, np.diff(sides) != 0))  # Classes that the rule treats alike join.
    low, high = np.tile(boundaries[starts], 2), np.tile(np.append(boundaries[starts[1:]], 1), 2)
    chance, optimum = np.tile(sides[starts], 2), np.repeat([1, 0], len(starts))
    ones, identity = np.ones((1, len(chance))), scipy.sparse.identity(len(chance))
    out, into = scipy.sparse.kron(identity, ones), scipy.sparse.kron(ones, identity)
    scale = scipy.sparse.diags
    within = [scale(low - 1) @ out + scale(low + 1) @ into, scale(1 - high) @ out - scale(1 + high) @ into]
    solved = linprog(
        np.outer(chance, 1 - chance).ravel(),
        A_ub=scipy.sparse.vstack(within),
        b_ub=np.zeros(2 * len(chance)),
        A_eq=np.outer(optimum, 1 - optimum).reshape(1, -1),
        b_eq=[1],
        method="highs-ipm",
    )
    return solved.fun


def test_the_rule_has_the_ratio_that_we_claim():
    assert 0.4848 <= oblivious.RATIO <= worst_ratio(oblivious.STEPS) < 0.4850


def test_coarser_steps_lose_some_of_it():
    assert worst_ratio(20) == pytest.approx(0.477, abs=0.002)


def test_the_smoothed_value_is_the_rule_on_the_papers_smoothed_snapshot():
    random = np.random.default_rng(0)
    snapshot, sides = random.random((9, 9)), random.random(9)
    smoothed = np.zeros((9, 9))
    for i, j in np.ndindex(9, 9):
        window = smoothed[max(i - 2, 0) : i + 3, max(j - 2, 0) : j + 3]
        window += snapshot[i, j] / window.size
    assert smoothed.sum() == pytest.approx(snapshot.sum())
    assert oblivious.smoothed_value(snapshot, sides, 2) == pytest.approx(sides @ smoothed @ (1 - sides))


def test_the_imbalance_bounds_are_within_four_ninths():
    ratios = [least_cut(imbalance) / most_cut(imbalance) for imbalance in np.linspace(0, 1, 1001)]
    assert min(ratios) == pytest.approx(4 / 9)
