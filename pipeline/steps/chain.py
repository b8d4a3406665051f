"""Steps in a row, from the rows that a reader gives to the rows that are decoded."""

import asyncio
import hashlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import orjson

from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.readers.raw import RawRows
from cutstream.pipeline.steps.in_flight import in_order
from cutstream.pipeline.steps.mapping import Map
from cutstream.pipeline.steps.selection import Selection
from cutstream.pipeline.steps.where import Where


@dataclass(frozen=True)
class Steps:
    """They keep each row's id, so a filtered run's state is made of some of a plain run's events."""

    steps: tuple[Where | Map, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.steps)

    def __add__(self, following: "Steps") -> "Steps":
        return Steps(self.steps + following.steps)

    @property
    def conditions(self) -> list[str]:
        """Those of the `where` steps before any `map`. They are data, which a job can store."""
        leading = itertools.takewhile(lambda step: isinstance(step, Where), self.steps)
        return [step.text for step in leading if isinstance(step, Where)]

    @property
    def code(self) -> "Steps":
        """The steps from the first `map` on, which only the user's own program can supply."""
        return Steps(self.steps[len(self.conditions) :])

    @property
    def fingerprint(self) -> str | None:
        """Of `code`. What a function does cannot be hashed, so its name and its `version` stand for it."""
        words = [[s.name, str(s.version)] if isinstance(s, Map) else s.text for s in self.code.steps]
        return hashlib.sha256(orjson.dumps(words)).hexdigest()[:16] if words else None

    @property
    def columns(self) -> set[str] | None:
        """The titles and paths that the steps read, or None if they may read any."""
        if self.code:
            return None
        return {title for step in self.steps if isinstance(step, Where) for title in step.titles}

    @property
    def in_flight(self) -> int:
        """How many batches it takes to keep every step busy."""
        return 1 + sum(step.concurrency for step in self.steps if isinstance(step, Map))

    def describe(self) -> list[str]:
        return [step.describe() for step in self.steps]

    async def apply(
        self,
        rows: RawRows,
        events: EventKind,
        spec: ColumnSpec,
        *,
        strict: bool = True,
        seen: set[str] | None = None,
    ) -> RawRows:
        """Rows whose `decode` counts those that were dropped as skipped. Several calls may run at once.

        If `strict`, a column that neither these rows nor `seen` have is a mistake, and not a missing value.
        """
        seen = (set() if seen is None else seen) if strict else None
        selection = Selection.of(rows)
        for step in self.steps:
            if not len(selection.kept):
                break
            if isinstance(step, Where):
                selection = selection.narrowed(*await asyncio.to_thread(step.select, selection.table, seen))
            else:
                selection = replace(selection, table=await step.apply(selection.table, selection.place))
        return await asyncio.to_thread(selection.finish, events, spec, strict=strict)

    def reader(
        self, events: EventKind, spec: ColumnSpec, loop: asyncio.AbstractEventLoop
    ) -> Callable[[Iterator[RawRows]], Iterator[RawRows]] | None:
        """For `ReadOptions.steps`. The reader has a thread of its own, and the steps run in `loop`."""

        def through(batches: Iterator[RawRows]) -> Iterator[RawRows]:
            apply = partial(self.apply, events=events, spec=spec, seen=set())
            return in_order(apply, batches, loop, self.in_flight)

        return through if self else None
