"""What a run finds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.arrays import Array
    from pipeline.picture import Picture

CONFIDENCE = 0.95
"""The least probability with which bounds that are not certain hold."""


@dataclass(frozen=True)
class Solution:
    """A label for each vertex."""

    names: Callable[[], Sequence[str]]
    """The user's own names. They are made on demand, since most results are never written out."""
    labels: "Array"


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


@dataclass(frozen=True)
class RowCounts:
    """What became of the input rows. Each is counted exactly once."""

    events: int = 0
    skipped: int = 0
    rejected: int = 0

    def __add__(self, other: "RowCounts") -> "RowCounts":
        return RowCounts(
            self.events + other.events, self.skipped + other.skipped, self.rejected + other.rejected
        )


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
