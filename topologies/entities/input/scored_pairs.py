"""The events of `entities`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.binding import ColumnSpec, Preview, simplified
from cutstream.pipeline.events.columns import Column, as_text, cell, missing, numbers, why_no_number
from cutstream.pipeline.events.kind import Decoded, Faults, decode_ops
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.times import NO_TIME, TIME_LIMIT, decode_times
from cutstream.pipeline.events.vertices import decode_vertices, vertex_keys
from cutstream.topologies.entities.input import pair_columns, record_names
from cutstream.topologies.entities.input.pair_columns import (
    IDS,
    LOG_ODDS,
    LONE_ID,
    LONE_SOURCE,
    PROBABILITY,
    RULE,
    SOURCES,
)

NO_SCORE = -1
NO_RULE, MUST, CANNOT, WITHDRAWN = range(4)
RULE_WORDS = ("", "must", "cannot", "none")

_RULES = {word: rule for rule, word in enumerate(RULE_WORDS)} | {"mustlink": MUST, "cannotlink": CANNOT}
_MICROS = "scored_us"  # A raw column of times whose unit needs no guessing.
_WITHDRAWAL = "give the pair the probability 0, or the rule none, with a later time"


@dataclass(frozen=True)
class ScoredPairs:
    """Batches with the columns `u` and `v` (keys), `w` (a probability in 1/`unit`), `rule` and `scored_at`.

    An event may lack a score (NO_SCORE), a rule (NO_RULE) or a time (NO_TIME). One whose `u` and `v` are the
    same only says that this record exists.
    """

    unit: int
    fields: Sequence[str] = pair_columns.FIELDS

    def is_header(self, cells: Sequence[str]) -> bool:
        return pair_columns.is_header(cells)

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        return pair_columns.bind(preview, spec)

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        given = {name: column for name, column in columns.items() if not missing(column).all()}
        decoded, names = {"id": ids}, {}
        for end, column in _ends(given, len(ids), faults).items():
            decoded[end], text = decode_vertices(end, column, faults)
            if text is not None:
                names[end] = text
        rules, times = _rules(given.get(RULE), len(ids), faults), _times(given, len(ids), faults)
        scores, lone = _probabilities(given, len(ids), faults), decoded["u"] == decoded["v"]
        if not {"w", PROBABILITY, LOG_ODDS, RULE} & columns.keys():
            scores[:] = 1
        unscored = np.isnan(scores)
        faults.add(
            unscored & (rules == NO_RULE) & ~lone, lambda _: "the pair has no probability, and no rule"
        )
        faults.add(lone & (rules == CANNOT), lambda _: "a record cannot be kept apart from itself")
        faults.add((rules == WITHDRAWN) & (times == NO_TIME), lambda _: "the rule none needs a time")
        ops = decode_ops(given.get("op"), len(ids), True, faults)
        faults.add(ops < 0, lambda _: f"entities takes no deletions; {_WITHDRAWAL}")
        weights = np.where(unscored, NO_SCORE, np.rint(scores * self.unit)).astype(np.int64)
        return faults.sort_out(
            Batch(decoded | {"op": ops, "w": weights, RULE: rules, "scored_at": times}, names)
        )

    def encode(self, batch: Batch) -> dict[str, Column]:
        columns: dict[str, Column] = {end: batch.names.get(end, batch[end]) for end in IDS}
        columns["w"] = np.where(batch["w"] == NO_SCORE, np.nan, batch["w"] / self.unit)
        if batch[RULE].any():
            columns[RULE] = Text.of(RULE_WORDS).take(batch[RULE])
        if (batch["scored_at"] != NO_TIME).any():
            columns[_MICROS] = batch["scored_at"]
        return columns


def _ends(given: Mapping[str, Column], rows: int, faults: Faults) -> dict[str, Column]:
    nothing = Text.of([""]).take(np.zeros(rows, np.int64))
    lone = _named(given.get(LONE_SOURCE), given.get(LONE_ID), faults)
    ends = {
        end: _named(given.get(SOURCES[end]), _first_given(given.get(end), given.get(IDS[end])), faults)
        for end in IDS
    }
    if lone is not None:
        in_pair = np.zeros(rows, np.bool_)
        for column in ends.values():
            in_pair |= False if column is None else ~missing(column)
        text = record_names.spelt(lone)
        lone = Text(text.data, text.starts, np.where(in_pair, text.starts, text.ends))
    found = {end: _first_given(column, lone) for end, column in ends.items()}
    return {end: nothing if column is None else column for end, column in found.items()}


def _first_given(column: Column | None, other: Column | None) -> Column | None:
    """Row by row, since messages in one topic may name their fields in either way."""
    if column is None or other is None or not missing(column).any():
        return other if column is None else column
    return record_names.either(missing(column), record_names.spelt(other), as_text(column))


def _named(sources: Column | None, ids: Column | None, faults: Faults) -> Column | None:
    if sources is None or ids is None:
        return ids
    text = record_names.spelt(sources)
    names = record_names.joined(text, record_names.spelt(ids))
    faults.add(
        (record_names.split(names)[0].lengths != text.lengths) & ~missing(text) & ~missing(names),
        lambda row: f"source {quoted(text[row])} cannot be told from an id after {record_names.SEPARATOR}",
    )
    return names


def _probabilities(given: Mapping[str, Column], rows: int, faults: Faults) -> Floats:
    """From the first field that each row has. NaN where it has none."""
    scores = np.full(rows, np.nan)
    for name in ("w", PROBABILITY, LOG_ODDS):
        if name in given and (wanted := np.isnan(scores) & _present(given[name])).any():
            scores[wanted] = _as_probabilities(name, given[name], wanted, faults)[wanted]
    return scores


def _present(column: Column) -> Bools:
    return ~np.isnan(column) if isinstance(column, np.ndarray) else ~missing(column)


def _as_probabilities(name: str, column: Column, wanted: Bools, faults: Faults) -> Floats:
    values = numbers(column)
    if name == LOG_ODDS:
        for row in np.flatnonzero(wanted & np.isnan(values)).tolist():  # Splink's weight for a sure pair
            word = cell(column, row).lower().removesuffix("inity")
            values[row] = float(word) if word in ("inf", "+inf", "-inf") else np.nan
        values = 1 / (1 + np.exp2(-values.clip(-1000, 1000)))
    what = name if name == LOG_ODDS else "probability"
    faults.add(wanted & np.isnan(values), lambda row: f"{what} {why_no_number(cell(column, row))}")
    faults.add(
        wanted & ((values < 0) | (values > 1)),
        lambda row: (
            f"probability {quoted(cell(column, row))} is not between 0 and 1 "
            f"(for log₂ odds, say --columns {LOG_ODDS}=NAME)"
        ),
    )
    return np.nan_to_num(values).clip(0, 1)


def _rules(column: Column | None, rows: int, faults: Faults) -> Array:
    if column is None:
        return np.zeros(rows, np.int8)
    _, first, spelling = np.unique(vertex_keys(column)[0], return_index=True, return_inverse=True)
    rules = np.array([_RULES.get(simplified(cell(column, row)), -1) for row in first], np.int8)[spelling]
    rules[~_present(column)] = NO_RULE
    faults.add(rules < 0, lambda row: f"rule must be must, cannot or none, not {quoted(cell(column, row))}")
    return rules


def _times(given: Mapping[str, Column], rows: int, faults: Faults) -> Ints:
    if (micros := given.get(_MICROS)) is not None:
        if not isinstance(micros, np.ndarray) or micros.dtype != np.int64:
            raise UserError(f"column {_MICROS} must hold whole numbers")
        return np.where((micros > -TIME_LIMIT) & (micros < TIME_LIMIT), micros, NO_TIME)
    return decode_times(given["time"], faults) if "time" in given else np.full(rows, NO_TIME)
