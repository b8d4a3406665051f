"""A topology's sketches, used by hand."""

import itertools
from collections.abc import Iterator
from dataclasses import astuple
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from cutstream._arguments import make_plan, plan_with, previous_labels
from cutstream._input import Columns, Input, OnReject, paths_in, read_option
from cutstream._result import Result, result_of, score_of
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import DEFAULT_DECIMALS
from cutstream.pipeline.core import state
from cutstream.pipeline.core.plan import NO_MERGING
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.topology import Topology
from cutstream.pipeline.events.labels import read_labels
from cutstream.pipeline.formats.state import StoredState
from cutstream.pipeline.output.labels import point_labels
from cutstream.pipeline.output.writing import Destination, write_bytes
from cutstream.pipeline.readers.objects.own_keys import OwnKeys
from cutstream.pipeline.readers.states import read_stored

_BATCHES_HELD = 16
_ONLY_RUN = "it cannot take it piece by piece; use cutstream.run"


class State:
    """Update it, merge it, ask it for a result, save it, load it, and go on updating.

    It takes the settings of `run`, and its files are those of `--save` and `cutstream merge`. Use each state
    from one thread at a time.

    >>> monday = cutstream.State("dicut", memory="1MiB").update([("ann", "shop", 30)])
    >>> tuesday = cutstream.State("dicut", memory="1MiB").update([("bob", "shop", 12)])
    >>> monday.merge(tuesday).result().estimate
    42
    """

    def __init__(
        self,
        topology: str | Topology,
        *,
        method: str = "auto",
        memory: int | str | None = None,
        seed: int = 0,
        deletes: bool = False,
        decimals: int = DEFAULT_DECIMALS,
        **options: Any,
    ) -> None:
        self._state = state.State(make_plan(topology, method, memory, seed, deletes, decimals, **options))
        self._state.plan.require_one_pass(_ONLY_RUN)
        self._own_keys: OwnKeys | None = OwnKeys()
        """None once it holds vertices from elsewhere, whose names are then listed as those of a file are."""

    def update(
        self, data: Any, *, columns: Columns = None, on_reject: OnReject = None, **reading: Any
    ) -> Self:
        """Take in anything that `run` takes, but for async iterators. If it raises, nothing was taken in.

        Rows from memory are numbered on from those before, so the result is that of one run over them all.
        `reading` is `format`, `encoding` and `decimal_comma`, for files.
        """
        self._state.plan.require_one_pass(_ONLY_RUN)
        rows = sum(astuple(self._state.rows))
        before = self._state
        source = Input.of(data, columns, on_reject, **reading, own_keys=self._own_keys)
        batches = source.read(before.plan.events, first_id=rows)
        held = list(itertools.islice(batches, _BATCHES_HELD))
        # A short input is checked whole before any of it counts. A long one goes into a copy.
        after = (
            before if len(held) < _BATCHES_HELD else state.State.from_bytes(before.to_bytes(), before.plan)
        )
        for decoded in itertools.chain(held, batches):
            after.take_in(decoded)
        self._state = after
        return self

    def merge(self, other: "State") -> Self:
        """Take in all that another state with the same settings has seen. That one stays as it is."""
        self._state.plan.require_one_pass(NO_MERGING)
        theirs = other._state
        self._state.merge(state.State.from_bytes(theirs.to_bytes(), theirs.plan) if other is self else theirs)
        self._own_keys = self._own_keys if other is self else None
        return self

    def result(self, *, time_limit: float | None = None, workers: int = 1, previous: Any = None) -> Result:
        """Solve for the events so far. The keywords are those of `Flow.results`."""
        solving = Solving(time_limit, workers, previous_labels(previous))
        return result_of(self._state, solving, own_keys=self._own_keys)

    def score(self, labels: Any) -> Result:
        """The cost of a given clustering, with bounds on that cost. `labels` maps vertices to clusters."""
        plan = self._state.plan
        if plan.topology.score is None:
            raise UserError(f"a state of topology {plan.topology.name} cannot score labels")
        given = read_labels(labels, read_option)
        if not len(given.keys) and (paths := paths_in(labels)):
            raise UserError(f"{paths[0]}: there are no labels in it")
        answer = plan.topology.score(plan.settings, self._state.sketches, given.keys, given.labels)
        return score_of(self._state.result(answer), plan.topology)

    def assign(self, points: Any, *, columns: Columns = None) -> NDArray[np.int64]:
        """The side of each of some points, in order. They need not have been in the stream."""
        return np.concatenate(
            [batch["label"].to_numpy() for batch in self.assign_rows(points, columns=columns)]
        )

    def assign_rows(
        self, points: Any, *, columns: Columns = None, on_reject: OnReject = None, **reading: Any
    ) -> Iterator[pa.RecordBatch]:
        """`assign` for an input of any length, as batches of `vertex`, which counts its rows, and `label`."""
        labeller = self._state.labeller()
        source = Input.of(points, columns, on_reject, **reading)
        return point_labels(labeller, source.read(self._state.plan.events, dimension=labeller.dimension))

    def save(self, path: Destination) -> None:
        """Write the state to a path, whole or not at all, or to a binary file object."""
        write_bytes(path, self._state.to_bytes())

    @classmethod
    def load(cls, path: Destination, *, topology: Topology | None = None, **attachments: Any) -> Self:
        """Open a saved state, from a path or a binary file object.

        One that was made with `predictions` needs them again in order to go on, and one of a topology that is
        not installed needs `topology`.
        """

        def parse(data: bytes) -> state.State:
            stored = StoredState.from_bytes(data)
            return state.State.from_stored(stored, plan_with(stored.settings, attachments, topology))

        return cls._of(read_stored(path, parse))

    @classmethod
    def _of(cls, inner: state.State) -> Self:
        wrapped = cls.__new__(cls)
        wrapped._state, wrapped._own_keys = inner, None
        return wrapped

    def __repr__(self) -> str:
        settings = self._state.plan.settings
        return f"State({settings.topology!r}, method={settings.method!r}, events={self._state.rows.events})"
