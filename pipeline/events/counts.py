"""The tally of an input's rows."""

from dataclasses import dataclass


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
