import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.topologies.maxcut.predictions import FunctionPredictor, TablePredictor
from tools.feeding import answer_of, make_batch, state_of
from tools.graphs.undirected import planted
from tools.truth.maxcut import METHODS, run

SQUARE = "u,v\nann,bob\nbob,3\n3,dee\ndee,ann\nann,3\n"
SIDES = "vertex,label\nann,1\nbob,0\n3,1\ndee,0\n"


@pytest.mark.parametrize("method", METHODS)
def test_events_a_file_and_a_function_agree(cli, write, method):
    graph = planted(8000)
    sides = graph.predictions(0.8, 0)
    carried = run(method, "64KiB", **graph.fields(sides))
    plan = Plan(
        Settings("maxcut", method, 64 << 10), predictions=FunctionPredictor(lambda vertices: sides[vertices])
    )
    asked = answer_of(plan, u=graph.u, v=graph.v)
    edges = write("".join(f"{u} {v}\n" for u, v in zip(graph.u, graph.v, strict=True)))
    table = write("".join(f"{vertex},{int(side > 0)}\n" for vertex, side in enumerate(sides)), "sides.csv")
    flags = "--method", method, "--memory", "64KiB", "--predictions", table, "--partitions", 3, "--json"
    result = cli("run", "maxcut", edges, *flags).json
    exact = np.count_nonzero(sides[graph.u] != sides[graph.v])
    for details in (carried.details, asked.details, result["details"]):
        assert details["predicted_cut"] == pytest.approx(exact, rel=0.06 * (method == "few-queries"))
        assert details["unpredicted_vertices"] == details["conflicts"] == 0
    assert result["estimate"] == asked.estimate


@pytest.mark.parametrize("method", ["auto", "sketch", "few-queries"])
def test_states_merge_without_the_table_but_not_across_tables(cli, write, tmp_path, method):
    tables = SIDES, "dee -1\n3 1\nbob -1\nann 1\n", SIDES.replace("dee,0", "dee,1")
    for name, text in zip("abc", tables, strict=True):
        table = write(text, "sides.csv")
        flags = "--method", method, "--memory", "64KiB", "--predictions", table, "--save", tmp_path / name
        assert cli("run", "maxcut", write(SQUARE), *flags).status == 0
        table.unlink()
    merged = cli("merge", tmp_path / "a", tmp_path / "b", "--json").json
    assert merged["details"]["predicted_cut"] == merged["estimate"] == 8
    assert "--predictions (table " in cli("merge", tmp_path / "a", tmp_path / "c").error


def test_a_solution_serves_as_predictions(cli, write, tmp_path):
    edges, out = write(SQUARE), tmp_path / "cut.csv"
    assert cli("run", "maxcut", edges, "--out", out, "--json").json["estimate"] == 4
    assert (
        cli("run", "maxcut", edges, "--method", "counter", "--predictions", out, "--json").json["lower"] == 4
    )
    assert "would be overwritten" in cli("run", "maxcut", edges, "--predictions", out, "--out", out).error


def test_missing_predictions_are_counted_and_the_table_overrules_the_events(cli, write):
    edges = write("u,v,w,yu,yv\nann,bob,5,-1,\nbob,eve,1,,1\nfay,gus,1,,\n")
    flags = "--method", "counter", "--predictions", write(SIDES, "sides.csv"), "--json"
    details = cli("run", "maxcut", edges, *flags).json["details"]
    assert (details["unpredicted_vertices"], details["overruled_weight"], details["conflicts"]) == (2, 5, 0)
    assert details["predicted_cut"] in (6, 7)


@pytest.mark.parametrize("memory", ["64KiB", "4MiB"])
@pytest.mark.parametrize("method", METHODS)
def test_conflicting_predictions_are_reported_and_not_believed(method, memory):
    graph = planted(5000)
    answer = run(method, memory, u=graph.u, v=graph.v, yu=np.ones(5000), yv=-np.ones(5000))
    assert answer.details["predicted_cut"] == 5000 and answer.details["conflicts"] > 0
    assert 2500 <= answer.lower <= answer.estimate <= graph.optimum <= answer.upper


def busy_triangle(edges):
    """Predictions follow the payer and payee roles, so the three busiest accounts have both."""
    random = np.random.default_rng(0)
    corner, (payers, payees) = (
        random.integers(3, size=edges // 3),
        2 * random.integers(2, edges // 4, (2, edges)),
    )
    u, v = np.append(payers, corner), np.append(payees + 1, (corner + 1) % 3)
    return u, v, len(u) - np.bincount(corner).min()


def many_triangles(edges):
    """Every vertex has both, and so few edges that no sample is likely to meet it twice."""
    u = np.arange(edges // 3 * 3)
    return u, u - u % 3 + (u + 1) % 3, 2 * len(u) // 3


@pytest.mark.parametrize("graph", [busy_triangle, many_triangles])
@pytest.mark.parametrize("with_table", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_conflicts_that_no_sample_shows_do_not_raise_the_lower_bound(method, with_table, graph):
    u, v, optimum = graph(30_000)
    table = {"predictions": TablePredictor(np.array([10**6]), np.array([1]))} if with_table else {}
    options = {"queries": 100} if method == "few-queries" else {}
    for seed in range(4):
        plan = Plan(Settings("maxcut", method, 64 << 10, seed, options=options), **table)
        state = state_of(plan, make_batch(plan.events, u=u, v=v, yu=np.ones_like(u), yv=-np.ones_like(u)))
        assert State.from_bytes(state.to_bytes()).finalize().answer.lower <= optimum


def test_a_table_is_believed_and_the_events_own_predictions_nearly():
    graph = planted(100_000)
    sides = graph.predictions(1, 0)
    plan = Plan(Settings("maxcut", "counter"), predictions=TablePredictor(np.arange(len(sides)), sides))
    told = answer_of(plan, **graph.fields(sides))
    assert (told.lower, told.confidence) == (graph.optimum, 1)
    for method, least in (("counter", 0.85), ("sketch", 0.97)):
        carried = run(method, "256KiB", **graph.fields(sides))
        assert least * graph.optimum <= carried.lower < graph.optimum <= carried.estimate
        assert carried.confidence < 1


def test_one_slip_costs_one_edge_while_every_vertex_is_seen():
    answer = run("counter", u=[0, 0, 0, 0, 0], v=[1, 2, 3, 4, 5], yu=[1, 1, 1, 1, 0], yv=[0, 0, 0, 0, 1])
    assert (answer.lower, answer.details["conflicts"]) == (4, 1)


@pytest.mark.parametrize("method", ["counter", "dynamic"])
def test_deletions_without_their_predictions_are_not_believed(method):
    u, v, op = [0, 1, 2, 5, 5], [1, 2, 0, 6, 6], list("++++-")
    answer = run(
        method, deletes=True, u=u, v=v, op=op, yu=["1", "0", "1", "1", ""], yv=["0", "1", "1", "0", ""]
    )
    assert answer.lower == 1.5 and "other predictions" in answer.guarantee


@pytest.mark.parametrize("edges", [3000, 60_000])
def test_few_queries_asks_only_at_the_end_and_within_its_limit(edges):
    graph, asked = planted(edges), []
    sides = graph.predictions(0.95, 0)

    def predict(names):
        asked.extend(names)
        return [sides[int(name.removeprefix("account "))] for name in names]

    plan = Plan(
        Settings("maxcut", "few-queries", options={"queries": 1000}), predictions=FunctionPredictor(predict)
    )
    u, v = (np.char.add("account ", ends.astype(str)) for ends in (graph.u, graph.v))
    state = state_of(plan, make_batch(plan.events, u=u, v=v))
    assert not asked
    answer = state.finalize().answer
    assert answer.details["oracle_calls"] == len(asked) == len(set(asked)) <= 1000
    assert 0.7 * edges < answer.lower <= graph.optimum
    with pytest.raises(UserError, match="needs the predictions"):
        State.from_bytes(state.to_bytes()).finalize()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--accuracy", "80"], "at most 1"),
        (["--accuracy", "nan"], "above 0.5"),
        (["--queries", "50"], "is for --method few-queries"),
        (["--predictions", "absent.csv"], "absent.csv"),
        (["--predictions", "-"], "must name a file"),
        (["--method", "sketch", "--deletes"], "dynamic"),
    ],
)
def test_mistakes_are_one_line(cli, write, flags, message):
    assert message in cli("run", "maxcut", write(SQUARE), *flags).error
