"""A real solution where no budget is set, with a default and a machine that are scaled down."""

from dataclasses import replace

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.core.topology import find_topology
from cutstream.pipeline.embedded import budgets

DICUT = replace(find_topology("dicut"), default_memory=64 << 10)
U, V = np.char.add("account ", np.random.default_rng(0).integers(2000, size=(2, 60_000)).astype(str))
TEXT = "u,v\nalone,\n" + "".join(map("{},{}\n".format, U, V))


def worth(labels):
    return sum(labels[u] > labels[v] for u, v in zip(U.tolist(), V.tolist(), strict=True))


def batches():
    return ({"u": U[start : start + 5000], "v": V[start : start + 5000]} for start in range(0, len(U), 5000))


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(budgets, "usable_memory", lambda: int(2 * DICUT.whole_input.footprint * (1 << 20)))


def test_an_input_that_fits_the_default_keeps_its_state():
    edges = (U[:100], V[:100])
    assert cutstream.run(DICUT, edges, labels=True) == cutstream.run(DICUT, edges, memory="64KiB")


def test_a_larger_file_is_held_whole_and_its_bad_rows_are_reported_once(write, caplog):
    caplog.set_level("INFO", "cutstream")
    bad = []
    result = cutstream.run(DICUT, write(TEXT), labels=True, on_reject=bad.append)
    assert (result.method, result.estimate, len(bad), result.rejected) == (
        "offline",
        worth(result.labels),
        1,
        1,
    )
    assert "is held whole" in caplog.text and caplog.text.count("columns read as") == 1


@pytest.mark.parametrize("form", ["file", "iterator"])
def test_what_the_machine_cannot_hold_is_restreamed(write, caplog, small_machine, form):
    caplog.set_level("INFO", "cutstream")
    result = cutstream.run(DICUT, write(TEXT) if form == "file" else batches(), labels=True, on_reject=len)
    assert (result.method, result.estimate) == ("restream", worth(result.labels))
    assert result.events + result.skipped == len(U) and "the input was read" in caplog.text


def test_labels_that_were_not_asked_for_are_found_on_demand():
    result = cutstream.run(DICUT, (U, V))
    with pytest.warns(UserWarning, match="read again for the labels"):
        assert worth(result.labels) == cutstream.run(DICUT, (U, V), labels=True).estimate
    assert result.method != "offline" and result.state_bytes <= 64 << 10


def test_a_budget_that_is_set_or_saved_is_kept(tmp_path):
    for keywords in ({"memory": "64KiB"}, {"save": tmp_path / "state"}):
        assert cutstream.run(DICUT, batches(), labels=True, **keywords).state_bytes <= 64 << 10
