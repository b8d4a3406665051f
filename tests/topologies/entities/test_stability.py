"""Ids over many runs, and solving again as a live job does."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from cutstream.pipeline.core.solving import Solving
from cutstream.topologies.entities import search
from tools.feeding import make_batch, make_plan, state_of
from tools.graphs.scored import scored_pairs


def test_ids_stay_and_are_never_used_again(resolve, tmp_path):
    def ids(text):
        flags = ["--previous", shutil.copy(out, tmp_path / "last.csv")] if out.exists() else []
        return {name: int(row["label"]) for name, row in resolve(text, *flags).items()}

    out, cores = tmp_path / "out.csv", "a,b,1\nb,c,1\nd,e,1\n"
    assert ids(cores + "f,f,1\n") == {"a": 0, "b": 0, "c": 0, "d": 1, "e": 1, "f": 2}
    assert ids(cores + "f,e,1\n") == {"a": 0, "b": 0, "c": 0, "d": 1, "e": 1, "f": 1}
    assert ids(cores + "f,e,1\n")["f"] == 1
    assert ids("a,b,0\nb,c,1\nd,e,1\n") == {"a": 3, "b": 0, "c": 0, "d": 1, "e": 1}


@pytest.mark.parametrize("partner", ["b-__-1", "b-__-2"])
def test_of_equal_solutions_the_earlier_one_stays(resolve, write, partner):
    previous = write(f"vertex,label\na-__-1,40\n{partner},40\n", "previous.csv")
    rows = resolve("a-__-1,b-__-1,1\na-__-1,b-__-2,1\n", "--one-per-source", "--previous", previous)
    assert sorted(name for name, row in rows.items() if row["label"] == "40") == ["a-__-1", partner]


@pytest.fixture
def solved_sizes(monkeypatch):
    sizes, solve = [], search.solve_parts
    monkeypatch.setattr(
        search,
        "solve_parts",
        lambda problem, *rest: sizes.append(len(problem.sizes)) or solve(problem, *rest),
    )
    return sizes


def test_only_what_new_events_touch_is_solved_again(solved_sizes):
    pairs, plan, random = scored_pairs(5000), make_plan("entities", resolution=0.15), np.random.default_rng(0)
    state = state_of(plan, make_batch(plan.events, **pairs.columns()))
    answer = state.finalize().answer
    for time in range(1, 9):
        again, new = random.integers(len(pairs.u), size=10), random.integers(5200, size=(2, 10))
        u, v = np.append(pairs.u[again], new[0]), np.append(pairs.v[again], new[1])
        rules = ["cannot", *[""] * 18, "must"]
        state.update(
            make_batch(plan.events, u=u, v=v, w=np.repeat([0, 0.9], 10), rule=rules, time=[time] * 20)
        )
        answer = state.finalize(Solving(previous=answer.solution.as_previous())).answer
        assert 20 < solved_sizes[-1] < 500

    count, previous = len(solved_sizes), answer.solution.as_previous()
    unchanged = state.finalize(Solving(previous=previous)).answer
    assert len(solved_sizes) == count and np.array_equal(unchanged.solution.labels, previous.labels)
    afresh = state.finalize().answer
    assert answer.lower == afresh.lower and answer.estimate <= 1.005 * afresh.estimate
    restarted = state.finalize(Solving(previous=replace(previous, memo=None))).answer
    assert np.mean(restarted.solution.labels != previous.labels) < 0.005


def test_another_resolution_is_a_change_to_every_record():
    def solved(resolution, previous=None):
        plan = make_plan("entities", resolution=resolution)
        state = state_of(plan, make_batch(plan.events, u=[1], v=[2], w=[0.5]))
        return state.finalize(Solving(previous=previous)).answer.solution.as_previous()

    assert solved(0.6, solved(0.4)).labels.tolist() == [0, 1]
