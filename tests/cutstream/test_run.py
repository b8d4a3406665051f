import asyncio

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import cutstream

U, V, W = [0, 0, 1, 2], [1, 2, 2, 3], [1, 2.5, 4, 1_000_000_000]
COLUMNS = {"u": U, "v": V, "w": W}
ROWS = list(zip(U, V, W, strict=True))
TEXT = "".join(f"{u},{v},{w}\n" for u, v, w in [("u", "v", "w"), *ROWS])


async def slowly(items):
    for item in items:
        await asyncio.sleep(0)
        yield item


FORMS = {
    "dict of columns": lambda: COLUMNS,
    "tuple of arrays": lambda: (np.array(U, np.int32), np.array(V, np.uint64), np.array(W)),
    "matrix": lambda: np.array(ROWS),
    "structured array": lambda: np.array(ROWS, [("source", "i8"), ("target", "i2"), ("weight", "f8")]),
    "rows": lambda: ROWS,
    "a generator of dicts": lambda: (dict(zip("uvw", row, strict=True)) for row in ROWS),
    "pandas": lambda: pd.DataFrame(COLUMNS, index=list("abcd")),
    "pandas without names": lambda: pd.DataFrame(ROWS),
    "pandas with mixed objects": lambda: pd.DataFrame(COLUMNS | {"u": [0, "0", 1.0, "2"]}),
    "pandas categories": lambda: pd.DataFrame(COLUMNS).astype({"u": "category", "v": "string"}),
    "Polars": lambda: pl.DataFrame(COLUMNS, strict=False),
    "Polars text": lambda: pl.DataFrame(COLUMNS, strict=False).with_columns(
        pl.col("u").cast(pl.String), pl.col("v").cast(pl.String).cast(pl.Categorical)
    ),
    "Arrow": lambda: pa.table(COLUMNS),
    "Arrow batches": lambda: iter(pa.table(COLUMNS).to_batches(3)),
    "NetworkX": lambda: nx.DiGraph((u, v, {"weight": w}) for u, v, w in ROWS),
    "SciPy": lambda: scipy.sparse.csr_array((W, (U, V)), shape=(4, 4)),
    "batches of several kinds": lambda: [
        np.array(ROWS[:1]),
        pd.DataFrame(COLUMNS)[["w", "v", "u"]][1:3],
        ROWS[3:],
    ],
    "async batches": lambda: slowly([ROWS[:2], ROWS[2:]]),
}
OWN_KEYS = {
    "pandas with mixed objects": [0, "0", 1, 2, "2", 3],
    "pandas categories": [0, 1, "1", 2, "2", "3"],
    "Polars text": ["0", "1", "2", "3"],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_data_gives_the_files_result(cli, write, form):
    result = cutstream.run("dicut", FORMS[form]())
    assert result.to_dict() == cli("run", "dicut", write(TEXT), "--json").json
    keys = OWN_KEYS.get(form, [0, 1, 2, 3])
    assert result.labels == {key: (1, 0, 1, 0)[int(key)] for key in keys}
    assert [result.labels[vertex] for vertex in range(4)] == [1, 0, 1, 0]


def test_paths_and_options_mean_what_they_do_on_the_command_line(cli, write, tmp_path):
    path = write("a,b,c\n1,2,-3\n2,3,1\n1,3,2\n")
    flags = ["--columns", "u=a,v=b,w=c", "--clusters", 2, "--signs", "--memory", "1MiB", "--seed", 3]
    options = {"columns": {"u": "a", "v": "b", "w": "c"}, "clusters": 2, "signs": True, "complete": False}
    result = cutstream.run(
        "cluster", [path, str(path)], memory="1MiB", seed=3, save=tmp_path / "s", **options
    )
    assert result.to_dict() == cli("run", "cluster", path, path, *flags, "--json").json
    assert result.to_dict() == cli("merge", tmp_path / "s", "--json").json


async def test_both_calls_work_inside_a_running_loop():
    queue = asyncio.Queue()

    async def live():
        while (rows := await queue.get()) is not None:
            yield rows

    running = asyncio.create_task(cutstream.run_async("dicut", live(), workers=2))
    for item in (ROWS[:1], ROWS[1:], None):
        await queue.put(item)
    assert await running == cutstream.run("dicut", ROWS)


def test_labels_answer_to_the_callers_own_vertices():
    grid = nx.grid_2d_graph(3, 3)
    result = cutstream.run("maxcut", grid)
    assert result.estimate == result.total == grid.number_of_edges()
    assert all(result.labels[u] != result.labels[v] for u, v in grid.edges)
    labels = cutstream.run("dicut", [(7, "007")]).labels
    assert (labels[7], labels["7"], labels[np.int64(7)], dict(labels)) == (1, 1, 1, {7: 1, "007": 0})


def test_an_undirected_edge_counts_once_or_runs_both_ways():
    path = nx.path_graph(3)
    for data in (path, nx.to_scipy_sparse_array(path)):
        assert (cutstream.run("maxcut", data).total, cutstream.run("dicut", data).total) == (2, 4)


def test_predictions_may_be_a_table_or_a_function():
    edges = [(0, 1), (1, 2), (2, 3), (0, 2)]
    for predictions in ({0: 0, 1: 1, 2: 0, 3: 1}, np.array([0, 1, 0, 1]), lambda vertices: vertices % 2):
        assert cutstream.run("maxcut", edges, method="counter", predictions=predictions).estimate == 3


def test_a_result_reads_well():
    result = cutstream.run("dicut", [(1, 2)])
    assert repr(result).startswith("Result(topology='dicut', method='offline', estimate=1, lower=1, upper=1")
    assert "exactly 1, for certain" in str(result)
    with pytest.raises(cutstream.UserError, match="not its sides"):
        _ = cutstream.run("dicut", [(1, 2)], method="bias").labels


@pytest.mark.parametrize("data", [[], {"u": [], "v": []}, np.empty((0, 2)), nx.DiGraph(), iter(())], ids=type)
def test_no_data_is_an_empty_result(data):
    assert cutstream.run("dicut", data).total == 0


def test_bad_rows_can_be_collected():
    seen = []
    result = cutstream.run("dicut", [[(1, 2, 1)], [(2, 3, -1), (None, 3, 1)]], on_reject=seen.append)
    assert (result.events, result.rejected) == (1, 2)
    assert [line.partition(":")[0] for line in seen] == ["the data, row 2", "the data, row 3"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([(1, 2), (3,)], {}, "row 2: v is missing"),
        (pd.DataFrame({"u": [1, np.nan], "v": [2, 3]}), {}, "row 2: u is missing"),
        (([1, 2], [3]), {}, "differ in length"),
        (np.zeros((3, 5)), {}, "not 5 columns"),
        (np.zeros(3), {}, "rows by columns"),
        ({"u": 1, "v": 2}, {}, "put single events in a list"),
        (scipy.sparse.eye_array(2, 3), {}, "must be square"),
        (42, {}, "of type int"),
        ("missing.csv", {}, "No such file"),
        (ROWS, {"clusters": 2}, "no dicut option 'clusters'"),
        (ROWS, {"workers": 0}, "at least 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_raises_user_error(data, options, message):
    with pytest.raises(cutstream.UserError, match=message):
        cutstream.run("dicut", data, **options)
