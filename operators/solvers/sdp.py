"""The semidefinite relaxation of maximising −Σ weight(i, j)·s(i)·s(j) over spins s = ±1.

Spins become short unit vectors (Burer and Monteiro), which are turned one at a time (the mixing method of
Wang, Chang and Kolter). Weights may have either sign.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.eigenvalues import least_eigenvalue
from cutstream.operators.solvers.short_vectors import RANK, add_scaled, scale, squared_length
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.solving import stretches
from cutstream.pipeline.kernels.compiling import kernel

_WORK = 3e7  # edge ends visited
_VERTEX_WORK = 8
_SWEEPS = (40, 400)
_FEEBLE = 1e-18  # The square of a weaker pull is lost to rounding.
_OVERSHOOT = 1.7  # Turning a vector past its best direction converges several times sooner.


def relax(graph: Adjacency, salt: int, effort: float = 1) -> Array:
    """A unit vector for each vertex, as rows, close to the relaxation's optimum."""
    vectors = np.random.default_rng(salt % 2**64).standard_normal((graph.vertices, RANK), np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    weights = (graph.weights / (np.abs(graph.weights).max(initial=0) or 1)).astype(np.float32)
    sweeps = int(np.clip(effort * _WORK / (1 + _VERTEX_WORK * graph.vertices + len(weights)), *_SWEEPS))
    for stretch in stretches(sweeps, _VERTEX_WORK * graph.vertices + len(weights)):
        _turn(graph.starts, graph.neighbours, weights, vectors, stretch.stop - stretch.start)
    return vectors


def roundings(vectors: Array, count: int, salt: int) -> Iterator[Array]:
    """Spins from random hyperplanes (Goemans and Williamson)."""
    for normal in np.random.default_rng(salt % 2**64).standard_normal((count, RANK), np.float32):
        yield np.where(vectors @ normal > 0, 1, -1).astype(np.int8)


def value(graph: Adjacency, vectors: Array) -> float:
    """The vectors' value in the relaxation."""
    return float(_duals(graph.starts, graph.neighbours, graph.weights, vectors).sum()) / 2


def dual_bound(graph: Adjacency, vectors: Array, salt: int) -> Bounds:
    """On the relaxation's optimum, which no spins exceed. It is the tighter the better the unit vectors are.

    With adjacency matrix A and degrees D, take any diagonal Y, and λ with A + Y ⪰ λD. Then
    sᵀAs ≥ λ·tr D − tr Y for all spins. At the relaxation's optimum, Y = −diag(AVVᵀ) allows λ = 0.
    """
    from scipy import sparse

    if not graph.weights.any():
        return Bounds.exact(0)
    rows, (starts, neighbours, weights) = graph.vertices, (graph.starts, graph.neighbours, graph.weights)
    tails = np.repeat(np.arange(rows), np.diff(starts))
    degrees = np.bincount(tails, np.abs(weights), rows)
    duals = np.clip(_duals(starts, neighbours, weights, vectors), -degrees, degrees)
    shrink = np.where(degrees > 0, degrees, 1) ** -0.5
    # scipy would widen the indexes to match the starts, and sort the graph's own array.
    indexes = neighbours.copy(), starts.astype(np.int32 if len(weights) < 1 << 31 else np.int64)
    matrix = sparse.csr_array((weights * shrink[tails] * shrink[neighbours], *indexes), (rows, rows))
    least = least_eigenvalue((matrix + sparse.diags_array(duals * shrink**2)).tocsr(), 2, salt)
    upper = float(duals.sum() - least.lower * degrees.sum()) / 2
    reached = min(float(duals.sum()) / 2, upper)
    return Bounds(reached, reached, upper, least.confidence)


@kernel
def _duals(starts: Ints, neighbours: Array, weights: Array, vectors: Array) -> Floats:
    duals, pull = np.zeros(len(vectors)), np.empty(RANK)
    for vertex in range(len(vectors)):
        for k in range(RANK):
            pull[k] = 0
        for at in range(starts[vertex], starts[vertex + 1]):
            other, weight = np.uint64(neighbours[at]), np.float64(weights[at])
            for k in range(RANK):
                pull[k] -= weight * vectors[other, k]
        for k in range(RANK):
            duals[vertex] += pull[k] * vectors[vertex, k]
    return duals


@kernel
def _turn(starts: Ints, neighbours: Array, weights: Array, vectors: Array, sweeps: int) -> None:
    pull = np.zeros((1, RANK), np.float32)
    for _ in range(sweeps):
        for vertex in range(len(vectors)):
            scale(pull, 0, 0)
            for at in range(np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])):
                add_scaled(pull, 0, vectors, neighbours[at], weights[at])
            strength = math.sqrt(squared_length(pull, 0))
            if strength > _FEEBLE:
                scale(vectors, vertex, 1 - _OVERSHOOT)
                add_scaled(vectors, vertex, pull, 0, -_OVERSHOOT / strength)
                scale(vectors, vertex, 1 / math.sqrt(squared_length(vectors, vertex)))
