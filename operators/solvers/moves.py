"""Moving single vertices between clusters: the inner loop of correlation clustering.

A clustering earns the weight of every edge inside a cluster, and pays `repulsion` for every pair of vertices
inside one. A vertex may stand for several: that is its size.
"""

import math

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import HASH_RANGE, uniform

_HOPELESS = 12.0  # A move that loses this many temperatures is refused without a draw.
_DESCENT_SWEEPS = 40
_NEW = -1


@kernel
def move_vertices(
    starts: Ints,
    neighbours: Array,
    weights: Floats,
    sizes: Floats,
    repulsion: float,
    labels: Array,
    cap: int,
    temperatures: Floats,
    salt: int,
    draws: int,
) -> int:
    """Sweep once at each temperature with a heat bath or, given none, descend to a local optimum.

    Returns the count of random draws so far, to go on from.
    Labels stay below `cap`, or below the number of vertices where `cap` is 0.
    """
    slots = cap or len(labels) + 1
    pulls, masses = np.zeros(slots), np.zeros(slots)
    listed, options = np.zeros(slots, np.bool_), np.empty(slots + 1, np.int32)
    free, spare = np.empty(slots, np.int32), 0
    awake = np.ones(len(labels), np.bool_)
    for vertex in range(len(labels)):
        masses[labels[vertex]] += sizes[vertex]
    for label in range(slots - 1, -1, -1):
        if masses[label] == 0 and not cap:
            free[spare] = label
            spare += 1
    for sweep in range(len(temperatures) or _DESCENT_SWEEPS):
        temperature = temperatures[sweep] if sweep < len(temperatures) else 0.0
        moved = False
        for vertex in range(len(labels)):
            if not awake[vertex]:
                continue
            own, count = labels[vertex], 0
            masses[own] -= sizes[vertex]
            begin, end = np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])
            for at in range(begin, end):
                near = np.uint64(labels[np.uint64(neighbours[at])])
                pulls[near] += weights[at]
                if not cap:
                    options[np.uint64(count)] = near
                    count += not listed[near]
                    listed[near] = True
            price = repulsion * sizes[vertex]
            best, most = own, pulls[own] - price * masses[own]
            if not cap and most < 0:
                best, most = _NEW, 0.0
            for option in range(cap or count):
                label = option if cap else options[option]
                gain = pulls[label] - price * masses[label]
                if gain > most:
                    best, most = label, gain
            # Each close rival takes the place of the choice so far, in proportion to its Boltzmann weight.
            leader, odds = best, 1.0
            for option in range(0 if cap else _NEW, cap or count):
                label = option if cap or option == _NEW else options[option]
                loss = most
                if label != _NEW:
                    loss -= pulls[label] - price * masses[label]
                    pulls[label], listed[label] = 0.0, False
                if loss < _HOPELESS * temperature and label != leader:
                    chance = math.exp(-loss / temperature)
                    odds += chance
                    draws += 1
                    if uniform(salt, draws) * odds < HASH_RANGE * chance:
                        best = label
            if best == _NEW and masses[own] == 0:
                best = own
            elif best == _NEW:
                spare -= 1
                best = free[spare]
            elif best != own and masses[own] == 0 and not cap:
                free[spare] = own
                spare += 1
            masses[best] += sizes[vertex]
            labels[vertex] = best
            moved |= best != own
            if temperature == 0 and repulsion == 0:  # Only a neighbour's move can then change its mind.
                awake[vertex] = False
                if best != own:
                    for at in range(begin, end):
                        awake[neighbours[at]] = True
        if temperature == 0 and not moved:
            break
    return draws


@kernel
def grow_pieces(
    starts: Ints,
    neighbours: Array,
    weights: Floats,
    sizes: Floats,
    repulsion: float,
    labels: Array,
    order: Ints,
) -> Ints:
    """Cut each cluster into small pieces: a vertex that is still alone joins the piece that pulls it most."""
    pieces, masses, pulls = np.arange(len(labels)), sizes.copy(), np.zeros(len(labels))
    for vertex in order:
        if masses[vertex] != sizes[vertex]:
            continue
        best, most = vertex, 0.0
        for at in range(starts[vertex], starts[vertex + 1]):
            if labels[neighbours[at]] == labels[vertex]:
                pulls[pieces[neighbours[at]]] += weights[at]
        for at in range(starts[vertex], starts[vertex + 1]):
            piece = pieces[neighbours[at]]
            gain = (pulls[piece] - repulsion * sizes[vertex] * masses[piece]) / math.sqrt(masses[piece])
            pulls[piece] = 0.0
            if gain > most:
                best, most = piece, gain
        masses[vertex] -= sizes[vertex]
        masses[best] += sizes[vertex]
        pieces[vertex] = best
    return pieces
