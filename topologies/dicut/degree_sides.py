"""Method `sides`: what exact degrees say about a directed cut."""

import numpy as np

from cutstream.operators.cuts.one_pass import Evidence, Sums
from cutstream.operators.restream import degree_rows
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.kernels.hashing import uniform_each


def _read(rows: Ints, totals: Totals) -> Evidence:
    keys, out, into = rows.T
    ties = 2 * (uniform_each(0, keys.copy()) & 1) - 1
    cuts = {"bias": np.where(out == into, ties, np.sign(out - into)), "random": ties}
    return Evidence(
        (out - into).astype(np.float64), cuts, totals.positive - int(np.minimum(out, into).sum()) // 2
    )


SUMS = Sums(lambda batch: degree_rows(batch, directed=True), 3, _read, directed=True)
