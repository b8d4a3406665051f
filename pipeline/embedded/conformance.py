"""The laws that every sketch and every method must obey, as checks that raise AssertionError."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, Self, TypeVar

import numpy as np

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import parse_size
from cutstream.pipeline.core.pass_context import same_pass
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.sketch import Sketch, SketchFactory, SketchSpec
from cutstream.pipeline.core.state import State
from cutstream.pipeline.core.topology import Topology
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.readers.demo import demo_stream

_SCALAR_BYTES = 64
_MOST_PASSES = 100


class _Summary(Protocol):
    def update(self, batch: Batch) -> None: ...

    def merge(self, other: Self) -> None: ...


S = TypeVar("S", bound=_Summary)


def check_sketch(factory: SketchFactory, spec: SketchSpec, events: Batch) -> None:
    """Check a sketch on some insertions. Give it enough of them to fill its memory."""

    def contents(sketch: Sketch) -> object:
        dump = sketch.dump()
        size = sum(array.nbytes for array in dump.values())
        _require(size <= spec.memory + _SCALAR_BYTES, f"it takes {size} bytes of a budget of {spec.memory}")
        return {name: (array.dtype, array.shape, array.tobytes()) for name, array in dump.items()}

    def reopened(sketch: Sketch) -> Sketch:
        copy = factory(spec)
        copy.restore({name: array.copy() for name, array in sketch.dump().items()})
        return copy

    _check_laws(lambda: factory(spec), contents, reopened, events, linear=spec.deletes, ordered=False)


def check_topology(topology: Topology, memory: str = "1MiB") -> None:
    """Check every method on the start of the demo stream, under `--deletes` too where the method takes it."""
    for name, method in topology.methods.items():
        for deletes in (False, True)[: 1 + method.deletes]:
            size, options = parse_size(memory), {**topology.demo_options, **method.demo_options}
            plan = Plan(Settings(topology.name, name, size, deletes=deletes, options=options), topology)
            try:
                check_plan(plan, next(demo_stream(plan)).batch)
            except AssertionError as error:
                raise AssertionError(f"method {name}{' with --deletes' * deletes}: {error}") from error


def check_plan(plan: Plan, events: Batch) -> None:
    """Check a method's whole graph, through the stored format, on some insertions, in each of its passes."""
    following: Plan | None = plan
    while following:
        _require(following.number <= _MOST_PASSES, f"it asks for more than {_MOST_PASSES} passes")
        following = _check_pass(following, events)
    empty = State(plan)
    while following := empty.next_pass():
        _require(following.number <= _MOST_PASSES, "its passes over an empty input never end")
        empty = State(following)
    _check_result(empty)


def _check_pass(plan: Plan, events: Batch) -> Plan | None:
    def contents(state: State) -> object:
        size, budget = len(state.to_bytes()), plan.settings.memory
        _require(size <= budget, f"it takes {size} bytes of a budget of {budget}")
        return state.digest()

    def reopened(state: State) -> State:
        return State.from_bytes(state.to_bytes(), plan)

    linear, ordered = plan.settings.deletes, plan.method.ordered
    _check_laws(lambda: State(plan), contents, reopened, events, linear=linear, ordered=ordered)
    state = _fed(State(plan), [events])
    before = contents(state)
    if following := state.next_pass():
        _require(bool(plan.method.passes), "it asks for another pass, but does not declare `passes`")
        _require(contents(state) == before, "learning from it changes it")
        again = reopened(state).next_pass()
        _require(
            same_pass(following.pass_context, again.pass_context if again else None),
            "equal states teach other things",
        )
    else:
        _check_result(state)
    return following


def _check_result(state: State) -> None:
    stored, budget = state.to_bytes(), state.plan.settings.memory
    _require(len(stored) <= budget, f"it takes {len(stored)} bytes of a budget of {budget}")
    result = state.finalize()
    _require(state.to_bytes() == stored, "finalizing changes it")
    _require(result.answer.lower <= result.answer.upper, "its lower bound is above its upper bound")
    again = State.from_bytes(stored, state.plan).finalize()
    _require(again.to_dict() == result.to_dict(), "equal states give other results")


def _check_laws(
    empty: Callable[[], S],
    contents: Callable[[S], object],
    reopened: Callable[[S], S],
    events: Batch,
    *,
    linear: bool,
    ordered: bool,
) -> None:
    random = np.random.default_rng(0)
    untouched = {name: column.copy() for name, column in events.columns.items()}
    expected = contents(_fed(empty(), [events]))

    def same(summary: S, broken: str) -> None:
        _require(contents(summary) == expected, broken)

    same(_fed(empty(), _cut(events, random)), "it depends on the batch sizes")
    first, *rest = _cut(events, random)
    same(_fed(reopened(_fed(empty(), [first])), rest), "it does not go on as before once it is restored")
    same(_merged([empty(), _fed(empty(), [events]), reopened(empty())]), "merging an empty one changes it")
    if not ordered:
        shuffled = events.take(random.permutation(len(events)))
        same(_fed(empty(), _cut(shuffled, random)), "it depends on the order of the events")
        parts = [_fed(empty(), [part]) for part in _cut(shuffled, random)]
        before = list(map(contents, parts))
        same(_merged([empty(), *parts]), "merging parts differs from seeing the whole")
        tree = [_merged([empty(), *parts[:1:-1]]), _merged([empty(), *parts[:2]])]
        same(_merged(tree), "it depends on the order of merging")
        _require(list(map(contents, parts)) == before, "merging changes its argument")
    if linear:
        kept, gone = events.take(slice(len(events) // 3)), events.take(slice(len(events) // 3, None))
        deletions = gone.with_columns(op=-gone["op"], id=gone.ids + len(events))
        undone = _merged([_fed(empty(), [deletions]), _fed(empty(), [events])])
        _require(contents(undone) == contents(_fed(empty(), [kept])), "a deletion leaves a trace")
    for name, column in untouched.items():
        _require(np.array_equal(events[name], column), f"it writes to the batch's column {name}")


def _cut(events: Batch, random: np.random.Generator) -> list[Batch]:
    """Consecutive pieces of uneven sizes, the last of them a single event."""
    inner = np.sort(random.integers(0, len(events), 4)).tolist()
    edges = [0, *inner, len(events) - 1, len(events)]
    return [events.take(slice(start, end)) for start, end in itertools.pairwise(edges) if start < end]


def _fed(summary: S, batches: Iterable[Batch]) -> S:
    for batch in batches:
        summary.update(batch)
    return summary


def _merged(summaries: Sequence[S]) -> S:
    for other in summaries[1:]:
        summaries[0].merge(other)
    return summaries[0]


def _require(holds: bool, broken: str) -> None:
    if not holds:
        raise AssertionError(broken)
