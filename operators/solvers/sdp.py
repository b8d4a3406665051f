"""The semidefinite relaxation of maximising −Σ weight(i, j)·s(i)·s(j) over spins s = ±1.

Spins become short unit vectors (Burer and Monteiro), which are turned one at a time (the mixing method of
Wang, Chang and Kolter). Weights may have either sign.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.eigenvalues import Bound, eigenvalue_floor
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.solving import stretches
from cutstream.pipeline.kernels.compiling import kernel

RANK = 16

_WORK = 1e8  # edge ends visited
_VERTEX_WORK = 8
_SWEEPS = (30, 600)
_OVERSHOOT = 1.7  # Turning a vector past its best direction converges several times sooner.


def relax(graph: Adjacency, salt: int) -> Array:
    """A unit vector for each vertex, as rows, close to the relaxation's optimum."""
    vectors = np.random.default_rng(salt % 2**64).standard_normal((graph.vertices, RANK), np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    weights = (graph.weights / (np.abs(graph.weights).max(initial=0) or 1)).astype(np.float32)
    sweeps = int(np.clip(_WORK / (1 + _VERTEX_WORK * graph.vertices + len(weights)), *_SWEEPS))
    for stretch in stretches(sweeps, RANK * (graph.vertices + len(weights))):
        _turn(graph.starts, graph.neighbours, weights, vectors, stretch.stop - stretch.start)
    return vectors


def roundings(vectors: Array, count: int, salt: int) -> Iterator[Array]:
    """Spins from random hyperplanes (Goemans and Williamson)."""
    for normal in np.random.default_rng(salt % 2**64).standard_normal((count, RANK), np.float32):
        yield np.where(vectors @ normal > 0, 1, -1).astype(np.int8)


def dual_bound(graph: Adjacency, vectors: Array, salt: int) -> Bound:
    """No spins exceed this. It holds for any unit vectors, and is the tighter the better they are.

    With adjacency matrix A and degrees D, take any diagonal Y, and λ with A + Y ⪰ λD. Then
    sᵀAs ≥ λ·tr D − tr Y for all spins. At the relaxation's optimum, Y = −diag(AVVᵀ) allows λ = 0.
    """
    from scipy import sparse

    if not graph.weights.any():
        return Bound(0.0, certain=True)
    shape = (graph.vertices, graph.vertices)
    # The copy keeps scipy from sorting the graph's own arrays.
    matrix = sparse.csr_array((graph.weights, graph.neighbours, graph.starts), shape, np.float64, copy=True)
    degrees = abs(matrix).sum(axis=1)
    duals = np.clip(-np.einsum("ij,ij->i", matrix @ vectors, vectors), -degrees, degrees)
    scale = sparse.diags_array(np.where(degrees > 0, degrees, 1) ** -0.5)
    floor = eigenvalue_floor((scale @ (matrix + sparse.diags_array(duals)) @ scale).tocsr(), 2, salt)
    return Bound(float(duals.sum() - floor.value * degrees.sum()) / 2, floor.certain)


@kernel
def _turn(starts: Ints, neighbours: Array, weights: Array, vectors: Array, sweeps: int) -> None:
    pull = np.empty(vectors.shape[1], np.float32)
    for _ in range(sweeps):
        for vertex in range(len(vectors)):
            for k in range(len(pull)):
                pull[k] = 0
            for at in range(starts[vertex], starts[vertex + 1]):
                other, weight = np.uint64(neighbours[at]), weights[at]
                for k in range(len(pull)):
                    pull[k] -= weight * vectors[other, k]
            strength = _length(pull)
            if strength > 0:
                for k in range(len(pull)):
                    pull[k] = _OVERSHOOT / strength * pull[k] + (1 - _OVERSHOOT) * vectors[vertex, k]
                shrink = 1 / _length(pull)
                for k in range(len(pull)):
                    vectors[vertex, k] = shrink * pull[k]


@kernel
def _length(vector: Array) -> float:
    squares = 0.0
    for k in range(len(vector)):
        squares += np.float64(vector[k]) ** 2
    return math.sqrt(squares)
