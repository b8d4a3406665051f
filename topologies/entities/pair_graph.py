"""The records and their pairs in memory, as the solver takes them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cutstream.operators.edge_list import vertex_sums
from cutstream.operators.key_index import KeyIndex
from cutstream.operators.sketches.name_table import Names, NameTable
from cutstream.operators.solvers.components import components
from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import NO_KEY, vertex_keys
from cutstream.topologies.entities.input import record_names
from cutstream.topologies.entities.input.options import ONE_PER_SOURCE, RULES
from cutstream.topologies.entities.input.scored_pairs import CANNOT, MUST, RULE_WORDS
from cutstream.topologies.entities.resolution import resolution_for
from cutstream.topologies.entities.sketch import HeldPairs


@dataclass(frozen=True)
class PairGraph:
    """Records are numbered in the order of their keys. Pairs are distinct, and sorted by tail and head."""

    names: Names
    tails: Ints
    heads: Ints
    scores: Ints
    """Probabilities, in 1/`unit`. A pair that has only a rule has 0."""
    rules: Array
    """MUST, CANNOT or neither, as bits: a pair may have been given both."""
    resolution: int
    unit: int
    one_per_source: bool

    @classmethod
    def of(cls, settings: Settings, held: HeldPairs) -> Self:
        if not held.fits():
            enough = format_size(1.05 * (held.enough_memory + settings.memory - held.memory) + 2048)
            raise UserError(
                f"entities holds every pair, and these do not fit in {format_size(settings.memory)}; "
                f"try --memory {enough}"
            )
        names, ruled = _with_rules(settings, held)
        index, rows = KeyIndex(names.keys), held.scores.rows()

        def records(keys: Ints) -> Ints:
            if (found := index(np.ascontiguousarray(keys))).min(initial=0) < 0:
                raise UserError("the state is damaged: a pair's record has no name")
            return found

        scored, no_rules = (
            (records(rows[:, 0]), records(rows[:, 1]), rows[:, -1]),
            np.zeros(len(rows), np.int8),
        )
        resolution = resolution_for(settings, *scored)
        graph = cls(names, *scored, no_rules, resolution, settings.unit, ONE_PER_SOURCE.value(settings))
        for rule, pairs in ruled.items():
            graph = graph._with_rule(rule, records(pairs.min(axis=1)), records(pairs.max(axis=1)))
        return graph

    @property
    def records(self) -> int:
        return len(self.names.keys)

    @cached_property
    def text(self) -> Text:
        return self.names.text()

    @cached_property
    def sources(self) -> Ints:
        """A key for each record's source, or NO_KEY where it has none or that does not matter."""
        if not self.one_per_source:
            return np.full(self.records, NO_KEY)
        sources = vertex_keys(record_names.split(self.text)[0])[0]
        if self.records and (sources == NO_KEY).all():
            raise UserError(
                f"{ONE_PER_SOURCE.flag} needs the columns source_dataset_l and source_dataset_r; "
                "if they have other titles, say --columns source_dataset_l=NAME,source_dataset_r=NAME"
            )
        return sources

    @cached_property
    def must(self) -> Bools:
        """The pairs that have to be in one entity."""
        return self.rules & MUST != 0

    @cached_property
    def barred(self) -> Bools:
        """The pairs that may not be in one entity."""
        barred = self.rules & CANNOT != 0
        if self.one_per_source:
            sources = self.sources[self.tails]
            barred |= (sources == self.sources[self.heads]) & (sources != NO_KEY)
        return barred

    @cached_property
    def parts(self) -> Ints:
        """Each record's independent part. No entity gains by spanning two of them."""
        likely = (self.scores > self.resolution) | self.must
        return components(self.records, self.tails[likely], self.heads[likely])

    def parts_with(self, records: Bools) -> Bools:
        """The records whose part has one of these."""
        return (np.bincount(self.parts, records) > 0)[self.parts]

    def pairs_among(self, records: Bools) -> Ints:
        """The pairs of two of these records in one part. No others bear on their entities."""
        pairs = np.flatnonzero(records[self.tails])
        tails, heads = self.tails[pairs], self.heads[pairs]
        return pairs[records[heads] & (self.parts[tails] == self.parts[heads])]

    def together(self, labels: Ints) -> Bools:
        return labels[self.tails] == labels[self.heads]

    def total(self) -> int:
        """The absolute weight of all pairs, listed or not."""
        unlisted = self.records * (self.records - 1) // 2 - len(self.scores)
        return int(np.abs(self.scores - self.resolution).sum()) + self.resolution * unlisted

    def costs(self, labels: Ints) -> Ints:
        """The weight of the likely pairs that are apart, and of the unlikely ones that are together.

        It is shared out among the records, so that those of a part add up to that part's cost.
        """
        listed = (self.scores - self.resolution).clip(0) - self.scores * self.together(labels)
        costs, sizes = vertex_sums(self.records, self.tails, listed), np.bincount(labels)
        members = np.empty(len(sizes), np.int64)
        members[labels] = np.arange(self.records)
        costs[members] += self.resolution * (sizes * (sizes - 1) // 2)
        return costs

    def _with_rule(self, rule: int, tails: Ints, heads: Ints) -> Self:
        if not len(tails):
            return self
        listed, ruled = self.tails * self.records + self.heads, np.unique(tails * self.records + heads)
        at = np.searchsorted(listed, ruled)
        known = np.append(listed, -1)[at] == ruled
        rules = self.rules.copy()
        rules[at[known]] |= rule
        at, (tails, heads) = at[~known], np.divmod(ruled[~known], self.records)
        return replace(
            self,
            tails=np.insert(self.tails, at, tails),
            heads=np.insert(self.heads, at, heads),
            scores=np.insert(self.scores, at, 0),
            rules=np.insert(rules, at, rule),
        )


def _with_rules(settings: Settings, held: HeldPairs) -> tuple[Names, dict[int, Ints]]:
    """All the records, and the keys of the pairs under each rule, from events and from `--rules`."""
    names, ruled = NameTable(held.names.read()), {}
    for rule, table in ((MUST, held.must), (CANNOT, held.cannot)):
        given = RULES.value(settings) or ()
        text = Text.of(name for *pair, word in given if word == RULE_WORDS[rule] for name in pair)
        keys, rows = vertex_keys(text)[0], table.rows()
        if len(keys):
            names.add(keys, text)
        pairs = np.concatenate([rows[rows[:, -1] > 0, :2], keys.reshape(-1, 2)])
        ruled[rule] = pairs[pairs[:, 0] != pairs[:, 1]]
    return names.read(), ruled
