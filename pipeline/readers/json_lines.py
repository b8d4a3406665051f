"""JSON Lines: one object on each line."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.messages.guessing import Guess
from cutstream.pipeline.readers.messages.json_messages import JsonMessages
from cutstream.pipeline.readers.messages.rows import Selection
from cutstream.pipeline.readers.messages.values import each_bytes
from cutstream.pipeline.readers.parallel import in_order
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions


class _Parsed(NamedTuple):
    block: Block
    selection: Selection
    rows: RawRows
    examples: list[Any]
    """Objects that have all of the block's keys between them."""


def read_json_lines(
    name: str, blocks: Iterable[Block], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    blocks = (block for block in blocks if block.data and not block.data.isspace())
    if (first := next(blocks, None)) is None:
        return
    points = VECTOR_FIELD in events.fields
    opening = _filled_lines(first)[0].take(slice(PREVIEW_ROWS))
    guess = Guess(name, JsonMessages(opening, points).objects(Faults()), events, options)

    def parse(block: Block) -> _Parsed:
        (lines, numbers), selection = _filled_lines(block), guess.selection
        messages = JsonMessages(lines, points, examples=[] if guess.may_change else None)
        rows = selection.rows(
            messages, len(lines), Faults(), functools.partial(_locate, name, lines, numbers)
        )
        return _Parsed(block, selection, rows, messages.examples or [])

    for parsed in in_order(parse, itertools.chain([first], blocks), options.workers):
        guess.consider(parsed.examples)
        yield (parsed if parsed.selection == guess.selection else parse(parsed.block)).rows


def _filled_lines(block: Block) -> tuple[Text, Ints]:
    """The lines that are not blank, and their numbers."""
    data = np.frombuffer(bytearray(block.data), np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    lines = Text(data, np.append(0, ends[:-1] + 1), ends)
    filled = data[lines.starts] > ord(" ")
    if filled.all():
        return lines, block.first_line + np.arange(len(lines))
    filled[~filled] = list(map(bool, map(bytes.strip, each_bytes(lines.take(~filled)))))
    return lines.take(filled), block.first_line + np.flatnonzero(filled)


def _locate(name: str, lines: Text, numbers: Ints, row: int) -> tuple[str, str]:
    return f"{name}, line {numbers[row]}", lines[row].rstrip("\r")
