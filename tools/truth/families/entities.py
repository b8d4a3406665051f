"""Many copies of a few small cases, whose optima are known by trying every partition."""

import numpy as np

from tools.truth.entities import random_case
from tools.truth.instance import InfeasibleError, Instance, shuffled

MAXIMISE = False
BUDGETS = ("4MiB", "512KiB", "64KiB")


def _copies(random, resolution, *, rules=False, one_per_source=False, rescored=False):
    cases = [random_case(random, 7, resolution, one_per_source, rules=rules) for _ in range(20)]
    optima = [case.optimum() for case in cases]
    chosen = random.choice(np.flatnonzero(np.isfinite(optima)), 400)
    copies = [(cases[case], 7 * copy) for copy, case in enumerate(chosen)]
    tables = [case.rows(first) for case, first in copies]
    rows = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    if rescored:  # Each pair has had another score before.
        earlier = rows | {"w": np.where(rows["w"] == "", "", random.random(len(rows["w"])).astype(str))}
        rows = {name: np.append(rows[name], earlier[name]) for name in rows}
        rows["time"] = np.repeat([2, 1], len(earlier["w"]))

    def worth(labels):
        by_copy = np.array([[labels[name] for name in case.names(first)] for case, first in copies])
        if sum(len(set(each)) for each in by_copy) > len(np.unique(by_copy)):
            raise InfeasibleError("an entity joins records that no path of pairs does")
        if np.isinf(cost := sum(case.cost(each) for (case, _), each in zip(copies, by_copy, strict=True))):
            raise InfeasibleError("a rule is broken")
        return cost

    optimum = sum(optima[case] for case in chosen)
    trivial = sum(case.cost(case.only_rules()) for case, _ in copies)
    options = {"resolution": resolution, "one_per_source": one_per_source}
    return Instance(shuffled(random, rows), optimum, optimum, worth, trivial, options)


FAMILIES = {
    "low resolution": lambda random: _copies(random, 0.05),
    "scored twice": lambda random: _copies(random, 0.4, rescored=True),
    "rules": lambda random: _copies(random, 0.2, rules=True),
    "one per source": lambda random: _copies(random, 0.2, rules=True, one_per_source=True),
}
