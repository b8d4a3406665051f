"""From a file of scored UUID pairs to a file of ids, against pandas with SciPy's connected components.

python -m benchmarks.entities_speed [RECORDS] [--alone]
"""

import sys

from benchmarks.harness import CUTSTREAM, SCRATCH, csv_file, measure, print_table
from tools.graphs.scored import scored_pairs, uuids

_COMPONENTS = """
import sys
import numpy as np, pandas as pd
from scipy.sparse import coo_array, csgraph

pairs = pd.read_csv(sys.argv[1])
ends, names = pd.factorize(pd.concat([pairs.unique_id_l, pairs.unique_id_r], ignore_index=True))
kept = ends.reshape(2, -1)[:, pairs.match_probability >= 0.5]
links = coo_array((np.ones(kept.shape[1], np.int8), tuple(kept)), (len(names), len(names)))
labels = csgraph.connected_components(links, directed=False)[1]
pd.DataFrame({"vertex": names, "label": labels}).to_csv(sys.argv[2], index=False)
"""


def tables(records):
    scored, names = scored_pairs(records), uuids(records)
    for start in range(0, len(scored.u), 1_000_000):
        rows = slice(start, start + 1_000_000)
        ends = {"unique_id_l": names.take(scored.u[rows]), "unique_id_r": names.take(scored.v[rows])}
        yield {"match_probability": scored.probability[rows], **ends}


if __name__ == "__main__":
    records = next((int(word) for word in sys.argv[1:] if word.isdecimal()), 2_000_000)
    small, pairs = (csv_file(f"scored-{count}.csv", tables(count)) for count in (100_000, records))
    out = SCRATCH / "entities.csv"
    measure(CUTSTREAM, "run", "entities", small, "--out", out)  # compiles the kernels
    costs = {"`entities`": measure(CUTSTREAM, "run", "entities", pairs, "--out", out, "--json")}
    if "--alone" not in sys.argv:
        costs["pandas and SciPy"] = measure(sys.executable, "-c", _COMPONENTS, pairs, out)
    out.unlink()
    print("{records:,} records and {pairs:,} pairs\n".format_map(costs["`entities`"].result["details"]))
    rows = [(name, f"{cost.cpu:.1f}", f"{cost.peak_bytes / 2**30:.2f}") for name, cost in costs.items()]
    print_table(("", "CPU s", "peak GiB"), rows)
