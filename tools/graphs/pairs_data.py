"""The public sets of scored pairs, and what users do with them today."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

from tools.graphs.scored import Scored, pairwise_f1

SETS = ("fake_1000", "historical_50k", "febrl4", "music_20k")
THRESHOLDS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)


def read_set(pairs_path, truth_path):
    """The records' names as `entities` gives them, and the pairs by the records' places among those."""

    def names(table, side=""):
        source = table[f"source_dataset{side}"] + "-__-" if f"source_dataset{side}" in table else ""
        return pd.Index(source + table[f"unique_id{side}"])

    pairs, truth = pd.read_csv(pairs_path, dtype=str), pd.read_csv(truth_path, dtype=str)
    records = names(truth)
    u, v = (records.get_indexer(names(pairs, side)) for side in ("_l", "_r"))
    return records, Scored(u, v, pairs.match_probability.to_numpy(float), pd.factorize(truth.cluster)[0])


def f1_of(labels, names, truth):
    """A record without a label is alone."""
    return pairwise_f1(np.array([labels.get(name, -1 - row) for row, name in enumerate(names)]), truth)


def best_components(scored):
    """The F1 of connected components at the threshold that the truth shows to be best, and that threshold."""

    def f1(threshold):
        kept, records = scored.probability >= threshold, len(scored.truth)
        links = coo_array((np.ones(kept.sum()), (scored.u[kept], scored.v[kept])), (records, records))
        return pairwise_f1(csgraph.connected_components(links, directed=False)[1], scored.truth)

    return max((f1(threshold), threshold) for threshold in THRESHOLDS)
