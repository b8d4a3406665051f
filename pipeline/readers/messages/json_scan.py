"""The fast path for JSON: one kernel checks each message and finds the values at some paths.

It takes only what it is sure to read as `objects.py` would. Any other message, good or bad, is unusual.
"""

import functools
from typing import NamedTuple

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Bytes, Ints
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.lookahead import fetch_beyond
from cutstream.pipeline.readers.messages.json_tokens import (
    NOWHERE,
    after_blanks,
    after_number,
    after_plain,
    byte_at,
    closing_quote,
    unescape,
)
from cutstream.pipeline.readers.messages.objects import array_index
from cutstream.pipeline.readers.messages.values import (
    ABSENT,
    ARRAY,
    BOOLEAN,
    FRACTION,
    OBJECT,
    ROOT,
    SCALAR,
    text_of,
)

ESCAPED = OBJECT + 1
"""The kind of a string whose escapes are yet to be undone."""

_BRACE, _BRACKET, _QUOTE, _COLON, _COMMA, _NINE = b'{[":,9'
_CLOSING = ord("}") - ord("{")  # and the same for brackets
_NULL, _TRUE, _FALSE = (int.from_bytes(word) for word in (b"null", b"true", b"false"))
_MAX_DEPTH = 64
_MAX_KEY_BYTES = 1 << 10
_KEY_TABLE = 1 << 12

# A node of the tree of paths: its path's number, its children's range, its key's span, and that as an index.
_PATH, _FIRST_CHILD, _LAST_CHILD, _KEY_START, _KEY_END, _INDEX = range(6)


class Scan(NamedTuple):
    kinds: Bytes
    """By path and message. Those of an unusual message mean nothing."""
    spans: Ints
    """By path, start or end, and message."""
    unusual: Bools
    new_keys: Bools
    """If asked for: the messages with a key at the top that no earlier one has."""


def scan(messages: Text, paths: tuple[str, ...], *, watch_keys: bool = False) -> Scan:
    count = len(messages)
    kinds, spans = np.zeros((len(paths), count), np.uint8), np.zeros((len(paths), 2, count), np.int64)
    found = Scan(kinds, spans, np.ones(count, np.bool_), np.zeros(count, np.bool_))
    known = np.zeros(_KEY_TABLE if watch_keys else 0, np.int64)
    nodes, keys = _tree(paths)
    _scan(messages.data, messages.starts, messages.ends, nodes, keys, known, *found)
    return found


@functools.lru_cache(maxsize=64)
def _tree(paths: tuple[str, ...]) -> tuple[Ints, Bytes]:
    """The nodes, and their keys' bytes. The rest of a path may also be one key with dots in it."""
    numbers: dict[tuple[str, ...], int] = {(): NOWHERE}
    for number, path in enumerate(paths):
        steps = [] if path == ROOT else path.split(".")
        for depth in range(len(steps)):
            numbers.setdefault(tuple(steps[:depth]), NOWHERE)
            numbers[*steps[:depth], ".".join(steps[depth:])] = number
        if not steps:
            numbers[()] = number
    routes = sorted(numbers, key=lambda route: (len(route), route))  # Siblings end up side by side.
    places = {route: node for node, route in enumerate(routes)}
    keys = text_of([route[-1].encode(errors="surrogatepass") if route else b"" for route in routes])
    nodes = np.zeros((len(routes), _INDEX + 1), np.int64)
    nodes[:, _PATH] = [numbers[route] for route in routes]
    nodes[:, _KEY_START], nodes[:, _KEY_END] = keys.starts, keys.ends
    for node, route in enumerate(routes[1:], 1):
        parent = nodes[places[route[:-1]]]
        parent[_FIRST_CHILD], parent[_LAST_CHILD] = parent[_FIRST_CHILD] or node, node + 1
        nodes[node, _INDEX] = array_index(route[-1])
    return nodes, keys.data


@kernel
def _child(nodes: Ints, keys: Bytes, parent: int, data: Bytes, start: int, end: int) -> int:
    """The child whose key is data[start:end]."""
    for node in range(nodes[parent, _FIRST_CHILD], nodes[parent, _LAST_CHILD]):
        key = nodes[np.uint64(node), _KEY_START]
        if nodes[np.uint64(node), _KEY_END] - key == end - start:
            at = start
            while at < end and data[np.uint64(at)] == keys[np.uint64(key + at - start)]:
                at += 1
            if at == end:
                return node
    return NOWHERE


@kernel
def _is_new(known: Ints, data: Bytes, start: int, end: int) -> bool:
    """Enter a key in a set of hashes. Where that is crowded, every key is taken for new."""
    code = 1
    for at in range(start, end):
        code = code * 1_000_003 + data[np.uint64(at)]
    for probe in range(8):
        place = np.uint64((code + probe) & (_KEY_TABLE - 1))
        if known[place] == code:
            return False
        if not known[place]:
            known[place] = code
            break
    return True


@kernel
def _word(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """Where null, true or false ends, and its kind."""
    word = 0
    while word < 1 << 40 and ord("a") <= byte_at(data, at, end) <= ord("z"):
        word, at = word << 8 | byte_at(data, at, end), at + 1
    return at if word in (_NULL, _TRUE, _FALSE) else NOWHERE, ABSENT if word == _NULL else BOOLEAN


@kernel
def _scan(
    data: Bytes,
    starts: Ints,
    ends: Ints,
    nodes: Ints,
    keys: Bytes,
    known: Ints,
    kinds: Bytes,
    spans: Ints,
    unusual: Bools,
    new_keys: Bools,
) -> None:
    stack = np.empty((_MAX_DEPTH, 2), np.int64)
    visited = np.full(len(nodes), NOWHERE)
    plain_key = np.empty(_MAX_KEY_BYTES, np.uint8)
    for row in range(len(starts)):
        at, end = starts[row], ends[row]
        fetch_beyond(data, at, end)
        # The open array or object: its node, and how many items it has had if an array.
        parent = items = NOWHERE
        depth = node = 0
        while True:
            start = at = after_blanks(data, at, end)
            byte = byte_at(data, at, end)
            kind, opened = SCALAR, byte in (_BRACE, _BRACKET)
            if byte == _QUOTE:
                start, at = at + 1, after_plain(data, at + 1, end)
                if byte_at(data, at, end) != _QUOTE:
                    at, escaped = closing_quote(data, at, end)
                    kind = ESCAPED if escaped else SCALAR
            elif opened:
                kind = OBJECT if byte == _BRACE else ARRAY
            elif byte <= _NINE:
                at, whole = after_number(data, at, end)
                if not whole and at - start == 2:  # This is -0, which has no sign as an integer.
                    start, whole = start + 1, True
                kind = SCALAR if whole else FRACTION
            else:
                at, kind = _word(data, at, end)
            if at == NOWHERE or (opened and depth == _MAX_DEPTH):
                break
            if node != NOWHERE:
                path = nodes[np.uint64(node), _PATH]
                if visited[np.uint64(node)] == row or (path != NOWHERE and kinds[path, row] != ABSENT):
                    break  # Which of two values counts is left to the general parser.
                visited[np.uint64(node)] = row
                if path != NOWHERE and kind != ABSENT:
                    kinds[path, row], spans[path, 0, row], spans[path, 1, row] = kind, start, at
            if opened:
                stack[depth, 0], stack[depth, 1] = parent, items
                parent, items, depth = node, NOWHERE if kind == OBJECT else 0, depth + 1
            at = after_blanks(data, at + (opened or byte == _QUOTE), end)

            while depth and byte_at(data, at, end) == (_BRACE if items == NOWHERE else _BRACKET) + _CLOSING:
                if parent != NOWHERE and nodes[parent, _PATH] != NOWHERE:
                    spans[nodes[parent, _PATH], 1, row] = at + 1
                depth, opened, at = depth - 1, False, after_blanks(data, at + 1, end)
                parent, items = stack[depth, 0], stack[depth, 1]
            if not depth:
                unusual[row] = at < end
                break
            if not opened:
                if byte_at(data, at, end) != _COMMA:
                    break
                at = after_blanks(data, at + 1, end)

            node = NOWHERE
            if items != NOWHERE:
                if parent != NOWHERE:
                    for child in range(nodes[parent, _FIRST_CHILD], nodes[parent, _LAST_CHILD]):
                        node = child if nodes[child, _INDEX] == items else node
                items += 1
                continue
            if byte_at(data, at, end) != _QUOTE:
                break
            start, at, escaped = at + 1, after_plain(data, at + 1, end), False
            if byte_at(data, at, end) != _QUOTE:
                at, escaped = closing_quote(data, at, end)
            if at == NOWHERE or (escaped and at - start > _MAX_KEY_BYTES):
                break
            if parent != NOWHERE and escaped:
                node = _child(nodes, keys, parent, plain_key, 0, unescape(data, start, at, plain_key, 0))
            elif parent != NOWHERE:
                node = _child(nodes, keys, parent, data, start, at)
            if depth == 1 and len(known) and _is_new(known, data, start, at):
                new_keys[row] = True
            at = after_blanks(data, at + 1, end)
            if byte_at(data, at, end) != _COLON:
                break
            at += 1
