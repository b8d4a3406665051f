import json

import numpy as np
import pandas as pd
import pytest

import cutstream
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.formats.batch import decode_batch, encode_batch
from tools.feeding import as_column, decode_messages, make_batch, make_plan, state_of


def json_lines(*events):
    return "".join(json.dumps(event) + "\n" for event in events)


@pytest.mark.parametrize(
    "text",
    [
        "u,v,w\na,b,0.9\nb,c,2e-07\n",
        "a b 0.9\nb c 0\n",
        "match_weight,match_probability,unique_id_l,unique_id_r,gamma_name\n-9,0.9,a,b,2\n9,2e-07,b,c,0\n",
        "unique_id_l,unique_id_r,match_weight\na,b,0\nb,c,-1\n",
        "unique_id_l,unique_id_r,match_weight\na,b,inf\nb,c,-1e9\n",
        "name_l,name_r,id_l,id_r,Score\nx,x,a,b,1\nx,x,b,c,0.01\n",
        "one;other;confidence\na;b;0,9\nb;c;0,01\n",
        "source,target\na,b\nc,c\n",
        json_lines(
            {"u": "a", "v": "b", "w": 0.9}, {"unique_id_l": "b", "unique_id_r": "c", "match_weight": -9}
        ),
        json_lines({"u": "a", "v": "b", "rule": "must"}, {"unique_id": "c"}),
    ],
)
def test_matchers_files_are_read_as_they_are(groups, text):
    assert groups(text) == ["a b", "c"]


def test_columns_can_be_named(groups):
    text = "x,y,odds,match_probability\na,b,3,0\nb,c,-9,1\n"
    assert groups(text, "--columns", "u=x,v=y,match_weight=odds") == ["a b", "c"]
    assert groups(text, "--columns", "u=x,v=y") == ["a", "b c"]
    assert groups("u,v,note\na,b,x\n", "--columns", "w=_") == ["a b"]


def test_the_source_is_part_of_the_id(resolve):
    header = "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r,match_probability\n"
    rows = resolve(header + "crm,0,shop,0,0.01\ncrm,0.0,shop,x-__-1,0.99\n,5,shop,0,0\n")
    assert {name: (row["source"], row["unique_id"]) for name, row in rows.items()} == {
        "crm-__-0": ("crm", "0"),
        "shop-__-0": ("shop", "0"),
        "shop-__-x-__-1": ("shop", "x-__-1"),
        "5": ("", "5"),
    }
    assert rows["crm-__-0"]["label"] == rows["shop-__-x-__-1"]["label"] != rows["shop-__-0"]["label"]


def test_a_data_frame_gives_the_state_of_its_file(tmp_path):
    frame = pd.DataFrame({"source_dataset_l": "a", "unique_id_l": [0, 1], "source_dataset_r": [7, 8]})
    frame = frame.assign(unique_id_r=[0.0, 2.0], match_probability=[0.9, 1e-9])
    frame.to_csv(tmp_path / "pairs.csv", index=False)
    result = cutstream.run("entities", frame)
    assert result.state_digest == cutstream.run("entities", tmp_path / "pairs.csv").state_digest
    assert result.labels["a-__-0"] == result.labels["7-__-0"]


@pytest.mark.parametrize(
    ("rows", "together"),
    [
        (["0.9,", "0,"], True),
        (["0.1,", "0.1,", "0.1,"], False),
        (["0.9,2024-01-01", "0,2024-01-02"], False),
        (["0,2024-01-01", "0.9,2024-01-02"], True),
        (["0,2024-01-01", "0.9,2024-01-01"], True),
        (["0,2024-01-01", "0.9,"], False),
    ],
)
def test_a_pair_takes_its_newest_score_or_else_its_highest(groups, rows, together):
    for ordered in (rows, rows[::-1]):
        lines = [f"{'a,b' if i % 2 else 'b,a'},{row}\n" for i, row in enumerate(ordered)]
        assert groups("u,v,w,time\n" + "".join(lines)) == (["a b"] if together else ["a", "b"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,v,w\na,b,0.5\na,c,1.2\n", "line 3: probability '1.2' is not between 0 and 1"),
        ("u,v,w\na,b,-0.1\n", "line 2: probability '-0.1' is not between 0 and 1"),
        ("u,v,w\na,b,0.5\na,c,high\n", "line 3: probability 'high' is not a finite number"),
        ("u,v,match_weight\na,b,nan\n", "line 2: match_weight 'nan' is not a finite number"),
        ("u,v,w\na,b,0.5\na,c,\n", "line 3: the pair has no probability"),
        ("u,v,w\na,,0.5\n", "line 2: v is missing"),
        ("u,v,likeness\na,b,0.1\n", "cannot find the probability among 'u', 'v', 'likeness'"),
        ("x,y,z,score\na,b,c,0.1\n", "cannot find the pair's records"),
        ("u,v,rule\na,b,maybe\n", "line 2: rule must be must, cannot or none, not 'maybe'"),
        ("u,v,rule\na,a,cannot\n", "line 2: a record cannot be kept apart from itself"),
        ("u,v,rule\na,b,none\n", "line 2: the rule none needs a time"),
        ("u,v,w,time\na,b,1,soon\n", "line 2: time 'soon' is neither"),
        ("u,v,w,op\na,b,1,-\n", "line 2: entities takes no deletions; give the pair the probability 0"),
        ("u,v,w,source_l\na,b,1,x-__-y\n", "line 2: source 'x-__-y' cannot be told from an id"),
    ],
)
def test_mistakes_are_named(cli, write, text, message):
    assert message in cli("run", "entities", write(text)).error


def test_a_message_is_decoded_the_same_whatever_comes_with_it():
    plan = make_plan("entities")
    events = [
        {"u": 1, "v": "b", "w": 0.25},
        {"source_dataset_l": "s", "unique_id_l": 1, "unique_id_r": 2, "match_weight": 2, "time": 5},
        {"u": "a", "v": "b", "rule": "Cannot-link"},
        {"unique_id": 9, "source_dataset": "s"},
        {"u": "a", "v": "b"},
    ]
    messages, paths = [json.dumps(e).encode() for e in events], {name: name for name in plan.events.fields}
    whole = decode_messages(messages, np.arange(5), plan.events, paths)
    alone = [decode_messages([one], np.array([i]), plan.events, paths) for i, one in enumerate(messages)]
    assert (
        [reject.id for reject in whole.rejects] == [reject.id for d in alone for reject in d.rejects] == [4]
    )
    assert state_of(plan, whole.batch).digest() == state_of(plan, *(d.batch for d in alone)).digest()


def test_a_batch_survives_the_wire():
    events = make_plan("entities").events
    fields = {"u": ["a", "1", "c"], "v": ["b", "2", "c"], "w": ["0.123457", "", ""], "rule": ["", "none", ""]}
    batch = make_batch(events, **fields, time=["", "1971-01-01T00:00:00.5", ""])
    again = decode_batch(encode_batch(batch, events), events)[0].batch
    assert {name: column.tolist() for name, column in again.columns.items()} == {
        name: column.tolist() for name, column in batch.columns.items()
    }
    assert not len(events.decode({"u": as_column([]), "v": as_column([])}, np.arange(0), Faults()).batch)


@pytest.mark.parametrize("listing", ["c\na\n", "name,unique_id\nx,c\nx,a\n", '{"unique_id": "c"}\n'])
def test_listed_records_get_an_id(groups, write, listing):
    path = write(listing, "records.csv")
    assert groups("a,b,1\n", "--records", path) == groups("a,b,1\n", path) == ["a b", "c"]


def test_a_saved_state_holds_its_listed_records(tmp_path):
    cutstream.run("entities", [("a", "b", 1)], records=["c", "a"], save=tmp_path / "state")
    assert set(cutstream.State.load(tmp_path / "state").result().labels) == {"a", "b", "c"}
