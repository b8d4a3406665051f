"""Keeps the points of files to one dimension. Files are read in order, so the first good row can set it."""

from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from cutstream.pipeline.events.kind import Decoded, Reject
from cutstream.pipeline.events.points import points_of, wrong_dimension
from cutstream.pipeline.readers.raw import RawRows


@dataclass
class SameDimension:
    """Share one between all the files of a run."""

    dimension: int | None = None

    def check(self, decoded: Decoded, rows: RawRows, first_id: int) -> Decoded:
        """Reject the points of any other dimension. Events that are not points pass."""
        batch = decoded.batch
        if not batch.vectors or not len(batch):
            return decoded
        lengths = points_of(batch).lengths
        self.dimension = self.dimension or int(lengths[0])
        same = lengths == self.dimension
        if same.all():
            return decoded
        rejects = list(decoded.rejects)
        for event in np.flatnonzero(~same):
            row, reason = int(batch.ids[event]) - first_id, wrong_dimension(lengths[event], self.dimension)
            rejects.append(Reject(row, first_id + row, reason, *rows.locate(row)))
        return replace(decoded, batch=batch.take(same), rejects=sorted(rejects, key=attrgetter("row")))
