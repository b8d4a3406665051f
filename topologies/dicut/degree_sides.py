"""Method `sides`: what exact degrees say about a directed cut."""

import numpy as np

from cutstream.operators.cuts.one_pass import Evidence, Sums
from cutstream.operators.restream import degree_rows
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.kernels.hashing import uniform_each

_WEAK = 1e-3


def _read(rows: Ints, totals: Totals) -> Evidence:
    keys, out, into = rows.T
    # A vertex without a bias takes a hashed side, by a field too weak to overrule anything.
    fields = np.where(out == into, (uniform_each(0, keys.copy()) % 2 - 0.5) * _WEAK * out, out - into)
    return Evidence(
        fields, {"bias": np.sign(fields)}, totals.positive - int(np.minimum(out, into).sum()) // 2
    )


SUMS = Sums(lambda batch: degree_rows(batch, directed=True), 3, _read, directed=True)
