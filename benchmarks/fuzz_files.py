"""Random and damaged input for the readers of files, with their kernels' bounds checks on.

    python -m benchmarks.fuzz_files --seconds 20

A read out of range raises IndexError, and a crash ends the process. A bad file may raise only UserError.
"""

import contextlib
import gzip
import io
import random
import tarfile
import zipfile

import networkx as nx
import numpy as np

from benchmarks import fuzzing
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.columns import numbers
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.points import Points
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.times import decode_times
from cutstream.pipeline.events.vertices import vertex_keys
from cutstream.pipeline.readers import source
from cutstream.pipeline.readers.delimited.integers import integer_columns
from cutstream.pipeline.readers.delimited.tokenizer import Dialect, tokenize
from cutstream.pipeline.readers.files import decode_rows
from cutstream.pipeline.readers.format_names import FORMATS
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.memory import read_data
from cutstream.pipeline.readers.raw import ReadOptions
from tools.messages import damaged
from tools.tables import random_table, split_by_python, split_by_us

_MARKS = b"\"',;\t \r\n\n#%=0019.e+-ax[](){}*<>\\\xc3"
_VALUES = (
    b"2024-02-29T23:59:60.123456+01:00",
    b"2024/1/2 9:30 PM",
    b"1.250000000000000000e+02",
    b"-12.5",
    b"7",
)
_GRAPH = nx.DiGraph([("a", "b", {"weight": 2}), ("b", "c d", {})])
_WRITERS = (nx.generate_gml, nx.generate_graphml, nx.generate_pajek, nx.generate_edgelist)
_TEXTS = (
    *("\n".join(write(_GRAPH)).encode() for write in _WRITERS),
    b"%%MatrixMarket matrix coordinate real general\n2 3 2\n1 2 5\n2 1 5\n",
    b"% sym unweighted\n1 2\n#3 4\n2 3\n",
    b'Source,Target,Type\na,"b\nc",Undirected\n# 1,b,Directed\nSource,Target,Type\n',
    b'"from" "to"\n"1" a b\n"2" b c\n',
    b"0,1,2\n3,4,5.0\n4,5,1700000000\n",
    b"2 2\nsea 1 2\n# 3 4\n",
    b"3 3\n2 3\n1 3\n1 2\n",
    b"c x\np edge 3 2\ne 1 2\ne 2 3\n",
    b'[{"u": "a\\"", "v": 2},\n {"u": 1, "v": 3}]',
    b'[[1, "a", 2], [2, 3]]',
)


def fuzz_tokenizer(dice: random.Random) -> int:
    dialect, text = random_table(dice)
    assert split_by_us(dialect, text) == split_by_python(dialect, text)
    digits = b"".join(b"%d,%d\n" % (dice.getrandbits(dice.randrange(1, 60)), row) for row in range(3))
    for data in (text.encode(), digits, bytes(dice.choices(_MARKS, k=dice.randrange(80)))):
        block = Block.of(damaged(dice, data, 0.7, _MARKS) + b"\n", 1)
        odd = Dialect(dice.choice(", \t"), dice.randrange(1, 4), *dice.choices([True, False], k=3))
        integer_columns(block, odd)
        tokens = tokenize(block, odd, range(odd.width), final=dice.random() < 0.5)
        for column in tokenize(block, odd, [0], final=True, rows_at=tokens.comments).fields + tokens.fields:
            assert (
                (column.starts >= 0) & (column.starts <= column.ends) & (column.ends < len(block.data))
            ).all()
    return 4


def fuzz_values(dice: random.Random) -> int:
    """Each is alone in its buffer, so that a read past its end is one past the buffer's."""
    value = damaged(dice, dice.choice(_VALUES), 0.7, b"0123456789.,:+-eTZ /")
    text = Text.packed(np.frombuffer(bytearray(value), np.uint8), np.array([len(value)]))
    vertex_keys(text), numbers(text), decode_times(text, Faults())
    return 1


def fuzz_files(dice: random.Random) -> int:
    data = damaged(dice, dice.choice(_TEXTS), 0.7, _MARKS)
    if dice.random() < 0.2:
        data = damaged(dice, dice.choice([_zipped, _tarred, gzip.compress])(data), 0.5)
    source.CHUNK_BYTES = dice.choice([7, 1 << 12])
    events = dice.choice([Edges(Settings("fuzz")), Edges(Settings("fuzz"), True), Points(Settings("fuzz"))])
    form = dice.choice(FORMATS) if dice.random() < 0.2 else None
    with contextlib.suppress(UserError):
        list(
            decode_rows(read_data(io.BytesIO(data), events, ReadOptions(format=form)), events, lambda _: None)
        )
    return 1


def _zipped(data: bytes) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("edges", data)
    return file.getvalue()


def _tarred(data: bytes) -> bytes:
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        member = tarfile.TarInfo("edges")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()[:2048]


if __name__ == "__main__":
    notes.disabled = True
    fuzzers = {
        "delimited text": fuzz_tokenizer,
        "names, numbers, times": fuzz_values,
        "whole files": fuzz_files,
    }
    fuzzing.main(__doc__, fuzzers)
