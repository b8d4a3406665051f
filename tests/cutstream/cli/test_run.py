import csv
import gzip
import json
import subprocess
import sys

import numpy as np
import pytest

from cutstream.pipeline.core.topology import topology_names
from tests.pipeline.readers.reading import edges_in

FIELDS = (
    "topology method seed estimate lower upper confidence guarantee total events skipped rejected "
    "state_bytes state_digest details"
)


def random_file(write, seed, name):
    ends = np.random.default_rng(seed).integers(2000, size=(8000, 2))
    return write("".join(f"{u} {v}\n" for u, v in ends), name)


def in_new_process(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, check=True, **options).stdout


def test_the_result_has_every_field_and_accounts_for_every_row(cli, write):
    result = cli("run", "dicut", write("a,b,2\nb,c,1.5\nc,c,9\na,b,1\n"), "--json").json
    assert list(result) == FIELDS.split()
    assert [result[key] for key in ("estimate", "lower", "upper", "total")] == [3, 3, 3, 4.5]
    assert [result[key] for key in ("events", "skipped", "rejected")] == [3, 1, 0]


def test_a_person_gets_words_and_notes_stay_out_of_the_way(cli, write):
    ran = cli("run", "dicut", write("1 2\n2 3\n"))
    assert "1 (50.0% of the total)" in ran.out
    assert "exactly 1, for certain" in ran.out
    assert "columns read as u, v" in ran.err


@pytest.mark.parametrize("method", ["auto", "snapshot", "bias", "random-order"])
def test_an_empty_input_has_an_empty_cut(cli, write, method):
    result = cli("run", "dicut", write(""), "--method", method, "--json").json
    assert [result[key] for key in ("estimate", "lower", "upper", "total", "events")] == [0] * 5


@pytest.mark.parametrize(
    "flags", [[], ["--method", "snapshot"], ["--method", "bias"], ["--deletes"]], ids=str
)
def test_running_two_files_equals_merging_their_states(cli, write, tmp_path, flags):
    files = [random_file(write, seed, f"{seed}.txt") for seed in (1, 2)]
    flags = [*flags, "--memory", "128KiB", "--json"]
    for file in files:
        assert cli("run", "dicut", file, *flags, "--save", file.with_suffix(".state")).status == 0
    merged = cli("merge", *(file.with_suffix(".state") for file in files), "--json").json
    assert merged == cli("run", "dicut", *files, *flags, "--partitions", 8, "--workers", 2).json


def test_a_running_total_can_be_saved_over_its_input(cli, write, tmp_path):
    total, day = tmp_path / "total.state", tmp_path / "day.state"
    cli("run", "dicut", write("1 2\n"), "--save", total)
    cli("run", "dicut", write("1 3\n"), "--save", day)
    cli("merge", total, day, "--save", total)
    assert cli("merge", total, "--json").json["estimate"] == 2


def test_standard_input_equals_the_file(cli, write):
    path = random_file(write, 0, "edges.txt")
    script = "from cutstream.cli import main; main()"
    piped = in_new_process(
        "-c", script, "run", "dicut", "-", "--json", input=gzip.compress(path.read_bytes())
    )
    assert json.loads(piped) == cli("run", "dicut", path, "--json").json


def test_labels_are_no_formulas_and_read_back_as_themselves(cli, write, tmp_path):
    names = [
        "=1+1",
        "@x",
        "+a",
        "-b",
        "-5",
        "'=c",
        "it's",
        "a,b",
        'say "hi"',
        " pad ",
        "# not a note",
        "x\ny",
        "é",
    ]
    source = write("".join(json.dumps({"u": name, "v": "hub"}) + "\n" for name in names))
    out = tmp_path / "cut.csv"
    assert cli("run", "dicut", source, "--out", out).status == 0
    with out.open(newline="", encoding="utf-8") as file:
        assert [cell for cell, _ in csv.reader(file) if cell[0] in "=+-@"] == ["-5"]
    read_back = {name: label for name, label, _ in edges_in(out, "u=vertex,v=label")}
    assert read_back == dict.fromkeys(names, "1") | {"hub": "0"}


def test_rejects_are_kept_and_counted(cli, write, tmp_path):
    path, kept = write("u,v,w\n1,2,3\n=1,2,x\n2,3,1\n4\n"), tmp_path / "rejects.csv"
    result = cli("run", "dicut", path, "--rejects", kept, "--json").json
    assert (result["events"], result["rejected"]) == (2, 2)
    with kept.open(newline="") as file:
        assert list(csv.reader(file))[1:] == [
            [f"{path}, line 3", "weight 'x' is not a finite number", "'=1,2,x"],
            [f"{path}, line 5", "expected 3 fields, found 1", "4"],
        ]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("1 2\n3\n4 5\n", [], "line 2: expected 2 fields, found 1: '3'; --rejects"),
        ("1 2 -1\n", [], "line 1: weight '-1' is negative"),
        ("1 2 inf\n", [], "line 1: weight 'inf' is not a finite number"),
        ("1 2 nan\n", [], "line 1: weight 'nan' is not a finite number"),
        ("1 2 -\n", [], "line 1: this is a deletion, which needs --deletes"),
        ("1 2 -\n", ["--deletes"], "more weight was deleted than inserted"),
        ("1 2 -\n3 4 +\n", ["--deletes"], "deleted than inserted on the edge from '1' to '2'"),
        ("u,v,w\n" + "1,2,4e12\n" * 5, [], "overflows 62 bits; lower --decimals"),
        ("1 2\n", ["--method", "snapshoot"], "did you mean 'snapshot'"),
        ("1 2\n", ["--method", "random-order", "--deletes"], "cannot take --deletes"),
        ("1 2\n", ["--memory", "lots"], "'lots' is not a size"),
        ("1 2\n", ["--memory", "16"], "--memory must be between 4KiB"),
        ("1 2\n", ["--memory", "4KiB", "--deletes"], "--memory is too small for --deletes"),
        ("1 2\n", ["--partitions", "0"], "--partitions"),
        ("1 2\n", ["--nonsense"], "--nonsense"),
        ("1 2\n", ["--save", "no/such/folder/state"], "its folder is missing"),
        ("1 2\n", ["missing.csv"], "missing.csv: No such file"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_one_line_and_status_two(cli, write, text, flags, message):
    assert message in cli("run", "dicut", write(text), *flags).error


def test_an_input_is_never_overwritten(cli, write):
    path = write("1 2\n")
    assert "would be overwritten" in cli("run", "dicut", path, "--out", path).error
    assert path.read_text() == "1 2\n"


def test_out_without_a_cut_says_how_much_memory_gives_one(cli, write, tmp_path):
    arguments = ["run", "dicut", random_file(write, 0, "edges.txt"), "--out", tmp_path / "cut.csv", "--json"]
    refused = cli(*arguments, "--memory", "64KiB")
    assert json.loads(refused.out)["method"] == "snapshot"
    assert cli(*arguments, "--memory", refused.error.rpartition(" ")[2]).json["method"] == "offline"


def test_merge_refuses_what_it_cannot_combine(cli, write, tmp_path):
    path = write("1 2\n")
    first, second, ordered = (tmp_path / name for name in ("first", "second", "ordered"))
    cli("run", "dicut", path, "--save", first)
    cli("run", "dicut", path, "--save", second, "--seed", 1)
    cli("run", "dicut", path, "--save", ordered, "--method", "random-order")
    assert "--seed (0 and 1)" in cli("merge", first, second).error
    assert "needs one ordered stream" in cli("merge", ordered, ordered).error
    assert f"{path}: this is not a cutstream state" in cli("merge", path).error
    first.write_bytes(first.read_bytes()[:-1])
    assert f"{first}: the state is damaged" in cli("merge", first).error


def test_the_demo_runs_every_topology_and_its_stream_can_be_written_out(cli, write):
    results = {
        result["topology"]: result for result in map(json.loads, cli("demo", "--json").out.splitlines())
    }
    assert list(results) == topology_names()
    assert all(result["events"] and result["lower"] <= result["upper"] for result in results.values())
    emitted = write(cli("demo", "--emit", "dicut").out)
    assert cli("run", "dicut", emitted, "--json").json == results["dicut"]


@pytest.mark.parametrize("name", topology_names())
def test_explain_draws_each_graph(cli, name):
    assert name in cli("explain").out
    drawn = cli("explain", name).out
    assert drawn.count("hash router") >= drawn.count("\n--method ") >= 1


def test_help_waits_for_no_heavy_import():
    script = "import sys, cutstream.cli; print(*sys.modules)"
    assert not {b"numpy", b"numba", b"pyarrow", b"faust", b"aiokafka"} & set(
        in_new_process("-c", script).split()
    )
