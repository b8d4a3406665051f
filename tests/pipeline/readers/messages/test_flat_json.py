"""The kernel for JSON events must agree with the general parser on every message."""

import random

import numpy as np
import pytest

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.columns import as_text
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.messages.decoding import decode_messages, message_columns
from cutstream.pipeline.readers.messages.flat_json import flat_fields
from cutstream.pipeline.readers.messages.objects import parse_objects, to_columns

PATHS = {"u": "u", "v": "to", "w": "w", "op": "op"}
ODD_VALUES = [
    *b'null true false nul nulll NaN -0 -0.0 0.0 0.00 007 1. .5 - +1 1e3 1E-2 [] [1] {} {"u":1}'.split(),
    *b'"" "+" "-" "007" "7" "1.0" "a\\"b" "\\u0041" "\xc3\xa9" "\xff" "\x7f" "\x01" "open'.split(),
    *b"0.0001 0.00001 0.00010 999999999999999999 9999999999999999999 123456789012345678901".split(),
    *b"99999999999999.9 999999999999999.9 10000000000000000.0 0.30000000000000004".split(),
]


def packed(messages):
    lengths = np.array([len(message) for message in messages], np.int64)
    return Text.packed(np.frombuffer(bytearray().join(messages), np.uint8), lengths)


def random_message(dice, oddness):
    def digits():
        return "".join(dice.choices("0001234599", k=dice.choice([1, 1, 2, 3, 5, 8])))

    def value():
        if dice.random() < oddness:
            return dice.choice(ODD_VALUES)
        whole = dice.choice(["", "", "", "-"]) + str(int(digits()))
        return dice.choice([whole, f"{whole}.{digits()}", f'"shop {digits()}"']).encode()

    def padded(token):
        return b"".join([dice.choice([b"", b"", b" ", b"\t\r\n"]), token, dice.choice([b"", b"", b" "])])

    keys = [b"u", b"to", *dice.choices([b"w", b"w", b"op", b"u", b"t", b"too", b""], k=dice.randrange(3))]
    dice.shuffle(keys)
    pairs = [padded(b'"%s"' % key) + b":" + padded(value()) for key in keys]
    message = bytearray(padded(b"{%s}" % b",".join(pairs)))
    while dice.random() < oddness:
        at = dice.randrange(len(message) + 1)
        message[at : at + dice.choice([0, 1, 99])] = dice.choices(
            b'{}[]":,\\-.0e \0\f\x80', k=dice.randrange(2)
        )
    return bytes(message)


@pytest.mark.parametrize("oddness", [0, 0.1, 0.5])
def test_every_message_is_read_as_the_general_parser_reads_it(oddness):
    dice = random.Random(5)
    messages = [random_message(dice, oddness) for _ in range(8000)]
    _, unusual = flat_fields(packed(messages), list(PATHS.values()))
    assert (~unusual).sum() > 400
    expected_faults, faults = Faults(), Faults()

    columns = message_columns(packed(messages), PATHS, faults)

    expected = to_columns(messages, parse_objects(messages, expected_faults), PATHS, expected_faults)
    assert faults.reasons == expected_faults.reasons
    for field in PATHS:
        assert as_text(columns[field]).to_list() == as_text(expected[field]).to_list()


@pytest.mark.parametrize("weight", ["{}", "{}.50", "-{}", "0.00{}", "{}00000000000"])
def test_columns_of_one_type_decode_to_the_same_events(weight):
    """There the general parser gives numbers, and the kernel gives text."""
    events = Edges(Settings("dicut"))
    messages = [
        f'{{"u": {n - 5}, "to": {n % 7}.0, "w": {weight.format(n + 1)}}}'.encode() for n in range(999)
    ]
    ids, faults = np.arange(len(messages)), Faults()

    decoded = events.decode(message_columns(packed(messages), PATHS, faults), ids, faults)

    expected = decode_messages(messages, ids, events, PATHS)
    assert (decoded.rejects, decoded.skipped.tolist()) == (expected.rejects, expected.skipped.tolist())
    for name, column in expected.batch.columns.items():
        assert decoded.batch[name].tolist() == column.tolist()
    assert {end: names.to_list() for end, names in decoded.batch.names.items()} == {
        end: names.to_list() for end, names in expected.batch.names.items()
    }


def test_ordinary_events_stay_in_the_kernel():
    messages = [b'{"u":1,"v":2}', b' {"u": "ann", "v": -3, "w": 2.50, "paid": true, "note": null}\n']

    fields, unusual = flat_fields(packed(messages), ["u", "v", "w"])

    assert not unusual.any()
    assert [column.to_list() for column in fields.values()] == [["1", "ann"], ["2", "-3"], ["", "2.5"]]
