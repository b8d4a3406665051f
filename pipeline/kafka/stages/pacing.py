"""When a worker takes its next snapshots."""

import time

_SLOWEST_BYTES_A_SECOND = 10e6


class SnapshotPace:
    """However large the states, a worker with input to read has at least half of its time for that."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._due = self._rested = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def has_rested(self) -> bool:
        return time.monotonic() >= self._rested

    def published(self, began: float, size: int) -> None:
        now = time.monotonic()
        self._due = began + self._interval
        # Time that so many bytes cannot explain went to an outage or a freeze, and is no reason to wait.
        self._rested = max(self._rested, now + min(now - began, size / _SLOWEST_BYTES_A_SECOND))
