"""What `--window`, `--every` and `--grace` mean. Times and durations are in microseconds."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self, TypeVar

from cutstream.pipeline.base.errors import UserError, quoted

if TYPE_CHECKING:
    from cutstream.pipeline.base.arrays import Ints

Times = TypeVar("Times", int, "Ints")

SECOND = 10**6
MAX_PANES = 1_000
"""The most panes in one window, since each result merges them all."""

_UNITS = {"w": 604_800 * SECOND, "d": 86_400 * SECOND, "h": 3_600 * SECOND, "m": 60 * SECOND, "s": SECOND}
_UNITS["ms"] = _MILLISECOND = SECOND // 1000
_TERM = re.compile(r"(\d{1,15}(?:\.\d{1,9})?) ?(ms|w|d|h|min|m|s)")
_LONGEST = 365_000 * _UNITS["d"]


@dataclass(frozen=True)
class Windows:
    """A window starts at each multiple of `every`. Panes are the pieces that all windows are made of.

    This is no part of a state's settings: a window's state is that of a plain run over its events.
    """

    length: int
    every: int
    grace: int = 0

    def __post_init__(self) -> None:
        for flag, duration in (("--window", self.length), ("--every", self.every)):
            if not 0 < duration <= _LONGEST or duration % _MILLISECOND:
                raise UserError(f"{flag} must be whole milliseconds, from 1ms to {format_duration(_LONGEST)}")
        if not 0 <= self.grace <= _LONGEST:
            raise UserError(f"--grace must be between 0 and {format_duration(_LONGEST)}")
        if self.every > self.length:
            raise UserError("--every cannot be longer than --window, or events would fall between windows")
        if self.length // self.pane > MAX_PANES:
            raise UserError(
                f"each window would be merged from {self.length // self.pane:,} panes, and the limit is "
                f"{MAX_PANES:,}; choose an --every that divides --window into fewer"
            )

    @classmethod
    def of(cls, window: int | None, every: int | None, grace: int | None) -> Self | None:
        """From the three flags, each of which may be absent."""
        if window is not None:
            return cls(window, window if every is None else every, grace or 0)
        if every is not None or grace is not None:
            raise UserError(f"{'--grace' if every is None else '--every'} needs --window")
        return None

    @property
    def pane(self) -> int:
        return math.gcd(self.length, self.every)

    @property
    def open_panes(self) -> int:
        """How many panes may be taking events at once, if the events are no later than `grace` allows."""
        return -(-self.grace // self.pane) + 2

    @property
    def held_panes(self) -> int:
        """The open panes, and the closed ones that a window still needs."""
        return self.open_panes + self.length // self.pane - 1

    def pane_of(self, times: Times) -> Times:
        """A pane is known by its start."""
        return times // self.pane * self.pane

    def closed_by(self, clocks: Times) -> Times:
        """The time before which events are late, once the clock has come this far."""
        return self.pane_of(clocks - self.grace)

    def first_end_after(self, time: int) -> int:
        """The end of the first window that is not over by this time."""
        return ((time - self.length) // self.every + 1) * self.every + self.length

    def last_end_holding(self, time: int) -> int:
        return time // self.every * self.every + self.length

    def panes_before(self, end: int) -> range:
        """The panes of the window with this end."""
        return range(end - self.length, end, self.pane)

    def flags(self) -> dict[str, str]:
        durations = {"--window": self.length, "--every": self.every, "--grace": self.grace}
        return {flag: format_duration(duration) for flag, duration in durations.items()}

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def one_of_many(flag: str) -> UserError:
    return UserError(
        f"{flag} writes one result, and --window gives many; "
        "run on the rows of the window that you want, without --window"
    )


def parse_duration(text: str) -> int:
    """Read `90s`, `1.5h` or `1h30m`."""
    words = text.strip()
    if words != "0" and (not words or _TERM.sub("", words)):
        raise UserError(f"{quoted(text)} is not a duration; write it like 500ms, 30s, 5m, 1h, 7d or 2w")
    return round(sum(Fraction(n) * _UNITS[unit.replace("min", "m")] for n, unit in _TERM.findall(words)))


def format_duration(duration: int) -> str:
    for unit in ("d", "h", "m", "s"):
        if duration and duration % _UNITS[unit] == 0:
            return f"{duration // _UNITS[unit]}{unit}"
    return f"{duration / _MILLISECOND:.3f}".rstrip("0").rstrip(".") + ("ms" if duration else "")


def from_seconds(seconds: float) -> int:
    """A window's start or end, from a result."""
    return round(seconds * 1000) * _MILLISECOND


def format_time(time: int) -> str:
    """ISO 8601 in UTC, with a fraction of a second only where there is one."""
    import numpy as np  # Unlike datetime, it can write a window's end beyond the year 9999.

    return str(np.datetime64(time, "us")).rstrip("0").rstrip(".") + "Z"
