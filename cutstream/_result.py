"""A result, for programs and notebooks."""

import functools
import itertools
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cutstream._arguments import Columns, read
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core import result, state
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.output.plots import plot_answer
from cutstream.pipeline.output.report import report

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,39}")


@dataclass(frozen=True, repr=False)
class Result:
    """The fields of `--json`, with the solution. Weights are absolute, not fractions."""

    topology: str
    method: str
    seed: int
    estimate: float
    lower: float
    upper: float
    confidence: float
    guarantee: str
    total: float
    events: int
    skipped: int
    rejected: int
    state_bytes: int
    state_digest: str
    details: Mapping[str, Any]
    _solution: result.Solution | Callable[[], Ints] | str = field(compare=False)
    _report: str = field(compare=False)
    _plot: Callable[[Path], None] = field(compare=False)

    @functools.cached_property
    def labels(self) -> Mapping[Any, int]:
        """Each vertex's side or cluster. Raises UserError, with the reason, if the method kept none.

        Points are numbered from 0, and are read a second time when this is first asked for.
        """
        if isinstance(self._solution, str):
            raise UserError(self._solution)
        if callable(self._solution):
            return _Labels({str(row): label for row, label in enumerate(self._solution().tolist())})
        return _Labels(dict(zip(self._solution.vertex_names(), self._solution.labels.tolist(), strict=True)))

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw what `--plot` draws, as a .png or .svg file."""
        self._plot(Path(path))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {name: value for name, value in vars(self).items() if name[0] != "_" and name != "labels"}

    def __str__(self) -> str:
        return self._report

    def __repr__(self) -> str:
        shown = ("topology", "method", "estimate", "lower", "upper", "confidence", "total", "events")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


def sides_of(source: state.State, points: Any, columns: Columns) -> Ints:
    """Apply a state's rule to points."""
    labeller = source.labeller()
    batches = (rows.batch for rows in read(points, source.plan.events, columns, dimension=labeller.dimension))
    sides = (labeller(points_of(batch).matrix(labeller.dimension)) for batch in batches if len(batch))
    return np.concatenate([np.empty(0, np.int64), *sides])


def result_of(
    source: state.State,
    answer: result.Answer | None = None,
    row_labels: Callable[[], Ints] | None = None,
    time_limit: float | None = None,
) -> Result:
    """Finalize a state, or wrap the score that was drawn from it."""
    found = source.finalize(Solving(time_limit)) if answer is None else source.result(answer)
    values = found.to_dict()
    text = report(values, source.plan.topology, scored=answer is not None)
    plot = functools.partial(plot_answer, found.answer, source.plan.topology)
    return Result(**values, _solution=row_labels or found.answer.solution, _report=text, _plot=plot)


class _Labels(Mapping[Any, int]):
    """A name is text, so `labels[7]` is `labels["7"]`. Whole numbers are listed as numbers."""

    def __init__(self, by_name: dict[str, int]) -> None:
        self._by_name = by_name

    def __getitem__(self, vertex: object) -> int:
        whole = isinstance(vertex, float) and vertex.is_integer()
        return self._by_name[str(int(vertex) if whole else vertex)]  # type: ignore[call-overload]

    def __iter__(self) -> Iterator[int | str]:
        return (int(name) if _INTEGER.fullmatch(name) else name for name in self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        shown = ", ".join(f"{vertex!r}: {self[vertex]}" for vertex in itertools.islice(self, 10))
        return "{" + shown + (f", … ({len(self):,} vertices)" if len(self) > 10 else "") + "}"
