import numpy as np
import pytest

from cutstream.operators.sketches.count_min import CountMin

KEYS = np.arange(3000)
SUMS = (30_000 / (KEYS + 1)).astype(np.int64)


def filled(salt, memory=16 << 10, sums=SUMS, depth=4):
    table = CountMin(memory, salt, depth)
    table.add(KEYS, sums)
    return table


def test_it_is_exact_with_room_and_never_too_low_without():
    assert (filled(0, 8 << 20).at_most(KEYS) == SUMS).all()
    assert (filled(0, 100).at_most(KEYS) >= SUMS).all()


def test_it_is_linear_and_within_its_memory():
    table = filled(0)
    table.merge(filled(0, sums=2 * SUMS))
    assert table.dump()["cells"].nbytes <= 16 << 10
    assert (table.at_most(KEYS) == 3 * filled(0).at_most(KEYS)).all()
    table.add(KEYS, -3 * SUMS)
    assert not table.dump()["cells"].any()


def test_the_noise_is_as_the_table_says():
    table = filled(1)
    noise = table.at_most(KEYS) - SUMS
    mean, variance = table.noise_moments()
    assert noise.mean() == pytest.approx(mean, rel=0.06)
    assert noise.var() == pytest.approx(variance, rel=0.3)


@pytest.mark.parametrize("memory", [16 << 10, 256 << 10, 4 << 20])
def test_the_noise_limit_holds_for_the_noisiest_keys(memory):
    failures = 0
    for salt in range(40):
        table = filled(salt, memory)
        each, besides = table.noise_limit(len(KEYS), 100, 0.05)
        failures += np.maximum(table.at_most(KEYS) - SUMS - each, 0).sum() > besides
        assert 100 * each + besides < 100 * np.e * SUMS.sum() / (memory // 32)
    assert failures <= 2


def test_the_second_moment_is_unbiased():
    signed = SUMS * np.where(KEYS % 3, 1, -1)
    found = [filled(salt, 2048, signed, depth=1).second_moment() for salt in range(100)]
    assert np.mean(found) == pytest.approx(signed @ signed, rel=0.03)


def test_it_refuses_a_table_of_another_shape():
    with pytest.raises(ValueError, match="shape"):
        CountMin(64, 0).restore(filled(0).dump())
