"""One run of a flow on the embedded runtime, from its input to its results."""

import asyncio
import contextlib
import os
import threading
from collections.abc import AsyncGenerator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from cutstream._blocking import loop_aside, run_aside
from cutstream._findings import Findings
from cutstream._input import BadRow, Input
from cutstream._result import Result, result_of
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes, said_once
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.embedded.budgets import can_grow, execute_growing, holds_all
from cutstream.pipeline.embedded.replay import Reopened, Spooled
from cutstream.pipeline.embedded.runtime import Execution, Ready, execute
from cutstream.pipeline.events.kind import Decoded, Reject
from cutstream.pipeline.output.writing import check_outputs, write_bytes
from cutstream.pipeline.steps.chain import Steps
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.spec import one_of_many


@dataclass
class LocalRun:
    plan: Plan
    steps: Steps
    source: Input
    how: Execution
    solving: Solving
    budgeted: bool
    """Whether the user has set the memory."""
    labels: bool
    save: str | os.PathLike[str] | None
    _title: str = field(default="reading", init=False)
    _said: set[str] = field(default_factory=set)
    _late: int = field(default=0, init=False)

    async def results(self) -> AsyncGenerator[Result, None]:
        if self.how.windows and self.save is not None:
            raise one_of_many("--save")
        check_outputs([None if self.save is None else Path(self.save)], self.source.paths)
        whole = self.plan.topology.whole_input
        # A topology with no other way has no result at all unless it holds its input.
        grows = self._may_grow and whole is not None and (self.labels or whole.otherwise is None)
        rereads = self.plan.method.passes or grows or (self.labels and self.plan.topology.labeller)
        rows = self._replayable() if rereads and not self.how.windows else None

        def read(plan: Plan) -> Iterable[Decoded]:
            self._title = f"pass {plan.number}" if plan.method.passes else "reading"
            return self._read(loop) if rows is None else rows

        loop, how = asyncio.get_running_loop(), replace(self.how, on_late=self._on_late)
        states = (execute_growing if grows else execute)(self.plan, read, how, self.solving)
        try:
            with said_once(self._said):
                async with contextlib.aclosing(states):
                    async for ready in states:
                        if result := await asyncio.to_thread(self._solve, ready, rows):
                            yield result
        except BaseException:
            self.solving.cancelled.set()  # A thread cannot be cancelled, but the solver on it can be told.
            raise
        if self._late:
            notes.warning("late events, which are in no window: %s", f"{self._late:,}")

    @property
    def _may_grow(self) -> bool:
        """A saved state must merge with others, so its settings cannot depend on the machine."""
        return can_grow(self.plan) and not (self.budgeted or self.how.windows or self.save is not None)

    def _read(self, loop: asyncio.AbstractEventLoop) -> Iterator[Decoded]:
        events, source = with_windows(self.plan, self.how.windows).events, self.source.drawn_in(loop)
        return source.read(events, steps=self.steps, loop=loop, title=self._title)

    def _replayable(self) -> Iterable[Decoded]:
        """A user's function sees each row once, since it may be costly, or answer otherwise the next time."""
        if self.source.can_reopen and not self.steps.code:
            return Reopened(self._read_again)
        return Spooled(self._read(asyncio.get_running_loop()), self.plan.events)

    def _read_again(self) -> Iterator[Decoded]:
        """The run's own loop may have ended by now, or be blocked by the very call that wants the rows."""
        with loop_aside() as loop, said_once(set(self._said)):
            yield from self._read(loop)

    def _solve(self, ready: Ready, rows: Iterable[Decoded] | None) -> Result | None:
        whole = not (ready.fields or self.how.windows)
        if self.save is not None and not ready.interim:  # First, so that a solver's failure loses nothing.
            write_bytes(self.save, ready.state.to_bytes())
        if rows is None and self.source.can_reopen:
            rows = Reopened(self._read_again)
        try:
            result = result_of(
                ready.state,
                self.solving,
                rows if whole else None,
                self.source.options.own_keys,
                **ready.fields,
            )
        except UserError as error:
            if ready.fields.get("final", True) or not (ready.interim or self.how.windows):
                raise
            notes.warning("no result for now: %s", error)  # More input may put it right.
            return None
        if (
            whole
            and self._may_grow
            and ready.state.plan is self.plan
            and not self.labels
            and not holds_all(ready.state)
        ):
            return replace(result, _findings=self._growing_on_demand(result))
        return result

    def _growing_on_demand(self, first: Result) -> Findings:
        async def solve() -> Result:
            solving, how = (
                replace(self.solving, cancelled=threading.Event()),
                replace(self.how, interval=None),
            )
            (result,) = [
                found async for found in replace(self, labels=True, solving=solving, how=how).results()
            ]
            return result

        def solve_again() -> Findings:
            second = run_aside(solve())
            if (second.events, second.skipped) != (first.events, first.skipped):
                raise UserError("the input changed between its first read and a later one")
            notes.warning(
                "the input outgrew the default budget, so it was read again for the labels, which method %s "
                "found and which are worth %s; labels=True gives them with their own result",
                *(second.method, f"{second.estimate:,}"),
            )
            return second._findings

        findings = first._findings
        if self.source.can_reopen:
            return replace(findings, solve_again=solve_again)
        if isinstance(reason := findings.answer.solution, str):
            hint = f"labels=True would have kept the input to read it again, since {reason}"
            return replace(findings, answer=replace(findings.answer, solution=hint))
        return findings

    def _on_late(self, reject: Reject) -> None:
        if not self._late:
            notes.warning("%s", reject)
        self._late += 1
        if self.source.on_reject:
            self.source.on_reject(BadRow.of(reject, late=True))
