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

MOST_EXACT_VERTICES = 22

_ALLOWANCES = 1 << 12
_GAUGED_EDGES = 1 << 17
_HOT, _COLD = 0.4, 0.18


def best_spins(graph: Adjacency, fields: Array) -> Array:
    """An optimal choice, from trying them all. For up to MOST_EXACT_VERTICES."""
    best = _enumerate(graph.starts, graph.neighbours, graph.weights, fields)
    return np.where(best >> np.arange(graph.vertices) & 1, 1, -1).astype(np.int8)


def anneal(graph: Adjacency, fields: Array, start: Array, sweeps: int, salt: int) -> Array:
    """A local optimum, by simulated annealing. With no sweeps it is plain descent from `start`."""
    spins, edges = start.astype(np.int8), (graph.starts, graph.neighbours, graph.weights)
    pulls = pulls_on(*edges, fields, spins)
    if sweeps and graph.weights.any():
        random = np.random.default_rng(salt % 2**64)
        temperatures, allowances = _temperatures(graph, sweeps), random.standard_exponential(_ALLOWANCES)
        orders = random.integers(_ALLOWANCES, size=(sweeps, 2))
        for stretch in stretches(sweeps, graph.vertices + len(graph.weights)):
            _anneal(*edges, pulls, spins, temperatures[stretch], allowances, orders[stretch])
    _descend(*edges, pulls, spins)
    return spins


def _temperatures(graph: Adjacency, sweeps: int) -> Floats:
    """Order sets in at about half of a vertex's random pull, and ends below the lightest edges."""
    sizes = np.abs(graph.weights[:: 1 + len(graph.weights) // _GAUGED_EDGES]).astype(np.float64)
    sizes = sizes[sizes > 0] if sizes.any() else np.ones(1)
    hot = _HOT * math.sqrt(float(np.square(sizes).mean()) * len(graph.weights) / graph.vertices)
    return np.geomspace(hot, min(hot, _COLD * float(np.quantile(sizes, 0.1))), sweeps)


@kernel
def pulls_on(starts: Ints, neighbours: Array, weights: Array, fields: Array, spins: Array) -> Array:
    """The objective's slope in each spin. Flipping spin i gains −2·s(i)·pull(i)."""
    pulls = fields.copy()
    for vertex in range(len(spins)):
        for at in range(starts[vertex], starts[vertex + 1]):
            pulls[vertex] -= weights[at] * spins[neighbours[at]]
    return pulls


@kernel
def flip(starts: Ints, neighbours: Array, weights: Array, spins: Array, pulls: Array, vertex: int) -> None:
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
    allowances: Floats,
    orders: Ints,
) -> None:
    """A flip may lose an exponential variate times the temperature. Each sweep reads those in a new order."""
    for sweep in range(len(temperatures)):
        temperature, draw, stride = temperatures[sweep], orders[sweep, 0], orders[sweep, 1] | 1
        for vertex in range(len(spins)):
            draw = (draw + stride) & (_ALLOWANCES - 1)
            if spins[vertex] * pulls[vertex] < temperature * allowances[np.uint64(draw)]:
                flip(starts, neighbours, weights, spins, pulls, vertex)


@kernel
def _descend(starts: Ints, neighbours: Array, weights: Array, pulls: Array, spins: Array) -> None:
    for _ in range(1000):  # With float weights, rounding could otherwise keep a tie flipping for ever.
        settled = True
        for vertex in range(len(spins)):
            if spins[vertex] * pulls[vertex] < 0:
                flip(starts, neighbours, weights, spins, pulls, vertex)
                settled = False
        if settled:
            break


@kernel
def _enumerate(starts: Ints, neighbours: Array, weights: Array, fields: Array) -> int:
    """Walk a Gray code, in which each step flips one spin. Returns the best set of +1 spins, as bits."""
    spins = np.full(len(fields), -1, np.int8)
    pulls = pulls_on(starts, neighbours, weights, fields, spins)
    value = best_value = fields[:0].sum()
    best = 0
    for step in range(1, 1 << len(spins)):
        vertex = 0
        while not step >> vertex & 1:
            vertex += 1
        value -= spins[vertex] * pulls[vertex]
        flip(starts, neighbours, weights, spins, pulls, vertex)
        if value > best_value:
            best_value, best = value, step ^ step >> 1
    return best
