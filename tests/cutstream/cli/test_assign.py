import os
import threading

import pytest

TOWNS = "lat,lon\n0,0\n0,1\n1,0\n50,50\n50,51\n"
LABELS = "vertex,label\n0,0\n1,0\n2,0\n3,1\n4,1\n"


@pytest.fixture
def state(cli, write, tmp_path):
    assert cli("run", "euclidean", write(TOWNS), "--save", tmp_path / "state").status == 0
    return tmp_path / "state"


def test_new_points_get_sides(cli, write, state):
    assert cli("assign", state, write("[49,49]\n[-3,2]\n")).out == "vertex,label\n0,1\n1,0\n"


def test_out_agrees_with_assign(cli, write, state, tmp_path):
    ran = cli("run", "euclidean", write(TOWNS), "--out", tmp_path / "out")
    assert ran.err.count("columns read as") == 1
    assert (tmp_path / "out").read_text() == cli("assign", state, write(TOWNS)).out == LABELS


def test_rows_count_on_past_bad_ones_and_across_files(cli, write, tmp_path):
    files = write("[0,0]\n[1]\n[0,1]\n", "a"), write("[1,2,3]\n[9,9]\n", "b")
    ran = cli("run", "euclidean", *files, "--out", tmp_path / "out", "--rejects", tmp_path / "bad", "--json")
    assert ran.json["rejected"] == 2 == len((tmp_path / "bad").read_text().splitlines()) - 1
    assert (tmp_path / "out").read_text() == "vertex,label\n0,0\n2,0\n4,1\n"


def test_a_pipe_is_labelled_too(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=[TOWNS], daemon=True).start()
    assert cli("run", "euclidean", tmp_path / "pipe", "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out").read_text() == LABELS


def test_no_rows_give_no_labels(cli, write, tmp_path):
    assert cli("run", "euclidean", write(""), "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out").read_text() == "vertex,label\n"


def test_mistakes(cli, write, state, tmp_path):
    assert "line 1: the point has dimension 3, not 2" in cli("assign", state, write("1,2,3\n")).error
    assert "cutstream assign" in cli("merge", state, "--out", tmp_path / "out").error
    assert "would be overwritten" in cli("assign", state, write(TOWNS), "--out", state).error
    cli("run", "dicut", write("1,2\n"), "--save", state)
    assert "dicut cannot label points" in cli("assign", state, write(TOWNS)).error
