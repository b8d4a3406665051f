import numpy as np
import pytest

from cutstream.operators.sketches.latest_pairs import LatestPairs
from cutstream.pipeline.events.times import NO_TIME


@pytest.mark.parametrize("timed", [0, 0.002, 0.9])
def test_a_pair_keeps_its_latest_and_then_its_highest_value(timed):
    random, expected, table = np.random.default_rng(0), {}, LatestPairs()
    for turn in range(12):
        u, v = random.integers(3, size=300) * 70, 2 * random.integers(200, size=300) + 1
        times = np.where(random.random(300) < timed, random.integers(-2, 3, 300), NO_TIME)
        values = random.integers(5, size=300)
        for a, b, *entry in np.stack([u, v, times, values], axis=1).tolist():
            pair = min(a, b), max(a, b)
            expected[pair] = max(entry, expected.get(pair, entry))
        part = LatestPairs() if turn % 3 else table
        part.add(u, v, times, values)
        if part is not table:
            table.merge(part)
    rows = np.array([[*pair, *entry] for pair, entry in sorted(expected.items())])
    assert np.array_equal(table.rows(), rows if timed else rows[:, [0, 1, 3]])
    assert table.most_bytes == table.rows().nbytes


@pytest.mark.parametrize("rows", [[[1, 2]], [[2, 1, 0]], [[1, 3, 0], [1, 2, 0]], [[1, 2, 0], [1, 2, 1]]])
def test_damage_is_refused(rows):
    with pytest.raises(ValueError, match="pairs"):
        LatestPairs().restore(np.array(rows))
