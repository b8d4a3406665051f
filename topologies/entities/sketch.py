"""All that `entities` keeps of its input."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.operators.sketches.latest_pairs import LatestPairs
from cutstream.operators.sketches.name_table import Names, NameTable, names_size
from cutstream.pipeline.base.arrays import Array, Bools
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.topologies.entities.input.scored_pairs import CANNOT, MUST, NO_SCORE, WITHDRAWN

_MOST_ROW_BYTES = 32


class HeldPairs:
    """Every record's name, and every pair's newest score and rules, while they fit.

    `must` and `cannot` have the value 1 for a rule in force, and 0 for one that has been withdrawn.
    """

    def __init__(self, spec: SketchSpec, listed: Names | None = None) -> None:
        self.memory = spec.memory
        self._empty()
        self.names = NameTable(listed)
        self._overflowed = False
        self._event_bytes, self._listed_bytes = 0, self.names.size

    @property
    def enough_memory(self) -> int:
        """What the input would take if nothing in it were repeated."""
        return self._event_bytes + self._listed_bytes

    def fits(self) -> bool:
        """Whether all of the input is held. If it does not fit, nothing is."""
        if self._most_bytes() > self.memory:
            for table in self._tables().values():
                table.rows()
            self._overflowed |= self._most_bytes() > self.memory
        if self._overflowed:
            self._empty()
        return not self._overflowed

    def update(self, batch: Batch) -> None:
        paired, rules = batch["u"] != batch["v"], batch["rule"]
        self._keep(self.scores, batch, paired & (batch["w"] != NO_SCORE), batch["w"])
        for table, rule in ((self.must, MUST), (self.cannot, CANNOT)) if rules.any() else ():
            self._keep(table, batch, paired & np.isin(rules, (rule, WITHDRAWN)), rules == rule)
        for end in "uv":
            text = batch.names.get(end)
            self._event_bytes += names_size(batch[end], text)
            if not self._overflowed:
                self.names.add(batch[end], text)
        # Near the limit, sorting after every batch would cost more than a little slack does.
        if self._most_bytes() > 1.25 * self.memory:
            self.fits()

    def merge(self, other: Self) -> None:
        self._event_bytes += other._event_bytes
        self._listed_bytes = max(self._listed_bytes, other._listed_bytes)
        self._overflowed |= other._overflowed
        self.names.merge(other.names)
        for name, table in self._tables().items():
            table.merge(other._tables()[name])
        self.fits()

    def dump(self) -> Mapping[str, Array]:
        account = np.array([not self.fits(), self._event_bytes, self._listed_bytes], np.int64)
        pairs = {name: table.rows() for name, table in self._tables().items()}
        return {"account": account, **pairs, **self.names.dump()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        overflowed, self._event_bytes, self._listed_bytes = same_shape(
            arrays["account"], np.empty(3)
        ).tolist()
        self._overflowed = bool(overflowed)
        self.names = NameTable.restored(arrays)
        for name, table in self._tables().items():
            table.restore(arrays[name])

    def _keep(self, table: LatestPairs, batch: Batch, wanted: Bools, values: Array) -> None:
        self._event_bytes += _MOST_ROW_BYTES * int(wanted.sum())
        if wanted.any() and not self._overflowed:
            table.add(*(column[wanted] for column in (batch["u"], batch["v"], batch["scored_at"], values)))

    def _tables(self) -> dict[str, LatestPairs]:
        return {"scores": self.scores, "must": self.must, "cannot": self.cannot}

    def _most_bytes(self) -> int:
        return self.names.size + sum(table.most_bytes for table in self._tables().values())

    def _empty(self) -> None:
        self.names, self.scores, self.must, self.cannot = NameTable(), *(LatestPairs() for _ in range(3))
