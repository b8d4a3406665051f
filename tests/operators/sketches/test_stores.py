"""The tables behind the samples, against dictionaries and Python's own integers."""

from collections import defaultdict

import numpy as np
import pytest

from cutstream.operators.sketches.arithmetic import PRIME, inverse_mod, multiply_mod
from cutstream.operators.sketches.keyed_sums import KeyedSums
from cutstream.operators.sketches.ranked import BottomK, L0Sample
from cutstream.operators.sketches.recovery import CELLS_PER_ROW, RecoveryTables
from cutstream.pipeline.kernels.hashing import HASH_RANGE, uniform_each


def random_rows(count, distinct, seed=0):
    """Rows (rank, key; two values)."""
    random = np.random.default_rng(seed)
    keys = random.integers(distinct, size=count)
    return np.stack([uniform_each(seed, keys // 2), keys, *random.integers(1, 10**12, (2, count))], axis=1)


def summed(rows):
    sums = defaultdict(lambda: np.zeros(2, np.int64))
    for row in rows:
        sums[tuple(row[:2])] += row[2:]
    return [[*key, *values] for key, values in sorted(sums.items())]


def test_modular_arithmetic():
    values = [1, 2, PRIME - 1, 1 << 60, *np.random.default_rng(0).integers(1, PRIME, 40).tolist()]
    assert all(multiply_mod(a, b) == a * b % PRIME for a in values for b in [0, *values])
    assert all(inverse_mod(a) == pow(a, -1, PRIME) for a in values)


def test_keyed_sums_add_up():
    rows, table = random_rows(5000, 1500), KeyedSums(2, 2)
    table.add(rows)
    assert table.sorted().tolist() == summed(rows)


def test_bottom_k_keeps_the_lowest_ranks_with_their_whole_sums():
    rows, sample = random_rows(20_000, 6000), BottomK(2, 2, memory=32 * 101)
    for part in np.array_split(rows, 9):
        sample.add(part[part[:, 0] < sample.threshold])
    truth = summed(rows)
    assert sample.read().threshold == truth[101][0]
    assert sample.read().rows.tolist() == [row for row in truth if row[0] < truth[101][0]]


def test_recovery_gives_back_what_fits_and_says_when_it_does_not():
    table = RecoveryTables(2, 2, memory=int(40 * 3000 * CELLS_PER_ROW), salt=1)
    kept, extra = random_rows(30_000, 3000), random_rows(9000, 9000, seed=1)
    assert table.decode().tolist() == []
    table.add(kept)
    table.add(extra)
    assert table.decode() is None
    table.add(extra * [1, 1, -1, -1])
    assert table.decode().tolist() == summed(kept)


def test_recovery_finds_a_row_whose_values_cancel():
    table = RecoveryTables(1, 2, memory=4000, salt=1)
    table.add(np.array([[5, 3, -3]]))
    assert table.decode().tolist() == [[5, 3, -3]]


@pytest.mark.parametrize("distinct", [50, 20_000])
def test_an_l0_sample_is_every_row_below_its_threshold(distinct):
    rows, sample = random_rows(40_000, distinct), L0Sample(2, 2, memory=200_000, salt=1)
    sample.add(rows)
    found = sample.read()
    assert (found.threshold == HASH_RANGE) == (distinct == 50)
    assert len(found.rows) >= 50
    assert found.rows.tolist() == [row for row in summed(rows) if row[0] < found.threshold]
