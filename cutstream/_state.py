"""A topology's sketches, used by hand."""

import itertools
import os
from dataclasses import astuple
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cutstream._arguments import Columns, OnReject, make_plan, plan_with, read, read_option
from cutstream._result import Result, result_of, sides_of
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import DEFAULT_DECIMALS, DEFAULT_MEMORY
from cutstream.pipeline.core import state
from cutstream.pipeline.embedded.passes import NO_MERGING
from cutstream.pipeline.events.labels import read_labels
from cutstream.pipeline.output.writing import write_bytes
from cutstream.pipeline.readers.states import read_state

_BATCHES_HELD = 16
_ONLY_RUN = "it cannot take it piece by piece; use cutstream.run"


class State:
    """Update it, merge it, ask it for a result, save it, load it, and go on updating.

    It takes the settings of `run`, and its files are those of `--save` and `cutstream merge`. Use each state
    from one thread at a time.
    """

    def __init__(
        self,
        topology: str,
        *,
        method: str = "auto",
        memory: int | str = DEFAULT_MEMORY,
        seed: int = 0,
        deletes: bool = False,
        decimals: int = DEFAULT_DECIMALS,
        **options: Any,
    ) -> None:
        self._state = state.State(make_plan(topology, method, memory, seed, deletes, decimals, **options))
        self._state.plan.require_one_pass(_ONLY_RUN)

    def update(self, data: Any, *, columns: Columns = None, on_reject: OnReject = None) -> Self:
        """Take in anything that `run` takes, but for async iterators. If it raises, nothing was taken in.

        Rows from memory are numbered on from those before, so the result is that of one run over them all.
        """
        self._state.plan.require_one_pass(_ONLY_RUN)
        rows = sum(astuple(self._state.rows))
        before = self._state
        batches = read(data, before.plan.events, columns, on_reject, first_id=rows)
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
        return self

    def result(self, *, time_limit: float | None = None) -> Result:
        """Solve for the events so far. After `time_limit` seconds, give the best that has been found."""
        return result_of(self._state, time_limit=time_limit)

    def score(self, labels: Any) -> Result:
        """The cost of a given clustering, with bounds on that cost. `labels` maps vertices to clusters."""
        plan = self._state.plan
        if plan.topology.score is None:
            raise UserError(f"a state of topology {plan.topology.name} cannot score labels")
        given = read_labels(labels, read_option)
        return result_of(
            self._state, plan.topology.score(plan.settings, self._state.sketches, given.keys, given.labels)
        )

    def assign(self, points: Any, *, columns: Columns = None) -> NDArray[np.int64]:
        """The side of each of some points, in order. They need not have been in the stream."""
        return sides_of(self._state, points, columns)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state, whole or not at all."""
        write_bytes(Path(path), self._state.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, predictions: Any = None) -> Self:
        """Open a saved state. One that was made with predictions needs them again in order to go on."""
        loaded = cls.__new__(cls)
        loaded._state = read_state(Path(path))
        if predictions is not None:
            plan = plan_with(loaded._state.plan.settings, {"predictions": predictions})
            loaded._state = state.State.from_bytes(loaded._state.to_bytes(), plan)
        return loaded

    def __repr__(self) -> str:
        settings = self._state.plan.settings
        return f"State({settings.topology!r}, method={settings.method!r}, events={self._state.rows.events})"
