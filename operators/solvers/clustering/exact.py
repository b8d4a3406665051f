"""The best clustering of each part that has no conflict or few vertices.

Small parts get a Russian doll search (Verfaillie, Lemaître and Schiex): branch and bound on the last two
vertices, then the last three, and so on, with each optimum as a bound in the searches that follow.
"""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel

_MOST_VERTICES = 20
_STEPS_PER_PAIR = 150  # A part that needs more is left to the local search.
_TIE = 1 - 1e-12


@kernel
def solve_easy_parts(
    starts: Ints,
    neighbours: Array,
    weights: Floats,
    sizes: Floats,
    repulsion: float,
    cap: int,
    bounds: Ints,
    labels: Ints,
    keep: bool,
) -> Bools:
    """Part i has the vertices from bounds[i] up to bounds[i + 1]. Returns which parts were solved.

    Their `labels` become numbers in the part's own range. With `keep`, labels that are optimal stay.
    """
    solved = np.zeros(len(bounds) - 1, np.bool_)
    gains, scratch = (
        np.empty((_MOST_VERTICES, _MOST_VERTICES)),
        np.empty((_MOST_VERTICES + 3, _MOST_VERTICES + 1)),
    )
    choices = np.empty((3, _MOST_VERTICES + 1), np.int64)
    for part in range(len(solved)):
        first, count = bounds[part], bounds[part + 1] - bounds[part]
        peaceful = repulsion == 0 or starts[first + count] - starts[first] == count * (count - 1)
        for vertex in range(first, first + count):
            for at in range(starts[vertex], starts[vertex + 1]):
                peaceful &= weights[at] >= repulsion * sizes[vertex] * sizes[neighbours[at]]
        if peaceful:
            solved[part] = True
            for vertex in range(first, first + count):
                labels[vertex] = first
        elif count <= _MOST_VERTICES:
            held = 0.0
            for i in range(count):
                for j in range(count):
                    gains[i, j] = -repulsion * sizes[first + i] * sizes[first + j]
                for at in range(starts[first + i], starts[first + i + 1]):
                    gains[i, neighbours[at] - first] += weights[at]
                for j in range(i):
                    held += max(-gains[i, j] if labels[first + i] == labels[first + j] else gains[i, j], 0.0)
            least = _least_cost(gains, count, cap or count, scratch, choices)
            solved[part] = least >= 0
            if solved[part] and not (keep and least >= held * _TIE):
                for i in range(count):
                    labels[first + i] = first + choices[0, i]
    return solved


@kernel
def _least_cost(gains: Floats, count: int, cap: int, scratch: Floats, choices: Ints) -> float:
    """The fewest disagreements, with their labels in choices[0]; or −1 if that takes too many steps."""
    best, path, opened = choices[0], choices[1], choices[2]
    optima, spent, alone = scratch[-1], scratch[-2], scratch[-3]
    steps, optima[count] = _STEPS_PER_PAIR * count * count // 2, 0.0
    for first in range(count - 1, -1, -1):
        # The optimum of the later vertices, with this one placed as well as it can be, is the one to beat.
        pulls, clusters, friends = scratch[first], 0, 0.0
        for label in range(count):
            pulls[label] = 0.0
        for other in range(first + 1, count):
            pulls[best[other]] += gains[first, other]
            friends += max(gains[first, other], 0.0)
            clusters = max(clusters, best[other] + 1)
        best[first] = 0
        for label in range(min(clusters + 1, cap)):
            if pulls[label] > pulls[best[first]]:
                best[first] = label
        least = optima[first + 1] + max(friends - pulls[best[first]], 0.0)
        depth, path[first], opened[first], spent[first] = first, -1, 0, 0.0
        while depth >= first and optima[first + 1] < least * _TIE:
            pulls = scratch[depth]
            if path[depth] < 0:
                steps -= 1
                if steps < 0:
                    return -1.0
                alone[depth] = 0.0
                for label in range(opened[depth] + 1):
                    pulls[label] = 0.0
                for other in range(first, depth):
                    pulls[path[other]] += gains[depth, other]
                    alone[depth] += max(gains[depth, other], 0.0)
            path[depth] += 1
            if path[depth] >= min(opened[depth] + 1, cap):
                depth -= 1
                continue
            cost = spent[depth] + max(alone[depth] - pulls[path[depth]], 0.0)
            if cost + optima[depth + 1] >= least * _TIE:
                continue
            if depth + 1 == count:
                least = cost
                for vertex in range(first, count):
                    best[vertex] = path[vertex]
            else:
                opened[depth + 1] = max(opened[depth], path[depth] + 1)
                depth += 1
                path[depth], spent[depth] = -1, cost
        optima[first] = least
    return optima[0]
