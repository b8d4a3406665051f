"""What a result holds beside its figures: labels, further tables and a picture, each made on demand."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.result import Answer, Solution
from cutstream.pipeline.output.labels import in_batches, vertex_labels
from cutstream.pipeline.readers.objects.own_keys import OwnKeys


@dataclass(frozen=True)
class Findings:
    answer: Answer
    title: str
    point_labels: Callable[[], Iterator[pa.RecordBatch]] | None = None
    """Reads the input again, for a topology whose solution is a rule."""
    solve_again: Callable[[], "Findings"] | None = None
    """Runs again with a larger budget, where the user set none and the input outgrew the default."""
    own_keys: OwnKeys = field(default_factory=OwnKeys)

    @cached_property
    def best(self) -> "Findings":
        return self.solve_again() if self.solve_again else self

    @property
    def solution(self) -> Solution:
        if isinstance(solution := self.best.answer.solution, str):
            raise UserError(solution)
        return solution

    def labels(self) -> Iterator[pa.RecordBatch]:
        return self.point_labels() if self.point_labels else vertex_labels(self.solution)

    def table(self, name: str) -> Iterator[pa.RecordBatch]:
        if name not in (tables := self.best.answer.tables):
            raise UserError(f"method {self.answer.method} of this topology gives no {name}")
        return in_batches(tables[name]())

    def __getstate__(self) -> dict[str, Any]:
        """Everything that is made on demand, made now, since it draws on sketches and on the input."""
        answer, points = self.best.answer, None
        solution = answer.solution
        if self.point_labels:
            with contextlib.suppress(UserError):  # Then the solution's place holds the reason.
                points = partial(iter, list(self.point_labels()))
        if isinstance(solution, Solution):
            names, columns = _Made(solution.vertex_names()), _Made(solution.columns())
            solution = replace(solution, names=names, columns=columns, memo=None)
        tables = {name: _Made(make()) for name, make in answer.tables.items()}
        picture = _Made(self.answer.picture()) if self.answer.picture else None
        plain = replace(self.answer, solution=solution, tables=tables, picture=picture)
        return {"answer": plain, "title": self.title, "point_labels": points, "own_keys": self.own_keys}


@dataclass(frozen=True)
class _Made:
    value: Any = field(repr=False)

    def __call__(self) -> Any:
        return self.value
