import random

import numpy as np
import pyarrow as pa

from cutstream.pipeline.events.arrow import from_arrow, micros
from cutstream.pipeline.events.binding import is_number
from cutstream.pipeline.events.columns import numbers
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.times import decode_times
from cutstream.pipeline.events.vertices import vertex_keys


def test_numbers_are_rounded_as_python_rounds_them():
    dice = np.random.default_rng(0)
    values = dice.normal(size=2000) * 10.0 ** dice.integers(-8, 12, 2000)
    texts = [format(value, spec) for value in values for spec in ("", ".3f", ".9f", "e")]
    assert numbers(Text.of(texts)).tolist() == list(map(float, texts))


def test_what_is_no_number_is_nan():
    assert np.isnan(numbers(Text.of(["", "-", ".", "1.2.3", "1e", "0x10", "1_0", "nan", "inf", "1,5"]))).all()


def test_a_name_has_one_key_in_every_type_of_column():
    for name in (0, 7, 10**15, 10**18 - 1, 10**18, -5):
        assert vertex_keys(np.array([name]))[0] == vertex_keys(Text.of([str(name)]))[0]
    assert vertex_keys(np.array([7.0, 0.5]))[0].tolist() == vertex_keys(Text.of(["7", "0.5"]))[0].tolist()


def test_different_names_have_different_keys():
    names = ["7", "07", "+7", "7.", "7.01", "a", "a\0", "abcdefgh", "abcdefghi", "bacdefgh", " 7", "7e0"]
    assert len(set(vertex_keys(Text.of(names))[0])) == len(names)


def test_a_whole_number_with_an_exponent_is_that_number():
    wholes = [0, 7, 100000, 1234567, 2**53 - 1]
    for spec in (".18e", ".15e"):
        assert vertex_keys(Text.of(format(float(n), spec) for n in wholes))[0].tolist() == wholes
    assert vertex_keys(Text.of(["1e+05", "1.2e+07"]))[0].tolist() == [100000, 12000000]
    others = ["1e5", "1e05", "1.25e+01", "1e+16", "1e-05", "1.23457E+11", "12e+03", "1e+0x", "1.e+05"]
    assert vertex_keys(Text.of(others))[0].min() >= 10**18


def test_timestamps_are_the_times_that_their_text_gives():
    counts = np.random.default_rng(0).integers(-(10**9), 4 * 10**9, 200)
    for unit, scale in (("s", 1), ("ms", 997), ("us", 999_983), ("ns", 999_999_937)):
        stamps = pa.array(counts * scale, pa.timestamp(unit, "UTC")).slice(3)
        assert micros(stamps).tolist() == decode_times(from_arrow(stamps, "time"), Faults()).tolist()


def test_random_spellings_are_numbers_just_where_python_finds_them():
    dice = random.Random(0)
    texts = ["".join(dice.choices("0123456789.e+-", k=dice.randrange(1, 22))) for _ in range(3000)]
    expected = [float(text) if is_number(text) else np.nan for text in texts]
    np.testing.assert_array_equal(numbers(Text.of(texts)), expected)
    np.testing.assert_array_equal([numbers(Text.of([text]))[0] for text in texts[:500]], expected[:500])
