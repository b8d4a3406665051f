"""Random messages, good and damaged, for comparing the compiled parsers with their reference libraries."""

import io
import itertools
import json
import random
from collections.abc import Callable
from typing import Any

JSON_PATHS = ("u", "to", "a.b", "a.b.c", "list.1", "list.0.u", "é")
_ODD_VALUES = [
    *b"null true false nul nulll NaN -0 -0.0 0.0 0.00 007 1. .5 - +1".split(),
    *b'1e3 1E-2 1e+ 1e999 1e-999 [,] [1,] {"u"}'.split(),
    *rb'"" "007" "1.0" "a\"b" "\u0041" "\u00e9\u20AC" "\ud83d\ude00"'.split(),
    *rb'"\ud83d" "\ude00" "\ud83d\u0041" "\u12"'.split(),
    *rb'"\\\/\b\f\n\r\t" "\x" "\u0000" "open'.split(),
    *b'"\xc3\xa9" "\xff" "\x7f" "\x01" "\xc0\x80" "\xe0\x9f\x80"'.split(),
    *b'"\xed\xa0\x80" "\xf4\x90\x80\x80" "\xe2\x82"'.split(),
    *b"0.0001 0.00001 9999999999999999999 -9223372036854775809".split(),
    *b"123456789012345678901 0.30000000000000004".split(),
    b"[" * 70 + b"]" * 70,
    b"9" * 400,
]
_KEYS = [*rb"u u to a a b b c a.b b.c list list x x too \u0075 \u00e9 0 1".split(), "é".encode(), b""]


def random_json(dice: random.Random, oddness: float) -> bytes:
    def digits() -> str:
        return "".join(dice.choices("0001234599", k=dice.choice([1, 1, 2, 3, 5, 8, 17])))

    def padded(token: bytes) -> bytes:
        return dice.choice([b"", b"", b" ", b"\t\r\n"]) + token + dice.choice([b"", b"", b" "])

    def value(depth: int) -> bytes:
        if dice.random() < oddness:
            return dice.choice(_ODD_VALUES)
        if depth and dice.random() < 0.5:
            return dice.choice([members, items])(depth - 1)
        whole = dice.choice(["", "", "", "-"]) + str(int(digits()))
        words = "".join(
            dice.choices(["shop ", "é", "€", "😀", "\\n", "\\u00fc", digits()], k=dice.randrange(5))
        )
        return dice.choice([whole, f"{whole}.{digits()}", f'"{words}"']).encode()

    def items(depth: int) -> bytes:
        return b"[%s]" % b",".join(padded(value(depth)) for _ in range(dice.randrange(4)))

    def members(depth: int) -> bytes:
        keys = dice.sample(_KEYS, dice.randrange(5))
        return b"{%s}" % b",".join(padded(b'"%s"' % key) + b":" + padded(value(depth)) for key in keys)

    whole = dice.choices([members, items, value], [8, 1, 1])[0](3)
    return damaged(dice, padded(whole), oddness, b'{}[]":,\\-.0e \0\f\x80')


def damaged(
    dice: random.Random, message: bytes, oddness: float, alphabet: bytes = bytes(range(256))
) -> bytes:
    """Insert, change or drop bytes, or cut the message short."""
    result = bytearray(message)
    while dice.random() < oddness:
        at = dice.randrange(len(result) + 1)
        result[at : at + dice.choice([0, 1, 1, 999])] = dice.choices(alphabet, k=dice.randrange(2))
    return bytes(result)


AVRO_PATHS = ("a", "b", "a.a", "a.b", "b.c", "c.a.b", "c.0", "b.key")
_AVRO_SCALARS = {
    "null": lambda dice: None,
    "boolean": lambda dice: dice.random() < 0.5,
    "int": lambda dice: dice.randrange(-300, 300),
    "long": lambda dice: dice.choice([-(2**63), 2**63 - 1, dice.getrandbits(dice.randrange(1, 63))]),
    "float": lambda dice: dice.uniform(-9, 9),
    "double": lambda dice: dice.choice([dice.uniform(-1e9, 1e9), 7.0, float("inf"), float("nan")]),
    "string": lambda dice: "".join(dice.choices("ab 0é€😀", k=dice.randrange(20))),
    "bytes": lambda dice: dice.randbytes(dice.randrange(5)),
}
Maker = Callable[[random.Random], Any]


def random_avro(dice: random.Random, count: int, oddness: float) -> tuple[str, list[bytes]]:
    """A schema, and some records that fastavro wrote with it."""
    import fastavro

    names = (f"n{number}" for number in itertools.count())

    def record(depth: int) -> tuple[Any, Maker]:
        name, fields = (
            next(names),
            {key: any_type(depth) for key in dice.sample("abcx", dice.randrange(1, 5))},
        )
        listed = [{"name": key, "type": schema} for key, (schema, _) in fields.items()]
        listed.append({"name": "next", "type": ["null", name]})

        def make(d: random.Random) -> Any:
            return {key: of(d) for key, (_, of) in fields.items()} | {
                "next": make(d) if d.random() < 0.1 else None
            }

        return {"type": "record", "name": name, "fields": listed}, make

    def any_type(depth: int) -> tuple[Any, Maker]:
        first = plain_type(depth)
        other = dice.choice([kind for kind in ("null", "null", "string", "long") if kind != _kind(first[0])])
        if dice.random() < 0.6:
            return first
        return [other, first[0]], lambda d: d.choice([_AVRO_SCALARS[other], first[1]])(d)

    def plain_type(depth: int) -> tuple[Any, Maker]:
        kind = dice.choice([*_AVRO_SCALARS, "enum", "fixed", *["record", "record", "array", "map"] * depth])
        if kind == "record":
            return record(depth - 1)
        if kind in ("array", "map"):
            schema, item = any_type(dice.choice([0, depth - 1]))
            if kind == "map":
                return {"type": kind, "values": schema}, lambda d: {
                    k: item(d) for k in d.sample(["key", "c"], 1)
                }
            return {"type": kind, "items": schema}, lambda d: [item(d) for _ in range(d.randrange(4))]
        if kind == "enum":
            return {"type": kind, "name": next(names), "symbols": ["A", "BB"]}, lambda d: d.choice(
                ["A", "BB"]
            )
        if kind == "fixed":
            return {"type": kind, "name": next(names), "size": 3}, lambda d: d.randbytes(3)
        return kind, _AVRO_SCALARS[kind]

    schema, make = record(2)
    parsed, records = fastavro.parse_schema(schema), []
    for _ in range(count):
        fastavro.schemaless_writer(out := io.BytesIO(), parsed, make(dice))
        records.append(damaged(dice, out.getvalue(), oddness))
    return json.dumps(schema), records


def _kind(schema: Any) -> str:
    return schema if isinstance(schema, str) else schema["type"]
