import re
import uuid

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.state import State
from tools.feeding import make_batch, make_plan, state_of

COMPLETE = {"complete": True}
CASES = [
    ("auto", False, {}, 4000),
    ("auto", True, {}, 2000),
    ("offline", False, {}, 4000),
    ("offline", True, {}, 4000),
    ("restream", False, {}, 9000),
    ("restream", True, {}, 2000),
    ("lp", False, {}, 1500),
    ("lp", True, {}, 500),
    ("two", False, {}, 100),
    ("two", True, COMPLETE, 600),
    ("repair", False, COMPLETE, 1500),
    ("repair", True, COMPLETE, 200),
    ("one-pass-pivot", False, COMPLETE, 4000),
    ("pivot", False, COMPLETE, 4000),
    ("k-clusters", False, {"complete": True, "clusters": 3}, 2000),
]


def hubs(vertices, name):
    """Three hubs with short names, whose many neighbours have long ones."""
    names = np.array([f"h{hub}" for hub in range(3)] + [name(leaf) for leaf in range(3, vertices)])
    leaves = np.arange(3, vertices)
    u, v = np.append(leaves % 3, (leaves[::2] + 1) % 3), np.append(leaves, leaves[::2])
    return {"u": names[u], "v": names[v], "w": np.where(np.arange(len(u)) % 11, 1, -1)}


def advice(refused):
    with pytest.raises(UserError, match="try --memory") as refusal:
        refused()
    return re.search(r"try --memory (\S+)", str(refusal.value))[1]


@pytest.mark.parametrize(("method", "deletes", "options", "vertices"), CASES)
def test_the_first_advice_is_enough_for_hubs_with_long_names(method, deletes, options, vertices):
    edges = hubs(vertices, lambda leaf: f"https://example.org/people/{uuid.UUID(int=leaf)}")

    def run(memory):
        return cutstream.run(
            "cluster", edges, method=method, deletes=deletes, memory=memory, time_limit=0.05, **options
        )

    assert len(run(advice(lambda: run("128KiB"))).labels) == vertices


@pytest.mark.parametrize("deletes", [False, True])
@pytest.mark.parametrize("method", ["auto", "offline"])
def test_a_stored_state_gives_advice_that_is_enough_for_uuids(method, deletes):
    edges = hubs(3000, lambda leaf: str(uuid.UUID(int=leaf)))

    def stored(memory):
        plan = make_plan("cluster", method, memory, deletes=deletes)
        return State.from_bytes(state_of(plan, make_batch(plan.events, **edges)).to_bytes())

    assert stored(advice(stored("256KiB").finalize)).finalize().answer.details["vertices"] == 3000
