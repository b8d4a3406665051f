"""Moving single vertices between clusters: the inner loop of correlation clustering.

A clustering earns the weight of every edge inside a cluster, and pays `repulsion` for every pair of vertices
inside one. A vertex may stand for several: that is its size.
"""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix

_DRAWS = 4096
_LOGISTIC = np.log((np.arange(_DRAWS) + 0.5) / (_DRAWS - 0.5 - np.arange(_DRAWS)))
_NEW = -1


@kernel
def move_vertices(
    starts: Ints,
    neighbours: Array,
    weights: Floats,
    sizes: Floats,
    repulsion: float,
    cap: int,
    labels: Array,
    leads: Floats,
    temperatures: Floats,
    salt: int,
) -> None:
    """Sweep once at each temperature. At 0, stop once no vertex moves.

    A vertex goes to the best other cluster if it loses less than a logistic draw allows. `leads` has a floor
    under what each vertex would lose, so that most, and above all the hubs, need no look at their edges.
    An infinite lead fixes a vertex. Labels stay below `cap`, or with no cap up to the number of vertices.
    """
    slots = cap or len(labels) + 1
    pulls, masses, members = np.zeros(slots), np.zeros(slots), np.zeros(slots, np.int32)
    listed, options = np.zeros(slots, np.bool_), np.empty(slots + 1, np.int32)
    free, spare = np.empty(slots, np.int32), 0
    for vertex in range(len(labels)):
        masses[labels[vertex]] += sizes[vertex]
        members[labels[vertex]] += 1
    for label in range(slots - 1, -1, -1):
        options[label] = label
        if not members[label]:
            free[spare] = label
            spare += 1
    for sweep in range(len(temperatures)):
        moved, coins = False, mix(salt, sweep)
        for vertex in range(len(labels)):
            coin = mix(coins, vertex)
            allowed = temperatures[sweep] * _LOGISTIC[coin & (_DRAWS - 1)]
            if leads[vertex] >= allowed:
                continue
            own, count = labels[vertex], cap
            begin, end = np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])
            for at in range(begin, end):
                near = np.uint64(labels[np.uint64(neighbours[at])])
                pulls[near] += weights[at]
                if not cap:
                    options[np.uint64(count)] = near
                    count += not listed[near]
                    listed[near] = True
            price = repulsion * sizes[vertex]
            staying = pulls[own] - price * (masses[own] - sizes[vertex])
            best, most, runner_up = _NEW, -np.inf if cap or members[own] == 1 else 0.0, -np.inf
            option = (coin >> 32 & 0x7FFFFFFF) * count >> 31  # A random start breaks ties fairly.
            for _ in range(count):
                label = options[option]
                option = option + 1 if option + 1 < count else 0
                gain = pulls[label] - price * masses[label]
                pulls[label], listed[label] = 0.0, False
                if label != own:
                    runner_up = max(runner_up, min(gain, most))
                    if gain >= most:
                        best, most = label, gain
            if staying - most >= allowed:
                leads[vertex] = staying - most
                continue
            leads[vertex] = most - max(staying, runner_up)
            if not cap and best == _NEW:
                spare -= 1
                best = free[spare]
            if not cap and members[own] == 1:
                free[spare] = own
                spare += 1
            labels[vertex], moved = best, True
            masses[own] -= sizes[vertex]
            masses[best] += sizes[vertex]
            members[own] -= 1
            members[best] += 1
            for at in range(begin, end):
                other, weight = np.uint64(neighbours[at]), weights[at]
                side = (labels[other] == best) - (labels[other] == own)
                # Its own cluster's pull changes by weight·side, and any other's rises by |weight| at most.
                leads[other] += weight * side - (0.0 if weight * side > 0 else abs(weight))
                if members[best] == 2 and side == 1 and leads[other] < np.inf:  # Alone, it could not leave.
                    leads[other] = min(leads[other], weight)
        if temperatures[sweep] == 0 and not moved:
            break
