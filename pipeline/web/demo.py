"""`demo --live`: a topology's generated stream, played round and round into the dashboard."""

import asyncio
import itertools
import time
from collections.abc import Iterator, Mapping

import numpy as np

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.runtime import Execution, execute
from cutstream.pipeline.events.columns import Column, as_text, cell
from cutstream.pipeline.events.kind import Faults, Reject
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.files import decode_rows
from cutstream.pipeline.readers.raw import RawRows
from cutstream.pipeline.web.dashboard_state import DashboardState
from cutstream.pipeline.web.demo_search import DemoSearch

PARTITIONS = 2

_TICK_SECONDS = 0.25
_SLICES = 80  # of each generated table
_TICKS_PER_BAD_ROW = 28


class LiveDemo:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._search = DemoSearch() if plan.topology.pairs_of else None
        self.dashboard = DashboardState("demo", plan, PARTITIONS, self._search)
        self._read = self._results = 0

    async def run(self) -> None:
        source = decode_rows(self._paced(), self._plan.events, self._on_reject)
        async for ready in execute(self._plan, lambda _: source, Execution(PARTITIONS, interval=1)):
            await asyncio.to_thread(self._solve, ready.state)

    def _paced(self) -> Iterator[RawRows]:
        began = time.monotonic()
        for tick, columns in enumerate(itertools.cycle(self._slices())):
            early = began + tick * _TICK_SECONDS - time.monotonic()
            time.sleep(max(early, 0))
            rows = _raw_rows(columns, self._read, spoil=tick % _TICKS_PER_BAD_ROW == 0)
            self._read += rows.count
            waiting = rows.count * int(max(-early, 0) / _TICK_SECONDS)
            self.dashboard.set_flow("input", self._read + waiting, "rows", note="a generated stream")
            self.dashboard.set_flow("router", self._read, "rows", lag=waiting)
            yield rows

    def _slices(self) -> Iterator[dict[str, Column]]:
        for table in self._plan.topology.demo(0):
            texts = {name: as_text(column) for name, column in table.items()}
            for rows in np.array_split(np.arange(len(next(iter(texts.values())))), _SLICES):
                if len(rows):
                    yield {name: text.take(rows) for name, text in texts.items()}

    def _on_reject(self, reject: Reject) -> None:
        self.dashboard.add_reject(reject.place, reject.reason, reject.text, time.time())

    def _solve(self, state: State) -> None:
        found = self._search.solve(state) if self._search else state.finalize()
        result = found.to_dict() | {"final": False}
        counted = result["events"] + result["skipped"] + result["rejected"]
        self._results += 1
        self.dashboard.add_point(result, time.time())
        self.dashboard.set_result(result, time.time())
        self.dashboard.set_flow("worker", counted, "rows", lag=self._read - counted)
        self.dashboard.set_flow("finalizer", self._results, "results")
        if self.dashboard.watched:
            self.dashboard.set_picture(state, found.answer)


def _raw_rows(columns: Mapping[str, Column], before: int, *, spoil: bool) -> RawRows:
    """With `spoil`, the first row is a bad one, so that the page has rejects to show."""
    count = len(next(iter(columns.values())))
    if spoil:
        columns = {**columns, "op": Text.of(["?", *["+"] * (count - 1)])}

    def locate(row: int) -> tuple[str, str]:
        return f"row {before + row + 1:,}", ",".join(cell(column, row) for column in columns.values())

    return RawRows(columns, count, Faults(), locate)
