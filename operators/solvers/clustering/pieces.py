"""Pieces of clusters, and the coarser graph that has a vertex for each."""

import math

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel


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


@kernel
def common_pieces(starts: Ints, neighbours: Array, weights: Floats, labels: Ints) -> Ints:
    """Number the sets of vertices that have one label and are connected by positive edges."""
    pieces, stack, count = np.full(len(labels), -1), np.empty(len(labels), np.int64), 0
    for first in range(len(labels)):
        if pieces[first] >= 0:
            continue
        pieces[first], stack[0], waiting = count, first, 1
        label = labels[first]
        while waiting:
            waiting -= 1
            vertex = stack[waiting]
            for at in range(np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])):
                other = np.uint64(neighbours[at])
                if (pieces[other] < 0) & (weights[at] > 0) & (labels[other] == label):
                    pieces[other], stack[waiting] = count, other
                    waiting += 1
        count += 1
    return pieces


@kernel
def inner_weights(starts: Ints, neighbours: Array, weights: Floats, labels: Ints) -> Floats:
    """The weight between each vertex and the rest of its cluster."""
    sums = np.empty(len(labels))
    for vertex in range(len(labels)):
        total = 0.0
        for at in range(np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])):
            total += weights[at] * (labels[np.uint64(neighbours[at])] == labels[vertex])
        sums[vertex] = total
    return sums


@kernel
def contract(
    starts: Ints, neighbours: Array, weights: Floats, pieces: Ints, count: int
) -> tuple[Ints, Array, Floats]:
    """The edges between pieces, with parallel ones added up."""
    firsts, nexts = np.full(count, -1), np.empty(len(pieces), np.int64)
    for vertex in range(len(pieces) - 1, -1, -1):
        nexts[vertex], firsts[pieces[vertex]] = firsts[pieces[vertex]], vertex
    bounds, pulls, listed = np.zeros(count + 1, np.int64), np.zeros(count), np.full(count, -1)
    near, summed, kept = np.empty(len(weights) + 1, np.int32), np.empty(len(weights)), 0
    for piece in range(count):
        vertex, listed[piece] = firsts[piece], piece
        while vertex >= 0:
            for at in range(np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])):
                other = np.uint64(pieces[np.uint64(neighbours[at])])
                pulls[other] += weights[at]
                near[np.uint64(kept)] = other
                kept += listed[other] != piece
                listed[other] = piece
            vertex = nexts[vertex]
        for entry in range(bounds[piece], kept):
            summed[entry], pulls[near[entry]] = pulls[near[entry]], 0.0
        pulls[piece], bounds[piece + 1] = 0.0, kept
    return bounds, near[:kept], summed[:kept]
