"""JSON Lines, beyond what it shares with messages."""

import json
import logging

import pytest

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.readers.files import read_file
from cutstream.pipeline.readers.raw import ReadOptions
from tests.pipeline.readers.reading import edges_in

PLAIN = {"source": "a", "target": "b", "note": "x" * 200}


def lines_file(folder, objects):
    path = folder / "events.jsonl"
    path.write_text("".join(json.dumps(value) + "\n" for value in objects))
    return path


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(("key", "before"), [("weight", 300), ("Amount", 12_000), ("w", 300)])
def test_a_weight_key_that_turns_up_late_is_read(tmp_path, key, before, workers):
    path = lines_file(tmp_path, [PLAIN] * before + [PLAIN | {key: 40}] * 12_000)

    weights = [weight for *_, weight in edges_in(path, workers=workers)]

    assert weights == [1] * before + [40] * 12_000


def test_a_late_key_that_is_no_weight_or_not_wanted_is_ignored(tmp_path):
    assert edges_in(lines_file(tmp_path, [PLAIN] * 300 + [PLAIN | {"value": "high"}]))[-1] == ("a", "b", 1)
    assert edges_in(lines_file(tmp_path, [PLAIN] * 300 + [PLAIN | {"weight": 4}]), "w=_")[-1] == ("a", "b", 1)


def test_a_second_weight_key_is_warned_of(tmp_path, caplog):
    path = lines_file(tmp_path, [PLAIN | {"amount": 2}] * 300 + [PLAIN | {"weight": 40}])

    with caplog.at_level(logging.WARNING, "cutstream"):
        edges_in(path)

    assert "'weight' turns up late, and is ignored beside the weight 'amount'" in caplog.text


def test_steps_see_every_key(tmp_path):
    seen = []

    def steps(all_rows):
        for rows in all_rows:
            seen.append((rows.table.to_pylist(), rows.bound))
            yield rows

    event = {"source": "a", "target": 2, "where": {"city": "Zürich"}}
    list(read_file(str(lines_file(tmp_path, [event])), Edges(Settings("dicut")), ReadOptions(steps=steps)))

    assert seen == [([event], {"u": "source", "v": "target"})]
