"""How much of each source one partition has counted. This is where repeats are dropped."""

import re
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch

_FED_FILE = re.compile(r"[0-9a-f]{32}\.\d+")


class LostMessagesError(UserError):
    def __init__(self, name: str, start: int, end: int) -> None:
        super().__init__(
            f"Kafka has lost messages that it had confirmed, with positions {start:,} to {end - 1:,} "
            f"of {name}. To count afresh, delete the job and deploy it again."
        )


@dataclass
class SourceOffsets:
    """Everything before a position is counted, and nothing after it.

    Routers cut their input at different places each time, and two of them may be writing at once.
    But each sends its spans in order, from a place that every partition has reached. So a span can
    only start beyond the position if Kafka has lost a message. The same goes for the rows of `feed`,
    but another program may number its rows as it likes.
    """

    positions: dict[str, int] = field(default_factory=dict)
    """The next offset of each source partition."""
    feeds: dict[str, int] = field(default_factory=dict)
    """The next row of each feed."""
    lost: dict[str, int] = field(default_factory=dict)
    """How many offsets of each source partition were given up for lost."""
    gaps: dict[str, list[list[int]]] = field(default_factory=dict)
    """For a feed, the start and end of each range of rows that it has passed over, and may yet send."""

    def admit(self, routed: RoutedBatch) -> list[RoutedBatch]:
        """Enter a batch, and return the parts of it that are new."""
        span, carrier = routed.span, routed.carrier
        if carrier is None:
            fresh = self._advance(span)
        elif carrier.end >= self.positions.get(carrier.name, 0):
            self._advance(carrier)
            fresh = self._enter_rows(span, after_loss=carrier.name in self.lost)
        else:
            return []
        if routed.lost and fresh:
            self.lost[span.name] = self.lost.get(span.name, 0) + sum(end - start for start, end in fresh)
        return [routed if rows == span[1:] else routed.between(*rows) for rows in fresh]

    def to_dict(self) -> dict[str, Any]:
        return {name: table for name, table in asdict(self).items() if table or name != "gaps"}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        positions, feeds, lost = (dict(fields[name]) for name in ("positions", "feeds", "lost"))
        return cls(positions, feeds, lost, dict(fields.get("gaps", {})))

    def _advance(self, span: OffsetRange) -> list[tuple[int, int]]:
        position = self.positions.get(span.name, 0)
        if span.end <= position:
            return []
        if span.start > position:
            raise LostMessagesError(span.name, position, span.start)
        self.positions[span.name] = span.end
        return [(position, span.end)]

    def _enter_rows(self, span: OffsetRange, *, after_loss: bool) -> list[tuple[int, int]]:
        name, start, end = span
        position = self.feeds.get(name, 0)
        if start > position and _FED_FILE.fullmatch(name) and not after_loss:
            raise LostMessagesError(name, position, start)
        unseen = self.gaps.pop(name, [])
        if end > position:
            unseen = [*unseen, [position, end]]
            self.feeds[name] = end
        around = (part for low, high in unseen for part in ([low, min(high, start)], [max(low, end), high]))
        if gaps := [[low, high] for low, high in around if low < high]:
            self.gaps[name] = gaps
        inside = ((max(low, start), min(high, end)) for low, high in unseen)
        return [(low, high) for low, high in inside if low < high]
