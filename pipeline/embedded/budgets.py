"""The budget for a real solution, where the user has set none: the default, or else half of the machine."""

import contextlib
from collections.abc import AsyncGenerator, Callable, Iterable
from dataclasses import replace

from cutstream.pipeline.base.machine import usable_memory
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import DEFAULT_MEMORY, MAX_MEMORY
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.runtime import Execution, Ready, execute
from cutstream.pipeline.events.kind import Decoded

_PASS_FOOTPRINT = 4
"""The process's memory for each byte of a state of sums: its tables, and the next pass's context."""


class _OutgrownError(Exception):
    pass


def can_grow(plan: Plan) -> bool:
    whole = plan.topology.whole_input
    return whole is not None and plan.settings.method in ("auto", whole.method, whole.otherwise)


def holds_all(state: State) -> bool:
    """Whether a state that can grow has no need to."""
    whole = state.plan.topology.whole_input
    return whole is None or state.plan.settings.method == whole.otherwise or whole.is_held(state.sketches)


async def execute_growing(
    plan: Plan, read: Callable[[Plan], Iterable[Decoded]], how: Execution, solving: Solving
) -> AsyncGenerator[Ready, None]:
    """`execute`, which starts again with the next of `_attempts` as soon as the input outgrows one."""
    attempts = _attempts(plan)
    for attempt in attempts:
        last = attempt is attempts[-1]
        # Deletions may yet make room. One partition has all of the machine's share to itself.
        check = how.check if last or plan.settings.deletes else _require_all
        now = replace(how, check=check, partitions=how.partitions if attempt is plan else 1)
        with contextlib.suppress(_OutgrownError):
            async with contextlib.aclosing(execute(attempt, read, now, solving)) as states:
                async for ready in states:
                    if not ready.interim:
                        if not last:
                            _require_all(ready.state)
                        if attempt is not plan and plan.settings.method == "auto":
                            _announce(ready.state)
                    yield ready
            return
        ready = None  # type: ignore[assignment]  # The next attempt needs the room.


def _attempts(plan: Plan) -> list[Plan]:
    whole, settings = plan.topology.whole_input, plan.settings
    assert whole is not None

    def with_half(method: str) -> Plan:
        footprint = _PASS_FOOTPRINT if method == whole.otherwise else whole.footprint
        mebibytes = max(int(usable_memory() / 2 / footprint) >> 20, 1)
        return plan.with_settings(method=method, memory=min(mebibytes << 20, MAX_MEMORY))

    if settings.method != "auto":
        return [max(plan, with_half(settings.method), key=lambda attempt: attempt.settings.memory)]
    methods = [name for name in (whole.method, whole.otherwise) if name]
    later = [
        with_half(name) for name in methods if plan.topology.methods[name].deletes or not settings.deletes
    ]
    if later and settings.memory > max(DEFAULT_MEMORY, later[0].settings.memory):
        return later  # The topology's default is more than this machine has.
    return [plan, *later]


def _require_all(state: State) -> None:
    if not holds_all(state):
        raise _OutgrownError


def _announce(state: State) -> None:
    settings, half = state.plan.settings, format_size(usable_memory() / 2)
    flags = f"--method {settings.method} --memory {settings.memory >> 20}MiB"
    if state.plan.method.passes:
        reason = f"it would take over {half}, half of what this process may use"
        notes.info("the input was read %d times, since holding %s (%s)", state.plan.number, reason, flags)
    elif holds_all(state):
        notes.info("the input is beyond the default budget, but is held whole within %s (%s)", half, flags)
