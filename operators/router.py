"""The hash router."""

from itertools import pairwise

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.core.graph import Router
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt, uniform

_SALT = salt(0, "partition")


class HashRouter(Router):
    """Sends each event to the partition that a hash of one integer column picks.

    Merged states do not depend on who saw which event, so the default is the event's id: it spreads the
    load evenly even when most of the stream is one edge.
    """

    def __init__(self, by: str = "id") -> None:
        self.by = by

    def split(self, batch: Batch, partitions: int) -> list[Batch]:
        order, ends = _group(batch[self.by], partitions)
        return [batch.take(rows) for rows in np.split(order, ends[:-1])]

    def split_once(self, batch: Batch, partitions: int) -> list[Batch]:
        """By id, any even split will do, and slices copy nothing."""
        if self.by != "id":
            return self.split(batch, partitions)
        cuts = [len(batch) * part // partitions for part in range(partitions + 1)]
        return [batch.take(slice(*ends)) for ends in pairwise(cuts)]

    def describe(self) -> str:
        return f"hash router: by {self.by}"


@kernel
def _group(keys: Ints, partitions: int) -> tuple[Ints, Ints]:
    """A stable counting sort by partition. Returns the rows in order, and where each partition ends."""
    homes = np.empty(len(keys), np.int64)
    cursors = np.zeros(partitions + 1, np.int64)
    for row in range(len(keys)):
        homes[row] = (uniform(_SALT, keys[row]) & 0xFFFFFFFF) * partitions >> 32
        cursors[homes[row] + 1] += 1
    for partition in range(partitions):
        cursors[partition + 1] += cursors[partition]
    order = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        order[cursors[homes[row]]] = row
        cursors[homes[row]] += 1
    return order, cursors[:partitions]
