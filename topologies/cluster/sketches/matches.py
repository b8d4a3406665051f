"""The stream as the methods that are only for the complete model read it."""

from dataclasses import dataclass

import numpy as np

from cutstream.operators.sketches.ranked import Sample
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.kind import Faults


@dataclass(frozen=True)
class UnsignedEdges(Edges):
    """For such a method without `--complete`: a negative weight shows that the signed model was meant."""

    def _weights(self, column: Column, faults: Faults) -> Ints:
        weights = super()._weights(column, faults)
        reason = (
            f"method {self.settings.method} needs --complete, in which every unlisted pair is negative too"
        )
        faults.add(weights < 0, lambda _: reason)
        return weights


def matches(batch: Batch, _: Settings) -> Batch:
    """Keep the positive rows, as matches of weight 1."""
    positive = Batch(batch.columns).take(batch["w"] > 0)
    return positive.with_columns(w=np.ones(len(positive), np.int64))


def refuse_repeats(sample: Sample) -> None:
    """Check, on a sample of the matches, what the bilinear sketch takes for granted."""
    counts = sample.rows[:, 3]
    if (counts < 0).any():
        raise UserError("a match was deleted more often than it was inserted")
    if (counts > 1).any():
        raise UserError(
            "the bilinear sketch needs each match once, but some are repeated or listed in both directions; "
            "remove the repeats, or use --method auto"
        )
