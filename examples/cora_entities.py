"""From pairs of similar records to entities, on the Cora citations.

    python examples/cora_entities.py cora.csv cora_gt.csv

A crude matcher lists the pairs of records that look alike. `cutstream run cluster --complete` turns them into
entities, and the true pairs are used only to report pairwise precision, recall and F1.
"""

import argparse
import csv
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csgraph

CUTSTREAM = [sys.executable, "-c", "from cutstream.cli import main; main()"]


def read_rows(path: Path) -> list[list[str]]:
    return [line.split("|") for line in path.read_text(encoding="utf-8").splitlines() if line]


def similar_pairs(texts: list[str], threshold: float) -> np.ndarray:
    """The pairs whose sets of words, weighted by rarity, have at least this cosine."""
    words = [(row, word) for row, text in enumerate(texts) for word in set(re.findall(r"\w+", text.lower()))]
    rows = np.array([row for row, _ in words])
    _, columns, counts = np.unique([word for _, word in words], return_inverse=True, return_counts=True)
    weights = np.log((1 + len(texts)) / counts)[columns]
    vectors = coo_array((weights / np.sqrt(np.bincount(rows, weights**2))[rows], (rows, columns))).tocsr()
    cosines = (vectors @ vectors.T).tocoo()
    return np.column_stack(cosines.coords)[(cosines.data >= threshold) & (cosines.row < cosines.col)]


def entities(records: int, pairs: np.ndarray, method: str) -> np.ndarray:
    """Each record's entity, by cutstream. A record that is in no pair is an entity of its own."""
    with tempfile.TemporaryDirectory() as folder:
        matches, out = Path(folder, "matches.csv"), Path(folder, "entities.csv")
        np.savetxt(matches, pairs, "%d", ",", header="u,v", comments="")
        command = [*CUTSTREAM, "run", "cluster", matches, "--complete", "--method", method, "--out", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        labels = records + np.arange(records)
        for row in csv.DictReader(out.read_text().splitlines()):
            labels[int(row["vertex"])] = int(row["label"])
    return labels


def report(name: str, found: np.ndarray, truth: np.ndarray) -> None:
    """Compare two matrices that say which pairs match."""
    right, claimed, real = (np.triu(pairs, 1).sum() for pairs in (found & truth, found, truth))
    precision, recall, f1 = right / max(claimed, 1), right / real, 2 * right / (claimed + real)
    print(f"{name:<26}precision {precision:.3f}  recall {recall:.3f}  F1 {f1:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("records", type=Path, help="a header, then rows of id|field|field|...")
    parser.add_argument("truth", type=Path, help="rows of id|id, for the records that match")
    parser.add_argument("--threshold", type=float, default=0.5, help="the least cosine of a match")
    arguments = parser.parse_args()

    records = read_rows(arguments.records)[1:]
    number = {record[0]: row for row, record in enumerate(records)}

    def matrix(pairs: np.ndarray) -> np.ndarray:
        marked = np.zeros((len(records), len(records)), bool)
        marked[*pairs.T] = True
        return marked | marked.T

    truth = matrix(np.array([[number[name] for name in pair] for pair in read_rows(arguments.truth)]))
    pairs = similar_pairs([" ".join(record[1:]) for record in records], arguments.threshold)
    report("the matcher's pairs", matrix(pairs), truth)
    clusterings = {"connected components": csgraph.connected_components(matrix(pairs))[1]}
    for method in ("one-pass-pivot", "auto"):
        clusterings[f"cutstream {method}"] = entities(len(records), pairs, method)
    for name, labels in clusterings.items():
        report(name, labels[:, None] == labels, truth)


if __name__ == "__main__":
    main()
