"""Random delimited text, for comparing the tokenizer with Python's csv module."""

import csv
import io
import random

from cutstream.pipeline.readers.delimited.tokenizer import Dialect, tokenize
from cutstream.pipeline.readers.lines import Block


def random_table(dice: random.Random) -> tuple[Dialect, str]:
    """Fields of every length up to a few of the tokenizer's strides, with all that needs quoting."""
    dialect = Dialect(dice.choice(",;|\t"), dice.randrange(1, 5), hash_names=True)

    def field() -> str:
        letters = dice.choice(["ab", 'a,;|\t "\n\r#é€'])
        return "x" + "".join(dice.choices(letters, k=dice.randrange(dice.choice([3, 200])))) + "y"

    text = io.StringIO()
    quoting = dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=dialect.delimiter, quoting=quoting)
    writer.writerows([field() for _ in range(dialect.width)] for _ in range(dice.randrange(1, 9)))
    return dialect, text.getvalue()


def split_by_us(dialect: Dialect, text: str) -> list[list[str]]:
    tokens = tokenize(Block.of(text.encode(), 1), dialect, range(dialect.width), final=True)
    return list(map(list, zip(*(column.to_list() for column in tokens.fields), strict=True)))


def split_by_python(dialect: Dialect, text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=dialect.delimiter))
