"""The choices that give a state its meaning."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.sizes import format_size

DEFAULT_MEMORY = 16 << 20
MIN_MEMORY = 4 << 10
MAX_MEMORY = 64 << 30
DEFAULT_DECIMALS = 6
MAX_DECIMALS = 15

_TYPES = {
    "topology": str,
    "method": str,
    "memory": int,
    "seed": int,
    "deletes": bool,
    "decimals": int,
    "options": dict,
}


@dataclass(frozen=True)
class Settings:
    """Two states merge only if their settings are equal.

    What does not change the state, such as the partition count or a file's columns, is not in here.
    """

    topology: str
    method: str = "auto"
    memory: int = DEFAULT_MEMORY
    seed: int = 0
    deletes: bool = False
    decimals: int = DEFAULT_DECIMALS
    """Weights are held as whole multiples of 10^-decimals, so that their sums do not depend on order."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The topology's own options, as JSON values. Those left at their default are absent, so that a new
    option changes no stored state."""

    def __post_init__(self) -> None:
        if not MIN_MEMORY <= self.memory <= MAX_MEMORY:
            limits = f"{format_size(MIN_MEMORY)} and {format_size(MAX_MEMORY)}"
            raise UserError(f"--memory must be between {limits}, not {format_size(self.memory)}")
        if not -(1 << 63) <= self.seed < 1 << 63:
            raise UserError("--seed must fit in a signed 64-bit integer")
        if not 0 <= self.decimals <= MAX_DECIMALS:
            raise UserError(f"--decimals must be between 0 and {MAX_DECIMALS}")

    @property
    def unit(self) -> int:
        """The integer that stands for a weight of 1."""
        return 10**self.decimals

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: object) -> Self:
        """The inverse of `to_dict`, for data that was read from a file or a topic."""
        if not isinstance(stored, dict) or {name: type(value) for name, value in stored.items()} != _TYPES:
            raise UserError("the stored settings are malformed")
        return cls(**stored)

    def differences(self, other: Self) -> list[str]:
        """Describe each setting that differs, by the name of its flag."""
        ours, theirs = self._flags(), other._flags()
        return [
            f"{flag} ({_brief(ours.get(flag, 'unset'))} and {_brief(theirs.get(flag, 'unset'))})"
            for flag in ours | theirs
            if ours.get(flag) != theirs.get(flag)
        ]

    def _flags(self) -> dict[str, Any]:
        values = self.to_dict()
        values |= values.pop("options")
        topology = values.pop("topology")
        return {"topology": topology} | {"--" + name.replace("_", "-"): v for name, v in values.items()}


def _brief(value: object) -> object:
    return f"a list of {len(value):,}" if isinstance(value, list) else value
