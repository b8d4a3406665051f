"""An Avro schema as a small program, and the one kernel that runs such programs over records."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Bytes, Floats, Ints
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.lookahead import fetch_beyond
from cutstream.pipeline.kernels.varints import zigzag_at
from cutstream.pipeline.readers.messages.values import ROOT

Type = dict[str, Any]

FOLLOWING = -1
"""As a record's start: it begins where the one before it ended, and its own end is to be found."""

# An instruction is an operation, its argument, and the number of the leaf that it fills in, if any.
_INTEGER, _SIZED, _FIXED, _NUMBER, _UNION, _JUMP, _OPEN, _NEXT, _CALL, _RETURN, _MARK, _CLOSE = range(12)
_NO_LEAF = -1
_WIDTHS = {"boolean": 1, "float": 4, "double": 8}
_NUMBER_WIDTHS = {"int": 0, "long": 0, "float": 4, "double": 8, "null": -1}
_MAX_DEPTH = 128
_FREE_STEPS, _STEPS_PER_BYTE = 4096, 16
"""Items may take no bytes at all, so that a short record could otherwise keep any reader busy for ever."""


class Leaf(NamedTuple):
    """One of the types that a path may have."""

    path: str
    type: Type


class Outcome(NamedTuple):
    valid: Bools
    present: Bools
    """By leaf and record."""
    found: Ints
    """By leaf: an integer's value, or else a start and an end: in the data, or a vector's in `numbers`."""
    numbers: Floats


@dataclass(frozen=True)
class Program:
    code: Ints
    leaves: list[Leaf]
    beyond: set[str]
    """The paths that it cannot follow: into a map, or to one item of an array."""

    def run(self, records: Text) -> Outcome:
        count, leaves = len(records), len(self.leaves)
        numbers = np.empty(records.lengths.sum() if (self.code[:, 0] == _NUMBER).any() else 0)
        present, found = np.zeros((leaves, count), np.bool_), np.zeros((leaves, 2, count), np.int64)
        valid = _run(self.code, records.data, records.starts, records.ends, present, found, numbers)
        return Outcome(valid, present & valid, found, numbers)


def compiled(
    schema: Any, named: Mapping[str, Any], paths: Collection[str], vectors: Collection[str]
) -> Program:
    """For a schema as fastavro parses it. Records that hold none of the paths become subroutines."""
    compiler = _Compiler(named, vectors)
    compiler.value(schema, {path: path for path in paths})
    compiler.emit(_RETURN)
    entries: dict[str, int] = {}
    while compiler.calls:
        call, record = compiler.calls.pop()
        if record["name"] not in entries:
            entries[record["name"]] = len(compiler.code)
            for field in record["fields"]:
                compiler.value(field["type"], {})
            compiler.emit(_RETURN)
        call[1] = entries[record["name"]]
    return Program(np.array(compiler.code, np.int64), compiler.leaves, compiler.beyond)


class _Compiler:
    def __init__(self, named: Mapping[str, Any], vectors: Collection[str]) -> None:
        self._named, self._vectors = named, vectors
        self.code: list[list[int]] = []
        self.leaves: list[Leaf] = []
        self.beyond: set[str] = set()
        self.calls: list[tuple[list[int], Type]] = []

    def emit(self, operation: int, argument: int = 0, leaf: int = _NO_LEAF) -> list[int]:
        self.code.append([operation, argument, leaf])
        return self.code[-1]

    def value(self, schema: Any, wanted: Mapping[str, str], *, number: bool = False) -> None:
        """`wanted` has each path under the part of it that is left. `number` is for a vector's item."""
        if isinstance(schema, list):
            return self._union(schema, wanted, number)
        type_ = self._resolved(schema)
        kind, path, leaf = type_["type"], wanted.get(ROOT), _NO_LEAF
        if path is not None and kind != "null":
            leaf = len(self.leaves)
            self.leaves.append(Leaf(path, type_))
        if number:
            self.emit(_NUMBER, _NUMBER_WIDTHS[kind])
        elif kind in ("int", "long", "enum"):
            self.emit(_INTEGER, len(type_["symbols"]) + 1 if kind == "enum" else 0, leaf)
        elif kind in ("string", "bytes"):
            self.emit(_SIZED, 0, leaf)
        elif kind == "fixed" or kind in _WIDTHS:
            self.emit(_FIXED, _WIDTHS.get(kind) or int(type_["size"]), leaf)
        elif kind in ("record", "error"):
            self._record(type_, wanted, leaf)
        elif kind in ("array", "map"):
            self._items(type_, wanted, leaf)
        elif kind != "null":
            raise ValueError(f"unknown type {kind}")
        return None

    def _resolved(self, schema: Any) -> Type:
        return self._named.get(schema, {"type": schema}) if isinstance(schema, str) else schema

    def _union(self, branches: list[Any], wanted: Mapping[str, str], number: bool) -> None:
        self.emit(_UNION, len(branches))
        entries, exits = [self.emit(_JUMP) for _ in branches], []
        for entry, branch in zip(entries, branches, strict=True):
            entry[1] = len(self.code)
            self.value(branch, wanted, number=number)
            exits.append(self.emit(_JUMP))
        for jump in exits:
            jump[1] = len(self.code)

    def _record(self, record: Type, wanted: Mapping[str, str], leaf: int) -> None:
        if leaf != _NO_LEAF:
            self.emit(_MARK, 0, leaf)
        if not wanted.keys() - {ROOT}:
            self.calls.append((self.emit(_CALL), record))
            return
        steps = [(*rest.partition("."), path) for rest, path in wanted.items()]
        for field in record["fields"]:
            self.value(field["type"], {rest: path for name, _, rest, path in steps if name == field["name"]})

    def _items(self, type_: Type, wanted: Mapping[str, str], leaf: int) -> None:
        self.beyond |= {path for rest, path in wanted.items() if rest != ROOT}
        items, vector = type_.get("items"), wanted.get(ROOT) in self._vectors
        if vector and not (items and self._is_number(items)):
            self.beyond.add(wanted[ROOT])
            vector = False
        self.emit(_OPEN, 0, leaf)
        top, step = len(self.code), self.emit(_NEXT)
        if type_["type"] == "map":
            self.emit(_SIZED)
        self.value(items if type_["type"] == "array" else type_["values"], {}, number=vector)
        self.emit(_JUMP, top)
        step[1] = len(self.code)
        if vector:
            self.emit(_CLOSE, leaf)

    def _is_number(self, schema: Any) -> bool:
        """Each takes a byte at least, so a record has no more numbers than bytes."""
        types = [self._resolved(branch) for branch in (schema if isinstance(schema, list) else [schema])]
        plain = all(
            isinstance(t, dict) and t["type"] in _NUMBER_WIDTHS and "logicalType" not in t for t in types
        )
        return plain and (isinstance(schema, list) or types[0]["type"] != "null")


@kernel
def float_at(data: Bytes, at: int, width: int) -> float:
    bits = 0
    for i in range(width):
        bits |= np.int64(data[np.uint64(at + i)]) << 8 * i  # type: ignore[assignment]
    return np.int64(bits).view(np.float64) if width == 8 else np.float64(np.int32(bits).view(np.float32))


@kernel
def _run(
    code: Ints, data: Bytes, starts: Ints, ends: Ints, present: Bools, found: Ints, numbers: Floats
) -> Bools:
    valid = np.zeros(len(starts), np.bool_)
    stack = np.empty(_MAX_DEPTH, np.int64)  # places to return to, and the items left in open blocks
    count = 0
    for row in range(len(starts)):
        open_ended = starts[row] == FOLLOWING
        if open_ended:
            starts[row] = ends[row - 1] if row else 0
        at, end = starts[row], ends[row]
        fetch_beyond(data, at, at if open_ended else end)
        place = depth = steps = 0
        while at <= end:
            here = np.uint64(place)
            operation, argument, leaf = code[here, 0], code[here, 1], code[here, 2]
            first, place = at, place + 1
            if operation <= _SIZED:
                first, at = zigzag_at(data, at, end)
                if operation == _SIZED:
                    first, at = at, at + first if 0 <= first <= end - at else end + 1
                elif argument and not 0 <= first < argument - 1:
                    break
            elif operation == _FIXED:
                at = at + argument if 0 <= argument <= end - at else end + 1
            elif operation == _UNION:
                branch, at = zigzag_at(data, at, end)
                if not 0 <= branch < argument:
                    break
                place = code[place + branch, 1]
            elif operation == _JUMP:
                place = argument
            elif operation == _RETURN:
                if not depth:
                    valid[row] = open_ended or at == end
                    ends[row] = at if open_ended else end
                    break
                depth -= 1
                place = stack[depth]
            elif operation == _NUMBER:
                whole, at = zigzag_at(data, at, end) if not argument else (0, at + max(argument, 0))
                if at > end:
                    break
                value = float_at(data, first, argument) if argument > 0 else np.nan if argument else whole
                numbers[count], count = value, count + 1
            elif operation == _CLOSE:
                found[argument, 1, row] = count
            elif operation != _MARK:
                steps += 1
                if depth == _MAX_DEPTH or steps > _FREE_STEPS + _STEPS_PER_BYTE * (at - starts[row]):
                    break
                if operation == _CALL:
                    stack[depth], depth, place = place, depth + 1, argument
                elif operation == _OPEN:
                    stack[depth], depth, first = 0, depth + 1, count
                else:
                    items = stack[depth - 1]
                    if not items:
                        items, at = zigzag_at(data, at, end)
                        if items < 0:  # The block's size in bytes follows.
                            items, at = -items, zigzag_at(data, at, end)[1]
                    stack[depth - 1] = items - 1
                    if not items:
                        depth, place = depth - 1, argument
            if leaf != _NO_LEAF:
                present[leaf, row], found[leaf, 0, row], found[leaf, 1, row] = True, first, at
    return valid
