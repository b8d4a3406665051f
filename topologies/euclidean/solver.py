"""Max-Cut of weighted points, from the matrix of their weighted distances."""

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.spins import MOST_EXACT_VERTICES, best_spins
from cutstream.pipeline.base.arrays import Floats
from cutstream.pipeline.core.solving import in_time, out_of_time, stop_if_cancelled
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, uniform_each

_SEARCH_WORK = 1e8  # entries of the matrix, times starts
_STARTS = (8, 200)
_SMOOTHINGS = (0.03, 1.0, 30.0)
_MARGIN = 1e-3


def best_sides(pairs: Floats, weights: Floats, salt: int) -> Floats:
    """Sides ±1: the best of all for a few points, and else the best of many local optima."""
    size = len(pairs)
    if size <= MOST_EXACT_VERTICES:
        tails, heads = (ends.copy() for ends in np.triu_indices(size, 1))
        graph = Adjacency.of(size, tails, heads, pairs[tails, heads])
        return best_spins(graph, np.zeros(size)).astype(np.float64)
    starts = int(np.clip(_SEARCH_WORK / size**2, *_STARTS))
    # Each start gives every point to the nearer of two others. Those that carry much are the likelier poles.
    carried = np.cumsum(pairs.sum(axis=1))
    coins = uniform_each(salt, np.arange(2 * starts)) / HASH_RANGE
    poles = np.searchsorted(carried, coins * carried[-1]).reshape(2, starts)
    nearer = pairs[poles[0]] * weights[poles[1], None] < pairs[poles[1]] * weights[poles[0], None]
    sides = np.where(nearer, 1.0, -1.0)
    pulls = sides @ pairs
    for start in range(starts):
        stop_if_cancelled()
        _descend(pairs, sides[start], pulls[start])
    return sides[np.argmin((sides * pulls).sum(axis=1))]


def most_cut(pairs: Floats, sides: Floats, salt: int) -> float:
    """A weight that no cut exceeds, given the result of `best_sides`. It overwrites the matrix.

    A cut weighs (ΣA − sᵀAs)/4. If A + μN has no negative eigenvalue for a diagonal N, then sᵀAs ≥ −μ·trace N
    for all sides s. How firmly each point holds its side is nearly the best N. Lanczos iteration finds μ, and
    a Cholesky factorisation proves it.
    """
    degrees = pairs.sum(axis=1)
    total, firmness = float(degrees.sum()), -sides * (pairs @ sides)
    if len(pairs) <= MOST_EXACT_VERTICES:
        return (total + float(firmness.sum())) / 4
    if not degrees.all() or firmness.sum() <= 0 or out_of_time():
        return total / 2
    from scipy.linalg.lapack import dpotrf

    noise = uniform_each(salt, np.arange(len(pairs))) / HASH_RANGE - 0.5
    diagonals = (np.maximum(firmness, 0) + part * degrees * firmness.sum() / total for part in _SMOOTHINGS)
    diagonal = min((trial * _shift(pairs, trial, sides + noise) for trial in in_time(diagonals)), key=np.sum)
    stop_if_cancelled()
    np.fill_diagonal(pairs, diagonal)
    _, failed = dpotrf(pairs.T, overwrite_a=True, clean=False)
    return total / 2 if failed else min(total / 2, (total + float(diagonal.sum())) / 4)


def _shift(pairs: Floats, diagonal: Floats, start: Floats) -> float:
    """A little more than the least μ."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    scales = diagonal**-0.5

    def times(vector: Floats) -> Floats:
        stop_if_cancelled()
        return scales * (pairs @ (scales * vector))

    scaled = LinearOperator(pairs.shape, times, dtype=np.float64)
    (lowest,) = eigsh(scaled, 1, which="SA", v0=start, tol=_MARGIN / 4, return_eigenvectors=False)
    return -float(lowest) * (1 + _MARGIN)


@kernel
def _descend(pairs: Floats, sides: Floats, pulls: Floats) -> None:
    for _ in range(1000):  # Rounding could otherwise keep a tie flipping for ever.
        settled = True
        for point in range(len(sides)):
            if sides[point] * pulls[point] > 0:
                sides[point] = -sides[point]
                change, row = 2 * sides[point], pairs[point]
                for other in range(len(sides)):
                    pulls[other] += change * row[other]
                settled = False
        if settled:
            return
