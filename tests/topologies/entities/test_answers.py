import re
from dataclasses import replace

import numpy as np
import pytest

import cutstream
from cutstream.extend import check_topology
from cutstream.operators.solvers.clustering import solve_parts
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.topologies.entities import search
from cutstream.topologies.entities.topology import ENTITIES
from tools.feeding import answer_of, make_batch, make_plan, state_of
from tools.graphs.scored import scored_pairs
from tools.truth.entities import random_case


def test_the_laws_hold():
    check_topology(ENTITIES)


@pytest.mark.parametrize("proofs", [True, False])
def test_against_every_partition(monkeypatch, proofs):
    def without_proofs(*arguments):
        solved = solve_parts(*arguments)
        return replace(solved, proved=np.zeros_like(solved.proved))

    if not proofs:  # As in a large part, whose bound is the packing.
        monkeypatch.setattr(search, "solve_parts", without_proofs)
    random, best, contradictions, costs, bounds = np.random.default_rng(0), 0, 0, 0, 0
    for _ in range(100):
        case = random_case(random, 8, float(random.choice([0.05, 0.2, 0.5, 0.8])), bool(random.integers(2)))
        plan = make_plan("entities", resolution=case.resolution, one_per_source=case.one_per_source)
        if (optimum := case.optimum()) == np.inf:
            with pytest.raises(UserError, match="contradict"):
                answer_of(plan, **case.rows())
            contradictions += 1
            continue
        answer = answer_of(plan, **case.rows())
        labels = dict(zip(answer.solution.vertex_names().to_list(), answer.solution.labels, strict=True))
        assert case.cost(np.array([labels[name] for name in case.names()])) == pytest.approx(answer.estimate)
        assert answer.lower <= optimum + 1e-9 <= answer.upper + 2e-9
        best += answer.estimate == pytest.approx(optimum)
        costs, bounds = costs + optimum, bounds + answer.lower
    assert contradictions > 5 and best >= 0.99 * (100 - contradictions) and bounds > 0.85 * costs


def test_one_sure_pair_does_not_join_two_entities(groups):
    cliques = [f"{x}{i},{x}{j},0.95\n" for x in "ab" for i in range(3) for j in range(i)]
    text = "".join([*cliques, "a0,b0,0.99\n"])
    assert groups(text) == ["a0 a1 a2", "b0 b1 b2"]
    assert len(groups(text, "--resolution", 0.1)) == 1


@pytest.mark.parametrize(("size", "expected"), [(2, 0.4), (3, 0.25), (4, 0.17), (6, 0.1), (30, 0.1)])
def test_the_default_resolution_follows_the_size_of_the_entities(size, expected):
    u, v = (np.add.outer(size * np.arange(50), ends).ravel() for ends in np.triu_indices(size, 1))
    unlikely = {"u": np.append(u, u), "v": np.append(v, v + 10**6), "w": np.repeat([0.9, 0.01], len(u))}
    for rows in ({"u": u, "v": v}, unlikely):
        assert answer_of(make_plan("entities"), **rows).details["resolution"] == expected


@pytest.mark.parametrize("time_limit", [None, 1e-9])
def test_every_rule_holds_on_a_large_tangle(time_limit):
    pairs, random = scored_pairs(3000, mean_size=8, apart=3), np.random.default_rng(0)
    names = np.array([f"s{record % 5}-__-{record}" for record in range(3000)])
    must = np.array([[first, first + 1501] for first in range(0, 1400, 7)])
    cannot = np.stack([pairs.u, pairs.v], axis=1)[random.random(len(pairs.u)) < 0.05]
    rules = [[*names[pair], word] for word, rows in (("must", must), ("cannot", cannot)) for pair in rows]
    plan = make_plan("entities", one_per_source=True, rules=[list(map(str, rule)) for rule in rules])
    state = state_of(plan, make_batch(plan.events, u=names[pairs.u], v=names[pairs.v], w=pairs.probability))
    solution = state.finalize(Solving(time_limit)).answer.solution
    found = dict(zip(solution.vertex_names().to_list(), solution.labels.tolist(), strict=True))
    assert all((found[u] == found[v]) == (word == "must") for u, v, word in rules)
    assert len({(label, name[:2]) for name, label in found.items()}) == len(found)
    assert time_limit or len(set(found.values())) < len(found) / 2


def test_a_record_with_very_many_suitors_from_one_source_takes_the_best():
    suitors = [f"b-__-{i}" for i in range(2000)]
    rows = {"u": ["a-__-0"] * 2000, "v": suitors, "w": np.append(np.linspace(0.5, 0.7, 1999), 0.99)}
    result = cutstream.run("entities", rows, one_per_source=True)
    assert result.details["entities"] == 2000 and result.labels["a-__-0"] == result.labels[suitors[-1]]


def test_rules_come_from_a_file_and_as_events(groups, write):
    pairs = "u,v,w,rule,time\na,b,0.99,,\nc,d,0.01,,\n"
    rules = write("a,b,cannot\nd,c,must\nd,e,must-link\n", "rules.csv")
    assert groups(pairs, "--rules", rules) == groups(pairs, rules) == ["a", "b", "c d e"]
    ruled = pairs + "a,b,,cannot,\nb,a,1,,200\n"
    assert groups(ruled) == ["a", "b", "c", "d"]
    assert groups(ruled + "b,a,,none,100\n") == ["a b", "c", "d"]
    assert groups(ruled + "b,a,,none,100\n", "--rules", rules) == ["a", "b", "c d e"]


def test_contradictions_are_named(cli, write):
    chain = write("u,v,rule\n1,2,must\n2,3,must\n3,4,must\n1,3,cannot\n")
    message = "a cannot-link rule parts '1' from '3', but must-link rules join '1' to '2' to '3'. "
    assert message in cli("run", "entities", chain).error
    twins = write("u,v,rule\na-__-1,b-__-1,must\na-__-2,b-__-1,must\n")
    assert re.search(
        "--one-per-source parts 'a-__-.' from 'a-__-.', but must-link rules join .* to 'b-__-1' to",
        cli("run", "entities", twins, "--one-per-source").error,
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--one-per-source"], "needs the columns source_dataset_l"),
        (["--resolution", "1"], "above 0 and below 1"),
        (["--resolution", "nan"], "above 0 and below 1"),
        (["--decimals", "0"], "needs --decimals from 2 to 9"),
        (["--resolution", "1e-9"], "needs more than --decimals 6"),
        (["--deletes"], "cannot take --deletes"),
        (["--rules", "input.txt"], "expected the columns u, v and rule"),
        (["--records", "input.txt"], "expected one column, or a header with unique_id"),
    ],
)
def test_mistaken_flags_are_named(cli, write, monkeypatch, tmp_path, flags, message):
    monkeypatch.chdir(tmp_path)
    assert message in cli("run", "entities", write("u,v,w\na,b,1\n"), *flags).error


def test_the_memory_that_is_asked_for_is_enough():
    pairs = scored_pairs(2000).columns()
    small = make_plan("entities", memory="16KiB")
    full = state_of(small, make_batch(small.events, **pairs))
    assert len(full.to_bytes()) < 1024
    with pytest.raises(UserError, match="holds every pair") as refusal:
        State.from_bytes(full.to_bytes()).finalize()
    enough = re.search(r"try --memory (\S+)", str(refusal.value))[1]
    assert answer_of(make_plan("entities", memory=enough), **pairs).details["pairs"] > 4000


def test_firmness_is_the_lead_over_the_next_entity(resolve):
    rows = resolve("a,b,0.9\na,c,0.8\nb,c,1\nc,d,0.3\ne,e,1\n")
    expected = {"a": 0.85, "b": 0.95, "c": 0.6, "d": 0.9, "e": 1}
    assert {name: float(row["firmness"]) for name, row in rows.items()} == expected


def test_a_review_lists_close_calls_and_can_be_handed_back(groups, tmp_path):
    text, review = "1,2,0.999\n3,4,0.43\n5,6,0.3\n7,8,0.0001\n", tmp_path / "review.csv"
    assert groups(text, "--review", review) == ["1 2", "3 4", "5", "6", "7", "8"]
    header, first, second = review.read_text().splitlines()
    assert header == "u,v,probability,decision,doubt,rule"
    assert (first, second) == ("3,4,0.43,together,0.95,", "5,6,0.3,apart,0.75,")
    (tmp_path / "rules.csv").write_text(f"{header}\n{first}cannot\n{second}\n")
    assert "3 4" not in groups(text, "--rules", tmp_path / "rules.csv", "--review", review)
    assert review.read_text().splitlines() == [header, second]


def test_the_report_shows_sizes_and_the_largest(cli, write):
    details = cli("run", "entities", write("a,b,1\nb,c,1\nd,e,1\nf,g,0\n"), "--json").json["details"]
    assert details["entities_by_size"] == {"1": 2, "2": 1, "3": 1}
    assert list(details["largest_by_id"].items()) == [("0", 3), ("1", 2), ("2", 1), ("3", 1)]
