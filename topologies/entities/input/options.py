"""The flags of `entities`, and the two files that they may name."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutstream.operators.sketches.name_table import Names, NameTable
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.topology import Option
from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, missing
from cutstream.pipeline.events.kind import Decoded, Faults, Read
from cutstream.topologies.entities.input import pair_columns, record_names
from cutstream.topologies.entities.input.pair_columns import LOG_ODDS, LONE_ID, PROBABILITY, RULE
from cutstream.topologies.entities.input.scored_pairs import CANNOT, MUST, RULE_WORDS, ScoredPairs


def _between_0_and_1(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise ValueError("it must be a number above 0 and below 1")


class _RuleRows(ScoredPairs):
    """Only the rules. A row whose rule is left empty is skipped, so that a review can be handed back."""

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        try:
            bound = super().bind(preview, spec)
        except UserError:
            bound = {}
        if RULE not in bound:
            raise UserError("expected the columns u, v and rule, which is must or cannot")
        return {name: i for name, i in bound.items() if name not in ("w", PROBABILITY, LOG_ODDS, "time")}

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        return super().decode({**columns, "w": np.zeros(len(ids))}, ids, faults)


def _load_rules(given: Any, read: Read) -> list[list[str]] | None:
    """One form for a set of rules, whatever their order, direction and repeats."""
    rules = set()
    for decoded in read(given, _RuleRows(unit=1))[1]:
        batch = decoded.batch.take(np.isin(decoded.batch[RULE], (MUST, CANNOT)))
        ends = (record_names.spelt(batch.names.get(end, batch[end])).to_list() for end in "uv")
        for *pair, rule in zip(*ends, batch[RULE].tolist(), strict=True):
            rules.add((min(pair), max(pair), RULE_WORDS[rule]))
    return [list(rule) for rule in sorted(rules)] or None


class _RecordRows(ScoredPairs):
    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        if (bound := pair_columns.bind_records(preview)) is None:
            raise UserError("expected one column, or a header with unique_id and perhaps source_dataset")
        return bound

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        faults.add(missing(columns[LONE_ID]), lambda _: "the record's id is missing")
        return super().decode(columns, ids, faults)


@dataclass
class RecordList:
    """It may be as long as the input, so the settings hold only its fingerprint, and the sketch its names."""

    fingerprint: str
    names: Names | None = None


def _load_records(given: Any, read: Read) -> RecordList:
    if isinstance(given, list | tuple | np.ndarray) and np.ndim(given) == 1:
        given = {LONE_ID: given}
    table = NameTable()
    for decoded in read(given, _RecordRows(unit=1))[1]:
        table.add(decoded.batch["u"], decoded.batch.names.get("u"))
    names = table.read()
    digest = hashlib.sha256(names.keys.astype("<i8").tobytes()).hexdigest()
    return RecordList(f"{len(names.keys)} records {digest[:16]}", names)


RESOLUTION = Option(
    "resolution",
    "Records stay together where the mean probability of their pairs, listed or not, is above this. "
    "Raise it for smaller, surer entities. By default it follows their size, from 0.4 for pairs down to 0.1.",
    _between_0_and_1,
    "GAMMA",
)
ONE_PER_SOURCE = Option("one_per_source", "No entity has two records from one source.", default=False)
RULES = Option(
    "rules", "Rows of u,v,rule, where the rule is must or cannot.", metavar="FILE", load=_load_rules
)
"""The settings hold the rules themselves, as a sorted list of [name, name, rule]."""
RECORDS = Option(
    "records",
    "A table of records, so that those in no pair get an id too.",
    metavar="FILE",
    load=_load_records,
    stand_in=RecordList,
)
