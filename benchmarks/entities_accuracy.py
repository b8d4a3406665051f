"""`entities` against connected components and Splink's single best links, and the stability of its ids."""

import logging

import numpy as np
import pandas as pd

import cutstream
from benchmarks.harness import print_table
from tools.feeding import DATA
from tools.graphs.pairs_data import SETS, THRESHOLDS, best_components, f1_of, read_set
from tools.graphs.scored import scored_pairs

GENERATED = {
    "entities of 3": {},
    "entities of 1 or 2": {"mean_size": 1.3, "found": 0.95},
    "entities of 10, half of the pairs found": {"mean_size": 10, "found": 0.5},
    "entities of 3, half of the pairs found": {"found": 0.5},
    "entities of 3, a weak matcher": {"apart": 4},
    "entities of 1 or 2, a weak matcher": {"mean_size": 1.3, "found": 0.95, "apart": 4},
    "entities of 3, loose blocking": {"false_pairs": 8},
    "entities of 1 or 2, loose blocking": {"mean_size": 1.3, "found": 0.95, "false_pairs": 5},
}


def public(name):
    return read_set(*(DATA / "pairs" / f"{name}_{part}.csv.gz" for part in ("pairs", "truth")))


def rows_of(names, scored, kept=slice(None)):
    names = np.asarray(names)
    return {"u": names[scored.u[kept]], "v": names[scored.v[kept]], "w": scored.probability[kept]}


def accuracy(title, names, scored):
    result, (best, threshold) = cutstream.run("entities", rows_of(names, scored)), best_components(scored)
    f1, proved = f1_of(result.labels, names, scored.truth), result.lower / result.upper if result.upper else 1
    return title, f"{best:.4f} at {threshold}", f"{f1:.4f}", result.details["resolution"], f"{proved:.0%}"


def single_best_links(names, scored):
    """Splink's F1 at each threshold."""
    from splink import DuckDBAPI, Linker, SettingsCreator

    records = pd.DataFrame([name.split("-__-") for name in names], columns=["source_dataset", "unique_id"])
    sources, database = sorted(set(records.source_dataset)), DuckDBAPI()
    tables = [
        database.register(
            records[records.source_dataset == source][["unique_id"]], dataset_display_name=source
        )
        for source in sources
    ]
    linker = Linker(tables, SettingsCreator(link_type="link_and_dedupe"))
    logging.getLogger("splink").setLevel(logging.ERROR)
    left, right = (records.iloc[ends].reset_index(drop=True) for ends in (scored.u, scored.v))
    pairs = left.add_suffix("_l").join(right.add_suffix("_r")).assign(match_probability=scored.probability)
    predictions = linker.table_management.register_table_predict(database.register(pairs))
    for threshold in THRESHOLDS:
        found = linker.clustering.cluster_using_single_best_links(predictions, sources, threshold)
        table = found.as_pandas_dataframe()
        labels = dict(
            zip(
                table.source_dataset + "-__-" + table.unique_id,
                pd.factorize(table.cluster_id)[0],
                strict=True,
            )
        )
        yield f1_of(labels, names, scored.truth), threshold


def one_per_source(name):
    names, scored = public(name)
    splink = list(single_best_links(names, scored))
    labels = cutstream.run("entities", rows_of(names, scored), one_per_source=True).labels
    half, (best, threshold) = splink[THRESHOLDS.index(0.5)][0], max(splink)
    return name, f"{half:.4f}", f"{best:.4f} at {threshold}", f"{f1_of(labels, names, scored.truth):.4f}"


def stability(name, seed=0):
    """Solve without a random 1% of the records, and then with them."""
    names, scored = public(name)
    old = np.random.default_rng(seed).random(len(names)) >= 0.01
    before = cutstream.run("entities", rows_of(names, scored, old[scored.u] & old[scored.v])).labels
    after = cutstream.run("entities", rows_of(names, scored), previous=before)
    afresh = cutstream.run("entities", rows_of(names, scored))
    changed = np.mean([after.labels[record] != label for record, label in before.items()])
    return name, f"{changed:.2%}", f"{(after.estimate - afresh.estimate) / (afresh.estimate or 1):+.3%}"


if __name__ == "__main__":
    sets = [(name, *public(name)) for name in SETS]
    sets += [(title, range(20_000), scored_pairs(20_000, 7, **kind)) for title, kind in GENERATED.items()]
    header = ("set", "components at their best", "`entities`", "γ", "lower bound, of the cost")
    print_table(header, (accuracy(*each) for each in sets))
    header = ("set", "Splink at 0.5", "Splink at its best", "`--one-per-source`")
    print_table(header, map(one_per_source, ("febrl4", "music_20k")))
    print_table(("set", "old records with another id", "cost against afresh"), map(stability, SETS))
