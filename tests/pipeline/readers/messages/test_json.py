"""The kernel for JSON must agree with orjson on every message."""

import json
import random

import numpy as np
import pytest

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.columns import as_text
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.readers.messages.json_messages import JsonMessages
from cutstream.pipeline.readers.messages.json_scan import scan
from cutstream.pipeline.readers.messages.objects import values_in
from cutstream.pipeline.readers.messages.rows import Selection
from cutstream.pipeline.readers.messages.values import ARRAY, FRACTION, SCALAR, text_of
from tools.messages import JSON_PATHS, random_json


def listed(values):
    texts = as_text(values.column).to_list()
    return [
        (SCALAR, str(json.loads(text))) if kind == FRACTION else (kind, text if kind < ARRAY else "")
        for kind, text in zip(values.kinds.tolist(), texts, strict=True)
    ]


def read(messages, paths, for_steps=()):
    texts = text_of([message.encode() for message in messages])
    return Selection(paths, for_steps).rows(JsonMessages(texts), len(texts), Faults(), lambda _: ("", ""))


@pytest.mark.parametrize("oddness", [0, 0.1, 0.4])
@pytest.mark.parametrize("shape", [{}, {"points": True}, {"scalars": True}], ids=str)
def test_every_message_is_read_as_the_general_parser_reads_it(oddness, shape):
    dice = random.Random(f"{oddness}{shape}")
    texts = text_of([random_json(dice, oddness) for _ in range(3000)])
    assert (~scan(texts, JSON_PATHS).unusual).sum() > (700 if oddness else 2500)
    messages, faults, expected_faults = JsonMessages(texts, **shape), Faults(), Faults()

    found = messages.values([*JSON_PATHS, "x"], ["x"], faults)

    objects = messages.objects(expected_faults)
    assert faults.reasons == expected_faults.reasons
    for path in JSON_PATHS:
        assert listed(found[path]) == listed(values_in(objects, path))
    ours, theirs = found["x"].column, values_in(objects, "x", vector=True).column
    assert ours.lengths.tolist() == theirs.lengths.tolist()
    assert ours.pack().tobytes() == theirs.pack().tobytes()


@pytest.mark.parametrize(
    "weight", ["{}", "{}.50", "-{}", "0.00{}", "{}00000000000", "{}e-2", "0.1234567890123{}"]
)
def test_numbers_decode_to_the_same_events_by_either_parser(weight):
    events, paths = Edges(Settings("dicut")), {"u": "u", "v": "to", "w": "w"}
    messages = [f'{{"u": {n - 5}, "to": {n % 7}.50, "w": {weight.format(n + 1)}}}' for n in range(999)]

    fast, general = (read(messages, paths, steps).decode(events, np.arange(999)) for steps in ((), None))

    assert [reject.row for reject in fast.rejects] == [reject.row for reject in general.rejects]
    for name, column in general.batch.columns.items():
        assert fast.batch[name].tolist() == column.tolist()


def test_real_events_stay_in_the_kernel():
    event = {
        "payer": {"id": 'Zoë "Z" 😀', "tags": []},
        "parties": [{"id": 12345678901234567890123}, None],
        "score": 1.2345678901234567e-12,
        "prêt": True,
    }
    paths = ("payer.id", "parties.0.id", "score", "prêt")
    texts = text_of([json.dumps(event).encode(), json.dumps(event, ensure_ascii=False, indent=2).encode()])

    found = JsonMessages(texts).values(paths, (), Faults())

    assert not scan(texts, paths).unusual.any()
    expected = ['Zoë "Z" 😀', "12345678901234567890123", "1.2345678901234567e-12", "true"]
    assert [found[path].column.to_list() for path in paths] == [[text] * 2 for text in expected]


def test_a_filter_gets_only_its_paths_and_as_text():
    messages = ['{"u": 1, "v": 2, "a": {"b": 2.50}, "ok": true, "c": ""}', '{"u": 1, "v": 3}', "oops"]

    rows = read(messages, {"u": "u", "v": "v"}, ["a.b", "ok", "c"])

    assert rows.table.to_pydict() == {
        "a.b": ["2.50", None, None],
        "ok": ["true", None, None],
        "c": ["", None, None],
    }
    assert list(rows.faults.reasons) == [2]


def test_other_steps_get_every_field():
    messages = [
        '{"payer": {"id": "a", "age": 3}, "v": -3, "amount": 1, "tags": [{"k": 1}], "odd": 1}',
        '{"payer": {"id": "b"}, "v": 2.5, "amount": 2.5, "odd": {"k": []}, "long": 123456789012345678901234}',
        "oops",
    ]

    rows = read(messages, {"u": "payer.id", "v": "v", "w": "w"}, None)

    assert rows.bound == {"u": "payer.id", "v": "v"}
    assert rows.table.to_pydict() == {
        "payer": [{"id": "a", "age": 3}, {"id": "b", "age": None}, None],
        "payer.id": ["a", "b", None],
        "v": ["-3", "2.5", None],
        "amount": [1.0, 2.5, None],
        "tags": [[{"k": 1}], None, None],
        "odd": ["1", '{"k":[]}', None],
        "long": [None, "123456789012345678901234", None],
    }
