"""Evaluating a condition on a table, a column at a time.

A comparison's constant decides how its column is read, and not the column's type, which for text input may
differ from block to block. So a row's outcome does not depend on the rows beside it. As in SQL, a comparison
with a missing value is unknown.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cutstream.pipeline.base.arrays import Bools
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.arrow import from_arrow
from cutstream.pipeline.events.columns import as_text
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.times import NO_TIME, decode_times
from cutstream.pipeline.steps.syntax import ARITHMETIC, Constant, Name, Node, Operation, is_condition

_FUNCTIONS = {
    **{"==": "equal", "!=": "not_equal", "<": "less", "<=": "less_equal", ">": "greater"},
    **{">=": "greater_equal", "+": "add", "-": "subtract", "*": "multiply", "/": "divide"},
    **{"and": "and_kleene", "or": "or_kleene"},
}
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_EXACT = 1 << 53  # Beyond it, floats merge neighbouring integers.
_LONG = pa.decimal128(38)
_TRUE, _FALSE = ("true", "t", "yes", "1"), ("false", "f", "no", "0")


def evaluate(condition: Node, columns: Mapping[str, pa.Array], rows: int) -> tuple[Bools, Faults]:
    """The rows for which it holds, and those that a value of the wrong kind leaves in doubt."""
    evaluation = _Evaluation(columns, rows)
    outcome = evaluation.truth(condition)
    faults, unknown = Faults(), _mask(outcome.is_null())
    for unreadable, reason in evaluation.unreadable:
        faults.add(unknown & unreadable, reason)
    return _mask(outcome.fill_null(False)), faults


class _Evaluation:
    def __init__(self, columns: Mapping[str, pa.Array], rows: int) -> None:
        self._columns = {title: _plain(column) for title, column in columns.items()}
        self._rows = rows
        self.unreadable: list[tuple[Bools, Callable[[int], str]]] = []

    def truth(self, node: Node) -> pa.Array:
        outcome = self._truth(node)
        return pa.repeat(outcome, self._rows) if isinstance(outcome, pa.Scalar) else outcome

    def _truth(self, node: Node) -> Any:
        if isinstance(node, Constant):
            return pa.scalar(node.value)
        if isinstance(node, Name):
            return self._read(node, _booleans, "is neither true nor false")
        first, *rest = node.operands
        if node.symbol in ("and", "or"):
            return functools.reduce(functools.partial(_call, node.symbol), map(self.truth, node.operands))
        if node.symbol == "not":
            return pc.invert(self.truth(first))
        if node.symbol == "null":
            return pc.is_null(self._columns[first.title] if isinstance(first, Name) else self._any(first))
        if node.symbol == "in":
            return self._truth(Operation("or", tuple(Operation("==", (first, item)) for item in rest)))
        return self._compare(node.symbol, first, *rest)

    def _compare(self, symbol: str, left: Node, right: Node) -> Any:
        sides = (left, right)
        constants = [side.value for side in sides if isinstance(side, Constant)]
        types = [self._columns[side.title].type for side in sides if isinstance(side, Name)]
        read: Callable[[Node], Any]
        if any(map(is_condition, sides)):
            read = self._boolean
        elif any(pa.types.is_timestamp(kind) or pa.types.is_date(kind) for kind in types):
            read = self._time
        elif any(isinstance(value, str) for value in constants):
            read = self._text
        elif any(isinstance(value, int) and _EXACT <= abs(value) < 10**38 for value in constants):
            read = self._long
        elif len(types) < len(sides):
            read = self._number
        else:  # Two columns: as numbers in the rows where both are, and else as text.
            ways = (_longs, _numbers, _texts)
            columns = [self._columns[side.title] for side in sides if isinstance(side, Name)]
            return pc.coalesce(*(_call(symbol, *map(way, columns)) for way in ways))
        return _call(symbol, read(left), read(right))

    def _any(self, node: Node) -> Any:
        return (
            self._number(node)
            if isinstance(node, Operation) and node.symbol in ARITHMETIC
            else self._truth(node)
        )

    def _boolean(self, node: Node) -> Any:
        return (
            self._truth(node)
            if is_condition(node)
            else self._read(node, _booleans, "is neither true nor false")
        )

    def _number(self, node: Node) -> Any:
        if isinstance(node, Operation):
            return _call(node.symbol, *map(self._number, node.operands))
        return self._read(node, _numbers, "is not a number")

    def _long(self, node: Node) -> Any:
        return self._read(node, _longs, "is not a whole number")

    def _text(self, node: Node) -> Any:
        return self._read(node, _texts, "is not text")

    def _time(self, node: Node) -> Any:
        return self._read(node, _times, "is not a time")

    def _read(self, node: Node, convert: Callable[[pa.Array], pa.Array], cause: str) -> Any:
        if isinstance(node, Operation):
            return convert(self._number(node))
        if isinstance(node, Constant):
            if not (value := convert(pa.array([str(node.value)]))[0]).is_valid:
                raise UserError(f"--where: {quoted(str(node.value))} {cause}")
            return value
        column = self._columns[node.title]
        if pa.types.is_nested(column.type):
            raise UserError(
                f"--where: column {quoted(node.title)} holds {column.type}, which does not compare"
            )
        values = convert(column)
        if values.null_count > column.null_count:
            self.unreadable.append(
                (
                    _mask(values.is_null()) & _mask(column.is_valid()),
                    lambda row: f"--where: {node.title} {quoted(str(column[row].as_py()))} {cause}",
                )
            )
        return values


def _call(symbol: str, left: Any, right: Any) -> Any:
    return pc.call_function(_FUNCTIONS[symbol], [left, right])


def _mask(flags: pa.Array) -> Bools:
    return flags.to_numpy(zero_copy_only=False)


def _plain(column: pa.Array) -> pa.Array:
    """Without a dictionary, and with null for an empty text or NaN, which count as missing."""
    if pa.types.is_dictionary(column.type):
        column = _plain(column.dictionary).take(column.indices)
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
        return pc.if_else(pc.is_nan(column), None, column)
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        column = column.cast(pa.string())
        return pc.if_else(pc.equal(column, ""), None, column)
    return column


def _texts(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.nulls(len(column), pa.string())


def _matching(column: pa.Array, pattern: str) -> pa.Array:
    texts = _texts(column)
    return pc.if_else(pc.match_substring_regex(texts, pattern), texts, None)


def _numbers(column: pa.Array) -> pa.Array:
    numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    return (column if numeric else _matching(column, _NUMBER)).cast(pa.float64(), safe=False)


def _longs(column: pa.Array) -> pa.Array:
    return (column if pa.types.is_integer(column.type) else _matching(column, r"^-?\d{1,38}$")).cast(_LONG)


def _booleans(column: pa.Array) -> pa.Array:
    if pa.types.is_boolean(column.type):
        return column
    words = pc.utf8_lower(_texts(column))
    return pc.if_else(pc.is_in(words, pa.array(_TRUE + _FALSE)), pc.is_in(words, pa.array(_TRUE)), None)


def _times(column: pa.Array) -> pa.Array:
    """Microseconds since the epoch."""
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        return column.cast(pa.timestamp("us", getattr(column.type, "tz", None)), safe=False).cast(pa.int64())
    times = decode_times(as_text(from_arrow(_texts(column), "time")), Faults())
    return pa.array(times, mask=times == NO_TIME)
