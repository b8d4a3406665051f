"""The search box in `demo --live`, which has the last solution in place of a labels topic."""

from collections.abc import Sequence
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.result import Result, Solution
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.state import State
from cutstream.pipeline.web import search


class DemoSearch:
    def __init__(self) -> None:
        self._latest: tuple[Solution, State] | None = None

    def solve(self, state: State) -> Result:
        """Go on from the last solution, as a job does."""
        result = state.finalize(Solving(previous=self._latest[0].as_previous() if self._latest else None))
        assert isinstance(result.answer.solution, Solution)
        self._latest = result.answer.solution, State.from_bytes(state.to_bytes(), state.plan)
        return result

    async def lookup(self, names: Sequence[str]) -> dict[str, dict[str, Any] | None]:
        solution, _ = self._solved()
        return {name: (found := _members(name, solution)) and {"label": found["label"]} for name in names}

    async def cluster(self, name: str) -> dict[str, Any] | None:
        solution, state = self._solved()
        found = _members(name, solution)
        return found and found | {"pairs": search.pairs_in(found, solution.as_previous(), state)}

    def _solved(self) -> tuple[Solution, State]:
        if self._latest is None:
            raise UserError("there is no result yet")
        return self._latest


def _members(name: str, solution: Solution) -> dict[str, Any] | None:
    labels, text = solution.as_previous(), solution.vertex_names()
    return search.members_of(name, labels, lambda keys: text.take(labels.keys.searchsorted(keys)).to_list())
