import csv
import json
import stat
import subprocess

import pyarrow.parquet
import pytest

from tools.rig import PROGRAM

EDGES = "ann,shop\n=bob,shop\n"
SIDES = {"ann": 1, "=bob": 1, "shop": 0}


def test_a_dash_is_standard_output_and_the_report_moves_aside(cli, write):
    ran = cli("run", "dicut", write(EDGES), "--out", "-", "--json")
    assert sorted(csv.reader(ran.out.splitlines())) == [
        ["'=bob", "1"],
        ["ann", "1"],
        ["shop", "0"],
        ["vertex", "label"],
    ]
    assert json.loads(ran.err.splitlines()[-1])["estimate"] == 2
    assert "only one output" in cli("run", "dicut", write(EDGES), "--out", "-", "--rejects", "-").error


@pytest.mark.parametrize(("text", "sides"), [(EDGES, SIDES), ("1,2\n", {1: 1, 2: 0}), ("", {})])
def test_a_parquet_name_writes_parquet(cli, write, tmp_path, text, sides):
    assert cli("run", "dicut", write(text), "--out", tmp_path / "cut.parquet").status == 0
    table = pyarrow.parquet.read_table(tmp_path / "cut.parquet").to_pydict()
    assert dict(zip(table["vertex"], table["label"], strict=True)) == sides


def test_a_file_keeps_its_mode(cli, write):
    out = write("old", "cut.csv")
    out.chmod(0o600)
    assert cli("run", "dicut", write(EDGES), "--out", out).status == 0
    assert stat.S_IMODE(out.stat().st_mode) == 0o600 and "shop,0" in out.read_text()


def test_no_name_of_an_input_is_overwritten(cli, write, tmp_path):
    path = write(EDGES)
    (tmp_path / "soft").symlink_to(path)
    (tmp_path / "hard").hardlink_to(path)
    for name in ("soft", "hard"):
        assert "would be overwritten" in cli("run", "dicut", path, "--out", tmp_path / name).error
    assert "inside a folder" in cli("run", "dicut", tmp_path, "--out", path).error
    with path.open() as stdin:
        ran = subprocess.run([*PROGRAM, "run", "dicut", "-", "--out", path], stdin=stdin, capture_output=True)
    assert ran.returncode == 2 and b"would be overwritten" in ran.stderr
    assert path.read_text() == EDGES


def test_only_out_may_replace_previous(cli, write, tmp_path):
    run, out = ("run", "dicut", write(EDGES)), tmp_path / "cut.csv"
    assert cli(*run, "--out", out).status == cli(*run, "--out", out, "--previous", out).status == 0
    assert "would be overwritten" in cli(*run, "--save", out, "--previous", out).error


def test_a_topology_without_a_review_says_so(cli, write, tmp_path):
    assert "gives no review" in cli("run", "dicut", write(EDGES), "--review", tmp_path / "pairs").error
