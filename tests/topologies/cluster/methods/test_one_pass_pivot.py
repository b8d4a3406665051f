import numpy as np
import pytest

from tools.feeding import make_batch, make_plan, state_of
from tools.graphs.signed import near_cliques


def pivot(edges, ranks, listed):
    """The published algorithm, in which a vertex is in its own list."""
    around = {vertex: [vertex] for vertex in range(len(ranks))}
    for u, v in zip(edges["u"].tolist(), edges["v"].tolist(), strict=True):
        around[u].append(v)
        around[v].append(u)
    labels, pivots = np.arange(len(ranks)), set()
    for vertex in np.argsort(ranks).tolist():
        best = sorted(around[vertex], key=ranks.__getitem__)[:listed]
        leader = next((other for other in best if other == vertex or other in pivots), None)
        if leader is not None:
            labels[vertex] = leader
            pivots.add(leader)
    return labels


@pytest.mark.parametrize(
    ("memory", "listed"), [("32KiB", range(2, 5)), ("128KiB", range(8, 20)), ("1MiB", ["all"])]
)
def test_it_matches_the_published_algorithm(memory, listed):
    edges, _ = near_cliques([100, 100, 30, 20], missing=1500, extra=400)
    plan = make_plan("cluster", "one-pass-pivot", memory)
    batch = make_batch(plan.events, **edges)
    state = state_of(plan, *(batch.take(slice(start, start + 500)) for start in range(0, len(batch), 500)))
    answer, neighbours = state.finalize().answer, state.sketches["neighbours"]
    expected, found = (
        pivot(edges, neighbours.ranks(np.arange(250)), neighbours.layers),
        answer.solution.labels,
    )
    assert answer.details["neighbours"] in listed
    assert np.array_equal(expected[:, None] == expected, found[:, None] == found)
