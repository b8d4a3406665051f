"""The language of `--where`, from text to a tree. It is data, and nothing in it can call or import code."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cutstream.pipeline.base.errors import UserError, quoted

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
ARITHMETIC = ("+", "-", "*", "/")

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
           |(?P<text>'(?:[^']|'')*'|"(?:[^"]|"")*")
           |(?P<column>`(?:[^`]|``)+`)
           |(?P<word>[^\W\d]\w*(?:\.\w+)*)
           |(?P<symbol>[=!<>]=|<>|\S))""",
    re.VERBOSE,
)
_KEYWORDS = {"and", "or", "not", "in", "is", "null", "true", "false"}
_SYNONYMS = {"=": "==", "<>": "!=", "[": "(", "]": ")"}
_MOST_DEPTH = 50
_MOST_DIGITS = 100


@dataclass(frozen=True)
class Name:
    """A column, or a path like `payer.id` into one."""

    title: str


@dataclass(frozen=True)
class Constant:
    value: bool | int | float | str


@dataclass(frozen=True)
class Operation:
    symbol: str
    """One of COMPARISONS or ARITHMETIC, or `and`, `or`, `not`, `in` or `null`."""
    operands: tuple["Node", ...]


Node = Name | Constant | Operation


def parse(text: str) -> Node:
    return _Parser(text).whole()


def titles_in(node: Node) -> Iterator[str]:
    if isinstance(node, Name):
        yield node.title
    elif isinstance(node, Operation):
        for operand in node.operands:
            yield from titles_in(operand)


def is_condition(node: Node) -> bool:
    """Whether it is sure to be true or false. A column may be."""
    if isinstance(node, Constant):
        return isinstance(node.value, bool)
    return isinstance(node, Operation) and node.symbol not in ARITHMETIC


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    at: int


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word, at = match[kind], match.start(kind)
        if kind in ("text", "column"):
            yield _Token(kind, word[1:-1].replace(2 * word[0], word[0]), at)
        elif kind == "symbol" or word.lower() in _KEYWORDS:
            yield _Token("symbol", _SYNONYMS.get(word, word.lower()), at)
        else:
            yield _Token("column" if kind == "word" else kind, word, at)
    yield _Token("end", "", len(text))


class _Parser:
    """Recursive descent, with a method for each level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = list(_tokens(text))[::-1]
        self._depth = 0

    def whole(self) -> Node:
        node = self._condition(self._either)
        if self._tokens[-1].kind != "end":
            raise self._expected("and, or, or the end")
        return node

    def _either(self) -> Node:
        return self._joined("or", self._both)

    def _both(self) -> Node:
        return self._joined("and", self._negation)

    def _negation(self) -> Node:
        if self._take("not"):
            return Operation("not", (self._condition(self._negation),))
        return self._comparison()

    def _comparison(self) -> Node:
        left = self._sum()
        if self._take("is"):
            negated = self._take("not")
            self._require("null")
            return _negated(Operation("null", (left,)), negated)
        if (negated := self._take("not")) or self._take("in"):
            if negated:
                self._require("in")
            return _negated(Operation("in", (left, *self._list())), negated)
        links = []
        while symbol := self._take(*COMPARISONS):  # 0 < w < 5 is two comparisons.
            links.append(Operation(symbol, (left, left := self._sum())))
        return Operation("and", tuple(links)) if links else left

    def _sum(self) -> Node:
        return self._arithmetic(("+", "-"), self._product)

    def _product(self) -> Node:
        return self._arithmetic(("*", "/"), self._value)

    def _value(self) -> Node:
        if self._take("("):
            node = self._deeper(self._either)
            self._require(")")
            return node
        if self._take("-"):
            node = self._number(self._deeper(self._value))
            if isinstance(node, Constant):
                return Constant(-node.value)  # type: ignore[operator]
            return Operation("-", (Constant(0), node))
        if word := self._take("true", "false"):
            return Constant(word == "true")
        token = self._tokens[-1]
        if token.kind in ("symbol", "end") or (token.kind == "number" and len(token.text) > _MOST_DIGITS):
            raise self._expected("a column, a number or a text in quotes")
        self._tokens.pop()
        if token.kind == "number":
            return Constant(int(token.text) if token.text.isdecimal() else float(token.text))
        return Name(token.text) if token.kind == "column" else Constant(token.text)

    def _list(self) -> Iterator[Node]:
        self._require("(")
        while True:
            if not isinstance(item := self._value(), Constant):
                raise self._error("a list holds only numbers and texts in quotes")
            yield item
            if not self._take(","):
                break
        self._require(")")

    def _joined(self, word: str, operand: Callable[[], Node]) -> Node:
        operands = [operand()]
        while self._take(word):
            operands.append(operand())
        return Operation(word, tuple(map(self._truth, operands))) if operands[1:] else operands[0]

    def _arithmetic(self, symbols: tuple[str, str], operand: Callable[[], Node]) -> Node:
        node = operand()
        if symbol := self._take(*symbols):
            return self._deeper(lambda: self._continued(node, symbol, symbols, operand))
        return node

    def _continued(
        self, left: Node, symbol: str, symbols: tuple[str, str], operand: Callable[[], Node]
    ) -> Node:
        node = Operation(symbol, (self._number(left), self._number(operand())))
        if following := self._take(*symbols):
            return self._deeper(lambda: self._continued(node, following, symbols, operand))
        return node

    def _condition(self, part: Callable[[], Node]) -> Node:
        return self._truth(self._deeper(part))

    def _truth(self, node: Node) -> Node:
        if not (is_condition(node) or isinstance(node, Name)):
            raise self._error("a number or a text is not a condition; compare it with something")
        return node

    def _number(self, node: Node) -> Node:
        if is_condition(node) or (isinstance(node, Constant) and isinstance(node.value, str)):
            raise self._error("arithmetic takes only numbers and columns")
        return node

    def _deeper(self, part: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise self._error(f"it is nested over {_MOST_DEPTH} deep")
        node = part()
        self._depth -= 1
        return node

    def _take(self, *symbols: str) -> str:
        token = self._tokens[-1]
        return self._tokens.pop().text if token.kind == "symbol" and token.text in symbols else ""

    def _require(self, symbol: str) -> None:
        if not self._take(symbol):
            raise self._expected(symbol)

    def _expected(self, what: str) -> UserError:
        token = self._tokens[-1]
        if token.kind == "end":
            return self._error(f"expected {what}, but it ends")
        if token.kind == "symbol" and token.text in "'\"`":
            return self._error(f"the quote at character {token.at + 1} is not closed")
        hint = "; write `is null` for a missing value" if token.text == "null" else ""
        return self._error(f"expected {what} at character {token.at + 1}, not {quoted(token.text)}{hint}")

    def _error(self, cause: str) -> UserError:
        return UserError(f"--where {quoted(self._text)}: {cause}")


def _negated(node: Operation, word: str) -> Operation:
    return Operation("not", (node,)) if word else node
