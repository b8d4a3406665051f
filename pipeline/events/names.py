"""Finding the names behind vertex keys by reading the input again."""

from collections.abc import Iterable

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY


def find_names(keys: Ints, batches: Iterable[Batch]) -> list[str]:
    """The name of each of some ascending keys. Reading stops once all are found, so numbers need none."""
    unnamed = keys >= FIRST_TEXT_KEY
    names = np.empty(len(keys), object)
    names[~unnamed] = list(map(str, keys[~unnamed].tolist()))
    left = int(unnamed.sum())
    for batch in batches if left else ():
        for end, text in batch.names.items():
            places = np.searchsorted(keys, batch[end]).clip(max=len(keys) - 1)
            rows = np.flatnonzero(unnamed[places] & (keys[places] == batch[end]))
            found, first = np.unique(places[rows], return_index=True)
            names[found], unnamed[found] = text.take(rows[first]).to_list(), False
            left -= len(found)
        if not left:
            break
    return names.tolist()
