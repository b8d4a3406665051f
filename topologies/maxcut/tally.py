"""The paper's Algorithm 1: one counter for the predicted cut, and a few that qualify it."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cutstream.operators.sketches.count_min import CountMin
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec, same_shape
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt

_PULL_BYTES = 8 << 10  # A thousand cells give a variance to within 5%.


class Tally:
    """The weight of the predicted cut, and how much it would vary with other predictions as good."""

    def __init__(self, spec: SketchSpec) -> None:
        self._sums = np.zeros(5, np.int64)
        self.pulls = CountMin(min(spec.memory, _PULL_BYTES), salt(spec.seed, "maxcut pulls"), depth=1)
        """For each vertex, Σ weight · the other end's prediction."""

    @property
    def cut(self) -> int:
        """The paper's X."""
        return int(self._sums[0])

    @property
    def predicted(self) -> int:
        """The absolute weight of the edges with a prediction at both ends."""
        return int(self._sums[1])

    @property
    def satisfied(self) -> int:
        """The part of `predicted` that the predictions satisfy."""
        return int(self._sums[2])

    @property
    def overruled(self) -> int:
        """The absolute weight of the events whose own prediction the predictor contradicts."""
        return int(self._sums[3])

    @property
    def carried(self) -> int:
        """The absolute weight of the events with a prediction that a predictor was asked for and lacked."""
        return int(self._sums[4])

    def update(self, batch: Batch) -> None:
        columns = (batch[name] for name in ("w", "op", "yu", "yv", "su", "sv", "overruled", "carried"))
        on_u, on_v = _count(self._sums, *columns)
        self.pulls.add(batch["u"], on_u)
        self.pulls.add(batch["v"], on_v)

    def merge(self, other: Self) -> None:
        self._sums += other._sums
        self.pulls.merge(other.pulls)

    def dump(self) -> Mapping[str, Array]:
        """The fifth sum is left out where it is 0, which is how states that lack it are read."""
        return {"sums": self._sums[: 5 if self.carried else 4], **self.pulls.dump()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        sums = arrays["sums"]
        self._sums = same_shape(np.append(sums, 0) if len(sums) == 4 else sums, self._sums)
        self.pulls.restore(arrays)


@kernel
def _count(
    sums: Ints,
    w: Ints,
    op: Array,
    yu: Array,
    yv: Array,
    su: Array,
    sv: Array,
    overruled: Array,
    carried: Array,
) -> tuple[Ints, Ints]:
    on_u, on_v = np.empty(len(w), np.int64), np.empty(len(w), np.int64)
    cut = predicted = satisfied = contradicted = unchecked = 0
    for i in range(len(w)):
        net, size, alike = w[i] * op[i], abs(w[i]) * op[i], yu[i] * yv[i]
        cut += net * (su[i] != sv[i])
        predicted += size * (alike != 0)
        satisfied += size * (w[i] * alike < 0)
        contradicted += size * overruled[i]
        unchecked += size * carried[i]
        on_u[i], on_v[i] = net * alike * yu[i], net * alike * yv[i]
    sums[0] += cut
    sums[1] += predicted
    sums[2] += satisfied
    sums[3] += contradicted
    sums[4] += unchecked
    return on_u, on_v
