import asyncio
import datetime
import threading
import time

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import cutstream
from cutstream import Flow, UserError

PAYMENTS = """payer,payee,amount,currency,time
ann,shop,20,EUR,2024-01-31 09:05
bob,shop,-15,USD,2024-01-31 09:40
007,ann,5,EUR,2024-01-31 10:10
cy,007,30.50,EUR,2024-01-31 10:20
"""
COLUMNS = "u=payer,v=payee,w=amount"
PATH = {"u": np.arange(1000), "v": np.arange(1000) + 1}


def counts(result):
    return result.events, result.skipped, result.rejected


@pytest.mark.parametrize("read", [str, pd.read_csv, pl.read_csv], ids=["file", "pandas", "polars"])
def test_where_skips_rows_on_any_column_even_those_that_would_be_bad(write, read):
    flow = Flow().where("currency == 'EUR'").where("amount > 10").into("dicut")
    result = flow.run(read(write(PAYMENTS)), columns=COLUMNS)
    assert (counts(result), result.total) == ((2, 2, 0), 50.5)
    assert set(result.labels) == {"ann", "shop", "cy", "007"}


def test_the_command_and_the_function_take_the_same_condition(cli, write):
    path, condition = write(PAYMENTS), "currency = 'EUR'"
    printed = cli("run", "dicut", path, "--where", condition, "--json").json
    assert printed == cutstream.run("dicut", path, where=condition, columns=COLUMNS).to_dict()
    assert "no column 'curency'" in cli("run", "dicut", path, "--where", "curency = 1").error
    assert counts(cutstream.run("dicut", path, where="amount > 99", columns=COLUMNS)) == (0, 4, 0)
    assert f"where: {condition}" in cli("explain", "dicut", "--where", condition).out


def test_steps_that_change_nothing_leave_the_state_as_it_is(write):
    u, v, w = np.random.default_rng(0).integers(1, 5000, (3, 30_000))
    path = write("".join(f"00{a};{b};{c},5\n" for a, b, c in zip(u, v, w, strict=True)))
    steps = Flow().where("w > 0").map(lambda rows: rows, batch_size=7000)
    assert steps.into("dicut", memory="64KiB").run(path) == cutstream.run("dicut", path, memory="64KiB")


def test_bad_rows_keep_their_places_among_dropped_ones(write):
    bad, path = [], write("u,v,w,k\n1,2,1,no\n1,2\n1,2,x,yes\n1,2,1,maybe\n1,2,1,yes\n")
    result = Flow().where("k").into("dicut").run(path, columns="u=u", on_reject=bad.append)
    assert counts(result) == (1, 1, 3)
    assert [row.place[-1] for row in bad] == ["3", "4", "5"] and "neither true nor false" in bad[2].reason


@pytest.mark.parametrize(
    "step",
    [
        lambda rows: rows.append_column("w", pc.abs(rows["amount"])),
        lambda rows: rows.to_pandas().assign(amount=lambda frame: frame.amount.abs()),
        lambda rows: pl.from_arrow(rows).with_columns(pl.col("amount").abs()),
        lambda rows: {"u": rows["payer"], "v": rows["payee"], "w": np.abs(rows["amount"].to_numpy())},
    ],
)
@pytest.mark.filterwarnings("ignore:.*columns read as")
def test_a_step_may_add_change_or_replace_columns(write, step):
    assert Flow().map(step).into("dicut").run(write(PAYMENTS)).total == 70.5


def test_a_step_may_make_the_ends_or_the_point():
    def ends(rows):
        parts = pc.split_pattern(rows["route"], ">")
        return {"u": pc.list_element(parts, 0), "v": pc.list_element(parts, 1)}

    def embed(rows):
        return rows.append_column("x", pa.array([[len(word), 0] for word in rows["word"].to_pylist()]))

    assert Flow().map(ends).where("u != 'c'").into("dicut").run({"route": ["a>b", "c>b"]}).total == 1
    assert Flow().map(embed).into("euclidean").run({"word": ["a", "abcd"], "age": [1, 99]}).estimate == 3


async def test_a_coroutine_has_several_batches_in_flight_and_holds_the_reader_back():
    running = most = read = answered = lead = 0
    full = asyncio.Event()

    def batches():
        nonlocal read, lead
        for start in range(0, 1000, 20):
            read, lead = read + 1, max(lead, read - answered)
            yield {name: column[start : start + 20] for name, column in PATH.items()}

    async def predict(rows):
        nonlocal running, most, answered
        running, most = running + 1, max(most, running + 1)
        if running == 3:
            full.set()
        await full.wait()
        await asyncio.sleep(0.01 * (rows["u"][0].as_py() % 3))
        running, answered = running - 1, answered + 1
        sides = {"y" + end: rows[end].to_numpy() % 2 for end in "uv"}
        return {"u": rows["u"], "v": rows["v"], **sides}

    flow = Flow().map(predict, concurrency=3).into("maxcut", method="counter")
    expected = cutstream.run("maxcut", PATH | {"yu": PATH["u"] % 2, "yv": PATH["v"] % 2}, method="counter")
    assert await flow.run_async(batches()) == expected
    assert most == 3 and lead <= 8


def test_a_step_sees_each_row_once_however_many_passes_there_are():
    seen = []
    flow = Flow().map(lambda rows: seen.append(len(rows)) or rows).into("cluster", method="pivot")
    assert flow.run(PATH).details["passes"] > 1 and sum(seen) == 1000


def broken(rows):
    raise ConnectionError("the model is down")


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (broken, "step broken, on the 1,000 rows from the data, row 1: it raised ConnectionError: the model"),
        (lambda rows: rows.slice(1), "must return the same rows"),
        (lambda rows: None, "must return a record batch"),
        (lambda rows: next(iter(())), "StopIteration"),
    ],
)
def test_a_failing_step_names_itself_and_nothing_is_saved(tmp_path, step, message):
    with pytest.raises(UserError, match=message) as raised:
        Flow().map(step).into("dicut").run(PATH, save=tmp_path / "state")
    assert raised.value.__cause__ or "same rows" in message
    assert not list(tmp_path.iterdir())


async def test_windows_are_an_async_iterator_with_labels(write):
    flow = Flow().where("currency == 'EUR'").into("dicut", window=datetime.timedelta(hours=1))
    windows = [result async for result in flow.results(write(PAYMENTS), columns=COLUMNS)]
    assert [(r.window_end - r.window_start, r.final, r.total) for r in windows] == [
        (3600, True, 20),
        (3600, True, 35.5),
    ]
    assert dict(windows[0].labels) == {"ann": 1, "shop": 0} and sum(r.skipped for r in windows) == 1


async def test_a_live_input_gives_interim_results_until_it_is_stopped():
    async def endless():
        yield [(1, 2), (3, 2)]
        await asyncio.Event().wait()

    stop, seen = threading.Event(), []
    async for result in (
        Flow().map(lambda rows: rows).into("dicut").results(endless(), interval=0.01, stop=stop)
    ):
        seen.append((result.estimate, result.final))
        stop.set()
    assert seen == [(2, False), (2, False)]


async def test_cancelling_a_run_stops_its_solver():
    from cutstream import extend as cs
    from cutstream.pipeline.core.solving import out_of_time

    solving, stopped = threading.Event(), threading.Event()

    def solve(settings, totals):
        solving.set()
        try:
            while not out_of_time():
                time.sleep(0.01)
        finally:
            stopped.set()

    method = cs.Method(lambda _: cs.Finalizer(solve, totals=cs.Counter(cs.HashRouter(), cs.Totals)), "")
    endless = cs.Topology("endless", "", "", cs.Edges, {"auto": method}, demo=list)
    running = asyncio.create_task(cutstream.run_async(endless, PATH))
    await asyncio.to_thread(solving.wait, 60)
    running.cancel()
    assert await asyncio.to_thread(stopped.wait, 60)


def test_explain_draws_the_steps_and_every_pass(cli, tmp_path, monkeypatch):
    (tmp_path / "my_flows.py").write_text(
        "import cutstream\nasync def score(rows): ...\n"
        "flow = cutstream.Flow().where('w > 1').map(score).into('cluster', method='pivot')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    drawn = cli("explain", "--flow", "my_flows:flow").out
    assert drawn.index("where: w > 1") < drawn.index("map: score [async") < drawn.index("pass 1")
    assert drawn.count("hash router") > 1 and "finalizer" in drawn
    assert "ModuleNotFoundError" in cli("explain", "--flow", "no_such_module:flow").error


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Flow().run(PATH), "leads nowhere"),
        (lambda: Flow().into("dicut").where("u > 1"), "comes last"),
        (lambda: Flow().map("w * 2"), "takes a function"),
        (lambda: Flow().where(len), "use map"),
        (lambda: Flow().into("dicut", every="1h"), "needs --window"),
        (lambda: Flow().into("dicut", window="1h").run(PATH), "many results"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(UserError, match=message):
        mistake()
