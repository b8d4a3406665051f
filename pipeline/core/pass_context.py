"""What the earlier passes of a multi-pass method hand to the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Array
from cutstream.pipeline.base.errors import UserError

Learnt = Mapping[str, Array]

STORED_AS = "#briefing"
"""Its name among the sketches of a stored state, which no operator's keyword can clash with."""

_NUMBER = "#pass"
_ENTRY_BYTES = 64  # an array's entry in a state's header, without its name


@dataclass(frozen=True, eq=False)
class PassContext:
    """It is stored inside each state of its pass, so an empty state is all that a worker needs to be sent."""

    number: int
    """Of the pass that it prepares, from 2."""
    learnt: Learnt

    @property
    def size(self) -> int:
        """The most that it adds to a stored state."""
        return sum(_ENTRY_BYTES + len(name.encode()) + array.nbytes for name, array in self.dump().items())

    def dump(self) -> dict[str, Array]:
        return {**self.learnt, _NUMBER: np.array(self.number, np.int64)}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> Self:
        learnt = dict(arrays)
        number = learnt.pop(_NUMBER, np.empty(0))
        if number.shape or number.dtype != np.int64 or number < 2:
            raise UserError("the state is damaged: it does not say which pass it belongs to")
        return cls(int(number), learnt)


def same_pass(ours: PassContext | None, theirs: PassContext | None) -> bool:
    if ours is None or theirs is None or ours is theirs:
        return ours is theirs
    left, right = ours.dump(), theirs.dump()
    return left.keys() == right.keys() and all(np.array_equal(left[name], right[name]) for name in left)
