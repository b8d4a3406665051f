"""The sketches of one partition, or of several once they are merged."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.graph import Loop
from cutstream.pipeline.core.pass_context import STORED_AS, PassContext, same_pass
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.result import Answer, Result
from cutstream.pipeline.core.sketch import Sketch
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.topology import Labeller
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.counts import RowCounts
from cutstream.pipeline.events.kind import Decoded
from cutstream.pipeline.formats.state import StoredState


class State:
    """One sketch for each stateful operator of a plan, and a count of rows. Not safe across threads."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.rows = RowCounts()
        self.sketches: dict[str, Sketch] = {
            name: node.start(name, plan.specs[name]) for name, node in plan.graph.stateful.items()
        }

    @property
    def uses_names(self) -> bool:
        """Whether further events must come with their vertices' text names."""
        ask = self.plan.method.uses_names
        return not (ask and self.plan.may_drop_names) or ask(self.sketches)

    def update(self, batch: Batch) -> None:
        """Run events through the graph's operators."""
        if not len(batch):
            return
        delivered = self.plan.graph.deliver(batch, self.plan.settings)
        for name, events in delivered.items():
            self.sketches[name].update(events)
        # What one pass drops, another may use.
        used = len(batch) if self.plan.method.passes else _rows_used(batch, list(delivered.values()))
        self.rows += RowCounts(events=used, skipped=len(batch) - used)

    def take_in(self, decoded: Decoded) -> None:
        """`update`, and account for the rows that did not become events."""
        self.update(decoded.batch)
        self.count_unused(len(decoded.skipped), len(decoded.rejects))

    def count_unused(self, skipped: int = 0, rejected: int = 0) -> None:
        """Account for input rows that did not become events."""
        self.rows += RowCounts(skipped=skipped, rejected=rejected)

    def merge(self, other: Self) -> None:
        """Take in all that `other` has seen, and leave `other` as it was."""
        settings = self.plan.settings
        if differences := settings.differences(other.plan.settings):
            raise UserError(f"the states' settings differ: {', '.join(differences)}")
        if not same_pass(self.plan.pass_context, other.plan.pass_context):
            raise UserError("the states belong to different passes, or to passes over different inputs")
        if self.plan.method.ordered and self.rows.events and other.rows.events:
            raise UserError(f"method {settings.method} needs one ordered stream, so its states cannot merge")
        for name, sketch in self.sketches.items():
            sketch.merge(other.sketches[name])
        self.rows += other.rows

    @classmethod
    def merged(cls, states: Iterable[Self], *, into: Self | None = None) -> Self:
        """Merge states, one at a time. Without `into`, the first takes in the others."""
        states = iter(states)
        merged = into or next(states)
        for state in states:
            merged.merge(state)
        return merged

    def finalize(self, solving: Solving | None = None) -> Result:
        """Solve. The state stays as it was, and can take more."""
        solve = partial(self.plan.graph.sink.answer, self.plan.settings, self.sketches)
        return self.result((solving or Solving()).answer(solve))

    def next_pass(self, solving: Solving | None = None) -> Plan | None:
        """Once all the input is in: the plan for another pass over it, if the method asks for one."""
        sink = self.plan.graph.sink
        if not isinstance(sink, Loop):
            return None
        learnt = (solving or Solving()).without_limit(partial(sink.learn, self.plan.settings, self.sketches))
        return self.plan.for_pass(PassContext(self.plan.number + 1, learnt))

    def labeller(self) -> Labeller:
        """Solve, and return the solution as a function from points to labels."""
        topology = self.plan.topology
        if topology.labeller is None:
            raise UserError(f"a state of topology {topology.name} cannot label points")
        return topology.labeller(self.plan.settings, self.sketches)

    def result(self, answer: Answer) -> Result:
        """An answer that was drawn from this state, with the state's own account."""
        settings, stored = self.plan.settings, self._stored()
        if self.plan.method.passes:
            answer = replace(answer, details={**answer.details, "passes": self.plan.number})
        return Result(settings.topology, settings.seed, answer, self.rows, stored.size(), stored.digest())

    def digest(self) -> str:
        """A hash of the settings and the sketches. Row counts are left out: a deletion leaves no trace."""
        return self._stored().digest()

    def to_bytes(self) -> bytes:
        return self._stored().to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes, plan: Plan | None = None) -> Self:
        """Open a stored state, which must have the settings of `plan` if one is given."""
        return cls.from_stored(StoredState.from_bytes(data), plan)

    @classmethod
    def from_stored(cls, stored: StoredState, plan: Plan | None = None) -> Self:
        if plan and (differences := plan.settings.differences(stored.settings)):
            raise UserError(f"the states' settings differ: {', '.join(differences)}")
        state = cls(_for_its_pass(plan or Plan(stored.settings), stored))
        state.rows = stored.rows
        if _layout(stored.arrays) != _layout(state._stored().arrays):
            raise UserError("the state is damaged: its sketches are not those of its method")
        for name, sketch in state.sketches.items():
            try:
                sketch.restore(stored.arrays[name])
            except ValueError as error:
                raise UserError(f"the state is damaged: sketch {name}: {error}") from error
        return state

    def _stored(self) -> StoredState:
        arrays = {name: sketch.dump() for name, sketch in self.sketches.items()}
        if self.plan.pass_context:
            arrays[STORED_AS] = self.plan.pass_context.dump()
        return StoredState(self.plan.settings, self.rows, arrays)


def _rows_used(batch: Batch, delivered: list[Batch]) -> int:
    """A row that the transforms let through to no sketch is skipped."""
    most = max(map(len, delivered), default=0)
    if 0 < most < len(batch):
        most = max(most, len(np.unique(np.concatenate([events.ids for events in delivered]))))
    return min(most, len(batch))


def _for_its_pass(plan: Plan, stored: StoredState) -> Plan:
    if STORED_AS not in stored.arrays or not plan.method.passes:
        return plan
    try:
        return plan.for_pass(PassContext.restore(stored.arrays[STORED_AS]))
    except (KeyError, TypeError, ValueError) as error:
        raise UserError("the state is damaged: what its earlier passes learnt is malformed") from error


def _layout(arrays: Mapping[str, Mapping[str, Array]]) -> set[tuple[str, str, str, int]]:
    return {
        (sketch, name, array.dtype.name, array.ndim)
        for sketch, dump in arrays.items()
        for name, array in dump.items()
    }
