"""Two-sided cut problems, in one form.

Choose a spin s = ±1 for each vertex, to maximise Σ field(i)·s(i) − Σ weight(i, j)·s(i)·s(j). With no fields
this is Max-Cut; with out-degree minus in-degree for fields it is Max-DICUT. Weights may be integers or
floats, of either sign.
"""

import math

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.solving import stretches
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, uniform

MOST_EXACT_VERTICES = 22

_HOPELESS = 20.0  # A move that loses this many temperatures is refused without a draw.


def best_spins(graph: Adjacency, fields: Array) -> Array:
    """An optimal choice, from trying them all. For up to MOST_EXACT_VERTICES."""
    best = _enumerate(graph.starts, graph.neighbours, graph.weights, fields)
    return np.where(best >> np.arange(graph.vertices) & 1, 1, -1).astype(np.int8)


def anneal(graph: Adjacency, fields: Array, start: Array, sweeps: int, salt: int) -> Array:
    """A local optimum, by simulated annealing. With no sweeps it is plain descent from `start`."""
    spins = start.astype(np.int8)
    sizes = np.abs(graph.weights[graph.weights != 0]).astype(np.float64)
    temperatures = np.empty(0)
    if len(sizes):
        # Order sets in at about the size of a vertex's random pull, and ends below the lightest edges.
        hot = 0.8 * math.sqrt(float(np.square(sizes).sum()) / graph.vertices)
        cold = min(hot, 0.15 * float(np.quantile(sizes, 0.1)))
        temperatures = np.geomspace(hot, cold, sweeps)
    edges = graph.starts, graph.neighbours, graph.weights
    pulls, draws = _pulls(*edges, fields, spins), 0
    for stretch in stretches(len(temperatures), graph.vertices + len(graph.weights)):
        draws = _anneal(*edges, pulls, spins, temperatures[stretch], salt, draws)
    _descend(*edges, pulls, spins)
    return spins


@kernel
def _pulls(starts: Ints, neighbours: Array, weights: Array, fields: Array, spins: Array) -> Array:
    """The objective's slope in each spin. Flipping spin i gains −2·s(i)·pull(i)."""
    pulls = fields.copy()
    for vertex in range(len(spins)):
        for at in range(starts[vertex], starts[vertex + 1]):
            pulls[vertex] -= weights[at] * spins[neighbours[at]]
    return pulls


@kernel
def _flip(starts: Ints, neighbours: Array, weights: Array, spins: Array, pulls: Array, vertex: int) -> None:
    change = 2 * spins[vertex]
    spins[vertex] = -spins[vertex]
    for at in range(np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])):
        pulls[np.uint64(neighbours[at])] += change * weights[at]


@kernel
def _anneal(
    starts: Ints,
    neighbours: Array,
    weights: Array,
    pulls: Array,
    spins: Array,
    temperatures: Floats,
    salt: int,
    draws: int,
) -> int:
    """Returns the count of random draws so far, to go on from."""
    for temperature in temperatures:
        for vertex in range(len(spins)):
            loss = spins[vertex] * pulls[vertex] / temperature
            if loss < _HOPELESS:
                draws += 1
                if loss <= 0 or uniform(salt, draws) < HASH_RANGE * math.exp(-loss):
                    _flip(starts, neighbours, weights, spins, pulls, vertex)
    return draws


@kernel
def _descend(starts: Ints, neighbours: Array, weights: Array, pulls: Array, spins: Array) -> None:
    for _ in range(1000):  # With float weights, rounding could otherwise keep a tie flipping for ever.
        settled = True
        for vertex in range(len(spins)):
            if spins[vertex] * pulls[vertex] < 0:
                _flip(starts, neighbours, weights, spins, pulls, vertex)
                settled = False
        if settled:
            break


@kernel
def _enumerate(starts: Ints, neighbours: Array, weights: Array, fields: Array) -> int:
    """Walk a Gray code, in which each step flips one spin. Returns the best set of +1 spins, as bits."""
    spins = np.full(len(fields), -1, np.int8)
    pulls = _pulls(starts, neighbours, weights, fields, spins)
    value = best_value = fields[:0].sum()
    best = 0
    for step in range(1, 1 << len(spins)):
        vertex = 0
        while not step >> vertex & 1:
            vertex += 1
        value -= spins[vertex] * pulls[vertex]
        _flip(starts, neighbours, weights, spins, pulls, vertex)
        if value > best_value:
            best_value, best = value, step ^ step >> 1
    return best
