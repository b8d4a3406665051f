"""Method `sides`: what each vertex's weight towards the predicted or hashed sides says about a cut."""

import numpy as np

from cutstream.operators.cuts.one_pass import Evidence, Sums
from cutstream.operators.sketches.totals import Totals
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.edges import net_weights


def _rows(batch: Batch) -> list[Ints]:
    """(key; absolute degree, the same times its own side, its pull away from its neighbours' sides)."""
    net, sizes = net_weights(batch), np.abs(batch["w"]) * batch["op"]
    return [
        np.stack([batch[end], sizes, sizes * batch["s" + end], -net * batch["s" + other]], axis=1)
        for end, other in ("uv", "vu")
    ]


def _read(rows: Ints, totals: Totals) -> Evidence:
    _, degrees, own, pulls = rows.T
    given = np.where(own > 0, 1, -1)
    # If all followed their pulls at once, each would answer sides that are no longer there.
    sizes = degrees.astype(np.float64)
    noise = np.sqrt(sizes) * np.median(np.abs(pulls) / np.sqrt(sizes)) if len(rows) else sizes
    fields = pulls + given * noise
    order = np.argsort(-degrees, kind="stable")
    heavy = np.empty(len(rows), np.int64)
    heavy[order] = np.where(np.cumsum(sizes[order]) - sizes[order] / 2 < sizes.sum() / 2, 1, -1)
    cuts = {
        "predicted": given,
        "greedy": np.where(pulls == 0, given, np.sign(pulls)),
        "damped": np.where(fields > 0, 1, -1),
        "hubs": heavy,
    }
    return Evidence(
        fields, cuts | ({"one side": np.ones_like(given)} if totals.negative else {}), totals.positive
    )


SUMS = Sums(_rows, 4, _read, directed=False)
