"""`--time-limit`. A clock that ticks once each time it is read stops the solvers at repeatable places."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core import solving as deadline
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.readers.demo import demo_stream
from tools.feeding import make_batch, make_plan, state_of

SOLVERS = [
    ("dicut", "auto", {}),
    ("maxcut", "auto", {}),
    ("euclidean", "auto", {}),
    ("cluster", "auto", {}),
    ("cluster", "max-agree", {}),
    ("cluster", "two", {}),
    ("cluster", "lp", {}),
    ("cluster", "sdp", {}),
    ("cluster", "sdp-low-rank", {}),
    ("multicut", "auto", {"pairs": [[str(s), str(s + 1)] for s in range(20)]}),
]


def events_for(plan):
    """Too irregular for any solver to prove its first answer the best."""
    if plan.topology.name == "euclidean":
        return next(demo_stream(plan)).batch.take(slice(300))
    random = np.random.default_rng(0)
    u, v = random.integers(60, size=(2, 600))
    weights = random.choice([-1, 2] if plan.topology.name == "cluster" else [1, 2], len(u))
    return make_batch(plan.events, u=u, v=v, w=weights)


@pytest.fixture
def ticking(monkeypatch):
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=itertools.count().__next__))


@pytest.mark.parametrize(("topology", "method", "options"), SOLVERS)
def test_a_solver_that_is_stopped_says_so_and_its_bounds_hold(ticking, topology, method, options):
    plan = make_plan(topology, method, **options)
    state = state_of(plan, events_for(plan))
    finished = state.finalize()
    assert state.finalize(Solving(1e9)).to_dict() == finished.to_dict()
    for ticks in (1, 2, 5, 20):
        result = state.finalize(Solving(ticks))
        early, full = result.answer, finished.answer
        assert result.state_digest == finished.state_digest
        assert early.lower <= full.upper and full.lower <= early.upper
        assert early.lower <= early.estimate <= early.upper
        stopped = early.details.get("stopped_early", False)
        assert stopped == ("Stopped early" in early.guarantee)
        assert stopped or (ticks > 1 and result.to_dict() == finished.to_dict())


def test_a_stopped_multicut_still_separates_its_pairs(ticking):
    random = np.random.default_rng(0)
    pairs = random.permutation(200)[:80].reshape(-1, 2)
    edges = random.integers(200, size=(900, 2))
    result = cutstream.run("multicut", edges, pairs=pairs, time_limit=1)
    assert result.details["stopped_early"] and all(result.labels[s] != result.labels[t] for s, t in pairs)
    assert result.estimate == sum(result.labels[u] != result.labels[v] for u, v in edges)


def test_repair_stops_too(ticking):
    u, v = np.triu_indices(20, 1)
    kept = (u // 10 == v // 10) | (v - u == 19)
    state = cutstream.State("cluster", method="repair").update((u[kept], v[kept]))
    assert state.result(time_limit=1).details["stopped_early"] and not state.result().details["stopped_early"]


def test_the_limit_is_no_part_of_a_state(cli, write, tmp_path):
    stream = write(cli("demo", "--emit", "cluster").out)
    hurried = cli("run", "cluster", stream, "--time-limit", 1e-9, "--save", tmp_path / "a", "--json").json
    calm = cli("run", "cluster", stream, "--save", tmp_path / "b", "--json").json
    assert hurried["details"]["stopped_early"] and "stopped_early" not in calm["details"]
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert "stopped_early=True" in cli("merge", tmp_path / "a", tmp_path / "b", "--time-limit", 1e-9).out


@pytest.mark.parametrize("seconds", [0, -1, "nan", "inf", "soon"])
def test_a_limit_must_be_a_positive_number(cli, write, seconds):
    assert "--time-limit" in cli("run", "dicut", write("a,b\n"), "--time-limit", seconds).error
    with pytest.raises(UserError, match="--time-limit"):
        cutstream.run("dicut", [(1, 2)], time_limit=seconds)
