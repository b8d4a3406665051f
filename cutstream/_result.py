"""A result, for programs and notebooks."""

import dataclasses
import functools
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from cutstream._findings import Findings
from cutstream.pipeline.core import state
from cutstream.pipeline.core.result import Answer
from cutstream.pipeline.core.result import Result as Found
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.topology import Topology
from cutstream.pipeline.events.kind import Decoded
from cutstream.pipeline.output.labels import point_labels
from cutstream.pipeline.output.plots import plot_answer, title_of
from cutstream.pipeline.output.report import report
from cutstream.pipeline.output.tables import write_table
from cutstream.pipeline.readers.objects.own_keys import OwnKeys

_ONLY_FIGURES = "a job has published only its figures; `await job.solve()` gives the labels too"


@dataclass(frozen=True, repr=False)
class Result:
    """The fields of `--json`, with the solution. Printing it gives the command line's report.

    The optimum lies from `lower` to `upper` with probability `confidence`, where 1 means proved. Weights are
    absolute, not fractions. It can be pickled, with its labels and its picture.

    >>> result = cutstream.run("dicut", [("ann", "shop", 30), ("shop", "bob", 2)])
    >>> result.estimate, result.upper, result.labels["ann"]
    (30, 30, 1)
    """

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
    _extra: Mapping[str, Any]
    _findings: Findings = field(compare=False)
    _report: str = field(compare=False)

    @property
    def final(self) -> bool:
        """False for an interim result, which more input may change."""
        return self._extra.get("final", True)

    @property
    def window_start(self) -> float | None:
        """The window's start in Unix seconds, or None without windows."""
        return self._extra.get("window_start")

    @property
    def window_end(self) -> float | None:
        """The window's end in Unix seconds, which it does not include, or None without windows."""
        return self._extra.get("window_end")

    @property
    def late(self) -> int:
        """How many of the `rejected` rows came after their window had closed."""
        return self._extra.get("late", 0)

    @functools.cached_property
    def labels(self) -> Mapping[Any, int]:
        """Each vertex's side or cluster, under your own keys. Raises UserError, with the reason, if none.

        Points are numbered from 0, and are read a second time when this is first asked for. So is an input
        that outgrew the default budget, if you set none: see `labels` of `Flow.results`.
        """
        table = self.to_table()
        names = table["vertex"].cast(pa.string()).to_pylist()
        return _Labels(names, table["label"].to_pylist(), self._findings.best.own_keys)

    def to_table(self) -> pa.Table:
        """The labels as an Arrow table, with the columns of `--out`. `.to_pandas()` makes a frame of it."""
        return pa.Table.from_batches(self._findings.labels())

    def review(self) -> pa.Table:
        """For `entities`: the pairs that are most worth a person's look, as `--review` lists them."""
        return pa.Table.from_batches(self._findings.table("review"))

    def write_labels(self, path: str | os.PathLike[str]) -> None:
        """Write what `--out` writes: CSV, or Parquet if the name ends in .parquet."""
        write_table(self._findings.labels(), Path(path))

    def write_review(self, path: str | os.PathLike[str]) -> None:
        """Write what `--review` writes, in the same way."""
        write_table(self._findings.table("review"), Path(path))

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw what `--plot` draws, as a .png or .svg file."""
        plot_answer(self._findings.answer, self._findings.title, Path(path))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {name: getattr(self, name) for name in _FIELDS} | dict(self._extra)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "labels"}

    def __str__(self) -> str:
        return self._report

    def __repr__(self) -> str:
        shown = ("topology", "method", "estimate", "lower", "upper", "confidence", "total", "events")
        values = {name: getattr(self, name) for name in shown}
        values |= {name: self._extra[name] for name in ("window_start", "final") if name in self._extra}
        return f"Result({', '.join(f'{name}={value!r}' for name, value in values.items())})"


_FIELDS = [field.name for field in dataclasses.fields(Result) if not field.name.startswith("_")]


def result_of(
    source: state.State,
    solving: Solving,
    again: Iterable[Decoded] | None = None,
    own_keys: OwnKeys | None = None,
    **extra: Any,
) -> Result:
    """Solve a state. `again` is its input, if it can be read again, to label points or name vertices."""
    found, topology = source.finalize(solving), source.plan.topology
    findings = Findings(found.answer, title_of(topology), own_keys=own_keys or OwnKeys())
    if again is not None and topology.labeller:
        rule = functools.cache(lambda: source.labeller() if source.rows.events else None)
        findings = replace(findings, point_labels=lambda: point_labels(rule(), again))
    elif again is not None and not isinstance(solution := found.answer.solution, str):
        named = solution.named_from(lambda: (decoded.batch for decoded in again))
        findings = replace(findings, answer=replace(found.answer, solution=named))
    return _result(found.to_dict() | extra, topology, findings)


def score_of(found: Found, topology: Topology) -> Result:
    """For an answer about a given solution."""
    return _result(found.to_dict(), topology, Findings(found.answer, title_of(topology)), scored=True)


def result_from(fields: Mapping[str, Any], topology: Topology) -> Result:
    """From the JSON object that a job has published."""
    figures = ("method", "estimate", "lower", "upper", "confidence", "guarantee", "total", "details")
    answer = Answer(**{name: fields[name] for name in figures}, solution=_ONLY_FIGURES)
    return _result(fields, topology, Findings(answer, title_of(topology)))


def _result(
    fields: Mapping[str, Any], topology: Topology, findings: Findings, scored: bool = False
) -> Result:
    extra = {name: value for name, value in fields.items() if name not in _FIELDS}
    text = report(fields, topology, scored=scored)
    return Result(**{name: fields[name] for name in _FIELDS}, _extra=extra, _findings=findings, _report=text)


class _Labels(Mapping[Any, int]):
    """A name is text, so `labels[7]` is `labels["7"]`. It lists vertices as the caller gave them."""

    def __init__(self, names: list[str], labels: list[int], own_keys: OwnKeys) -> None:
        self._by_name = dict(zip(names, labels, strict=True))
        self._own_keys = own_keys

    def __getitem__(self, vertex: object) -> int:
        whole = isinstance(vertex, float) and vertex.is_integer()
        label = self._by_name.get(str(int(vertex) if whole else vertex))  # type: ignore[call-overload]
        return self._keys[vertex] if label is None else label

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    @functools.cached_property
    def _keys(self) -> dict[Any, int]:
        return {key: label for name, label in self._by_name.items() for key in self._own_keys.keys_of(name)}

    def __repr__(self) -> str:
        shown = ", ".join(f"{vertex!r}: {self[vertex]}" for vertex in itertools.islice(self, 10))
        return "{" + shown + (f", … ({len(self):,} vertices)" if len(self) > 10 else "") + "}"
