"""A run without windows: a state for each partition, updated on threads."""

from collections.abc import Callable
from concurrent.futures import Executor, Future

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.kind import Decoded
from cutstream.pipeline.windows.series import Due


class Partitions:
    """To the runtime it is a `Series` with one window, which closes only when the input ends."""

    def __init__(self, plan: Plan, count: int, threads: Executor, check: Callable[[State], None]) -> None:
        """`check` sees a partition's state after each batch, and may raise to end the run."""
        self._plan, self._threads, self._check = plan, threads, check
        self._states = [State(plan) for _ in range(1 if plan.method.ordered else count)]
        self._busy: dict[int, Future[None]] = {}
        self._skipped = self._rejected = 0

    def take_in(self, decoded: Decoded) -> Due:
        """Returns once each partition has started on its part, so that none waits for the slowest."""
        self._skipped += len(decoded.skipped)
        self._rejected += len(decoded.rejects)
        for number, part in enumerate(self._plan.route(decoded.batch, len(self._states), once=True)):
            if number in self._busy:
                self._busy[number].result()
            self._busy[number] = self._threads.submit(self._update, self._states[number], part)
        yield from ()

    def after_silence(self, seconds: float) -> Due:
        """Nothing closes, but a partition's failure need not wait for more input."""
        self._settle()
        yield from ()

    def so_far(self) -> Due:
        self._settle()
        into = State(self._plan) if self._states[1:] else None
        yield State.merged(self._states, into=into), {"final": False}

    def finish(self, *, ended: bool) -> Due:
        self._settle()
        states = self._states
        yield State.merged(states.pop() for _ in range(len(states))), {} if ended else {"final": False}

    def _update(self, state: State, batch: Batch) -> None:
        state.update(batch)
        self._check(state)

    def _settle(self) -> None:
        while self._busy:
            self._busy.popitem()[1].result()
        self._states[0].count_unused(self._skipped, self._rejected)
        self._skipped = self._rejected = 0
