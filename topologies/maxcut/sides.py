"""Each vertex's side: its prediction, or else a hash."""

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt, uniform_each
from cutstream.topologies.maxcut.predictions import Predictor


def consult(batch: Batch, settings: Settings, predictor: Predictor | None) -> Batch:
    """Look up both ends in the predictions, which overrule the events' own.

    `carried` marks the events with an end that the predictor lacks, and that keeps its own prediction.
    """
    overruled, carried = np.zeros((2, len(batch)), np.bool_)
    if predictor is not None:
        for end in "uv":
            told, own = predictor.sides(batch[end], batch.names.get(end)), batch["y" + end]
            overruled |= told * own < 0
            kept = own * (told == 0)
            carried |= kept != 0
            batch = batch.with_columns(**{"y" + end: told + kept})
    return batch.with_columns(overruled=overruled, carried=carried)


def assign_sides(batch: Batch, settings: Settings) -> Batch:
    """Hash both ends, and give a hashed side to an end with no prediction."""
    hu, hv = vertex_hashes(settings.seed, batch["u"]), vertex_hashes(settings.seed, batch["v"])
    return batch.with_columns(hu=hu, hv=hv, su=sides_of(batch["yu"], hu), sv=sides_of(batch["yv"], hv))


def vertex_hashes(seed: int, keys: Ints) -> Ints:
    return uniform_each(salt(seed, "maxcut vertex"), keys)


@kernel
def sides_of(predictions: Array, hashes: Ints) -> Array:
    sides = np.empty(len(hashes), np.int8)
    for i in range(len(hashes)):
        sides[i] = predictions[i] if predictions[i] else 2 * (hashes[i] & 1) - 1
    return sides
