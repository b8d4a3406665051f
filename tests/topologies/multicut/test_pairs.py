"""`--pairs`, as a user meets it."""

import numpy as np
import pandas as pd
import pytest

import cutstream
from cutstream.pipeline.base.errors import UserError
from tools.feeding import make_plan

ROADS = "u,v,w\nAshby,7,5\n7,Cole,2\nCole,Dent,9\n"


@pytest.mark.parametrize(
    "text",
    [
        "7,Cole\nAshby,Dent\n",
        "s t\nCole 7\nDent Ashby\nAshby Dent\n",
        "why,source,target\nx,Ashby,Dent\ny,7.0,Cole\n",
        '{"u": "Ashby", "v": "Dent"}\n{"u": 7, "v": "Cole"}\n',
    ],
)
def test_every_form_of_the_same_pairs_gives_one_state(cli, write, text):
    roads = write(ROADS)
    expected = cutstream.run("multicut", roads, pairs=[("Ashby", "Dent"), (7, "Cole")])
    assert cli("run", "multicut", roads, "--pairs", write(text, "pairs"), "--json").json == expected.to_dict()
    assert (
        expected.estimate == 2 and expected.labels["Ashby"] == expected.labels[7] != expected.labels["Dent"]
    )


def test_python_takes_tables_arrays_and_paths(write):
    forms = [np.array([[1, 3]]), pd.DataFrame({"s": [3], "t": [1]}), {(1, 3)}, write("1 3\n")]
    results = [cutstream.run("multicut", [(1, 2, 4), (2, 3, 5)], pairs=pairs) for pairs in forms]
    assert {(result.estimate, result.state_digest) for result in results} == {(4, results[0].state_digest)}


def test_a_saved_state_stands_alone_and_other_pairs_do_not_merge(cli, write, tmp_path):
    for name, pair in (("a", "Ashby,Dent\n"), ("b", "Ashby,Cole\n")):
        cli("run", "multicut", write(ROADS), "--pairs", write(pair, "pairs"), "--save", tmp_path / name)
    assert cli("merge", tmp_path / "a", tmp_path / "a", "--json").json["estimate"] == 4
    assert "--pairs" in cli("merge", tmp_path / "a", tmp_path / "b").error


def test_a_vertex_without_edges_is_noted_and_labelled(cli, write, tmp_path):
    ran = cli("run", "multicut", write(ROADS), "--pairs", write("Ashbi,Dent\n", "p"), "--out", tmp_path / "o")
    assert "'Ashbi'" in ran.err and "Ashbi,1" in (tmp_path / "o").read_text().splitlines()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "no pairs"),
        ("Ashby,Dent\n7,Cole\n", "header s,t"),
        ("a,b\nc,c\n", "line 2"),
        ("a,b,c\n", "two columns"),
        ("a,b\nc,d\ne,\n", "line 3"),
    ],
)
def test_bad_pairs_are_refused(cli, write, text, reason):
    assert reason in cli("run", "multicut", write(ROADS), "--pairs", write(text, "pairs")).error


def test_other_mistakes_are_refused(cli, write):
    roads, pairs = write(ROADS), write("Ashby,Dent\n", "pairs")
    assert "needs --pairs" in cli("run", "multicut", roads).error
    assert str(pairs) in cli("run", "multicut", roads, "--pairs", pairs, "--out", pairs).error
    assert "negative" in cli("run", "multicut", write("a,b,-1\n"), "--pairs", pairs).error
    with pytest.raises(UserError, match="no pairs"):
        cutstream.run("multicut", roads, pairs=[])
    with pytest.raises(UserError, match="malformed"):
        make_plan("multicut", pairs=[["7", "7.0"]])
