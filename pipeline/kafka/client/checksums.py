"""CRC-32C, which guards Kafka's record batches. In software it is a tenth of a router's work."""

from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from cutstream.pipeline.base.arrays import Bytes, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.intrinsics import load_word

_NO_INSTRUCTION = -1


def _tables() -> Ints:
    """Table k is for a byte that k more follow."""
    tables = np.empty((8, 256), np.int64)
    remainders = np.arange(256)
    for table in tables:
        for _ in range(8):
            remainders = remainders >> 1 ^ (remainders & 1) * 0x82F63B78
        table[:] = remainders
    return tables


_TABLES = _tables()

if TYPE_CHECKING:

    def _by_processor(crc: int, word: int) -> int: ...

else:

    @intrinsic
    def _by_processor(_: Any, crc: Any, word: Any) -> Any:
        """Take in eight bytes by SSE 4.2, if the code is being compiled for a processor that has it."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            triple, _, features = context.codegen().magic_tuple()
            long = ir.IntType(64)
            if not (triple.startswith("x86_64") and "+crc32" in features.split(",")):
                return long(_NO_INSTRUCTION)
            kind = ir.FunctionType(long, [long, long])
            return builder.call(
                get_or_insert_function(builder.module, kind, "llvm.x86.sse42.crc32.64.64"), arguments
            )

        return types.int64(types.int64, types.int64), generate


@kernel
def crc32c(data: Bytes, at: int, end: int) -> int:
    crc = 0xFFFFFFFF
    while at + 8 <= end:
        word, at = load_word(data, at), at + 8
        word, crc = word ^ crc, _by_processor(crc, word)
        if crc == _NO_INSTRUCTION:
            crc = 0
            for byte in range(8):
                crc ^= _TABLES[7 - byte, word >> 8 * byte & 0xFF]
    for place in range(at, end):
        crc = crc >> 8 ^ _TABLES[0, (crc ^ data[place]) & 0xFF]
    return crc ^ 0xFFFFFFFF
