"""What a run finds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.bounds import check_figures
from cutstream.pipeline.events.counts import RowCounts

if TYPE_CHECKING:
    from cutstream.pipeline.base.arrays import Array, Ints
    from cutstream.pipeline.core.picture import Picture
    from cutstream.pipeline.events.batch import Batch
    from cutstream.pipeline.events.columns import Column
    from cutstream.pipeline.events.labels import Labels
    from cutstream.pipeline.events.text import Text


@dataclass(frozen=True)
class Solution:
    """A label for each vertex."""

    names: Callable[[], "Sequence[str] | Text"] | None
    """The user's own names. They are made on demand, since most results are never written out.

    None where the state holds only `keys`. The runtime then finds the names in one more read of the input.
    """
    labels: "Array"
    keys: "Ints | None" = None
    """Each vertex's key, in ascending order. A job's live labels need them."""
    columns: Callable[[], Mapping[str, "Column"]] = dict
    """Whatever else is known of each vertex, by the title that it gets in `--out`."""
    next_label: int | None = None
    """Labels below this have been used, even if no vertex has them. `--out` then records it."""
    memo: object = None
    """What the solver leaves for its next solve in the same process. It is never stored."""

    def as_previous(self) -> "Labels":
        """For the next solve to start from."""
        from cutstream.pipeline.events.labels import Labels

        if self.keys is None:
            raise UserError("this topology's solutions cannot serve as --previous")
        return Labels(self.keys, self.labels, self.next_label, self.memo)

    def named_from(self, batches: Callable[[], Iterable["Batch"]]) -> "Solution":
        """With a way to find the names, if the state has none: `batches` reads the input again."""
        from cutstream.pipeline.events.names import find_names

        if self.names or (keys := self.keys) is None:
            return self
        return replace(self, names=lambda: find_names(keys, batches()))

    def vertex_names(self) -> "Text":
        """Without the input, a state that holds no names can name only numbers."""
        from cutstream.pipeline.events.text import Text

        find = self.named_from(_no_input).names
        assert find is not None
        return names if isinstance(names := find(), Text) else Text.of(names)


def _no_input() -> Iterator["Batch"]:
    yield from ()
    raise UserError(
        "this state does not hold the vertices' names; give --out to the run that reads the input"
    )


@dataclass(frozen=True)
class Answer:
    """What a finalizer concludes from merged sketches. Weights are absolute, in the user's own units."""

    method: str
    estimate: float
    lower: float
    upper: float
    confidence: float
    guarantee: str
    total: float
    details: Mapping[str, Any] = field(default_factory=dict)
    """The method's own figures, as plain JSON values."""
    solution: Solution | str = "this method estimates the value and keeps no solution"
    """The solution, or the reason why there is none."""
    picture: Callable[[], "Picture"] | None = field(default=None, compare=False)
    """Called only for a plot or the dashboard, perhaps after the sketches have changed."""
    tables: Mapping[str, Callable[[], Mapping[str, "Column"]]] = field(default_factory=dict, compare=False)
    """Further outputs by name, such as `review`, each made on demand as titled columns."""

    def __post_init__(self) -> None:
        figures = {"estimate": self.estimate, "lower": self.lower, "upper": self.upper, "total": self.total}
        check_figures(self.confidence, **figures)


@dataclass(frozen=True)
class Result:
    """An answer, with the account of the run that led to it."""

    topology: str
    seed: int
    answer: Answer
    rows: RowCounts
    state_bytes: int
    state_digest: str

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        answer = self.answer
        return {
            "topology": self.topology,
            "method": answer.method,
            "seed": self.seed,
            "estimate": plain_number(answer.estimate),
            "lower": plain_number(answer.lower),
            "upper": plain_number(answer.upper),
            "confidence": plain_number(answer.confidence),
            "guarantee": answer.guarantee,
            "total": plain_number(answer.total),
            "events": self.rows.events,
            "skipped": self.rows.skipped,
            "rejected": self.rows.rejected,
            "state_bytes": self.state_bytes,
            "state_digest": self.state_digest,
            "details": dict(answer.details),
        }


def plain_number(value: float) -> int | float:
    """A Python number for JSON, without a fraction where it has none."""
    value = float(value)
    return int(value) if value.is_integer() and abs(value) < 2**63 else value
