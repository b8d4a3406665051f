import random

import pytest

from cutstream.pipeline.readers.delimited.integers import integer_columns
from cutstream.pipeline.readers.delimited.tokenizer import Dialect
from cutstream.pipeline.readers.lines import Block


def parsed(text):
    columns = integer_columns(Block.of(text.encode(), 1), Dialect(",", 2))
    return None if columns is None else columns.T.tolist()


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_numbers_of_every_length(ending):
    chance = random.Random(0)
    rows = [[chance.randrange(10 ** chance.randint(1, 16)) for _ in "uv"] for _ in range(3000)]
    rows += [[0, 10**8], [10**8 - 1, 10**16 - 1]]
    assert parsed("".join(f"{u},{v}{ending}" for u, v in rows)) == rows


@pytest.mark.parametrize(
    "line",
    ["", "1", "1,", ",1", "1,2,3", "01,2", "1,00", "1 ,2", "-1,2", "1.0,2", "1;2", "1,2\r3", "1" * 17 + ",2"],
)
def test_anything_else_is_left_to_the_tokenizer(line):
    assert parsed(f"5,6\n{line}\n7,8\n") is None


def test_no_other_character_passes_for_a_digit():
    others = [chr(code) for code in range(1, 2048) if chr(code) not in "0123456789"]
    assert not any(parsed(f"1{other}2,3\n") for other in others)
