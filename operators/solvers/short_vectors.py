"""Arithmetic on rows of RANK float32s as whole vectors, which numba would do a number at a time.

It can be called only from kernels, on contiguous matrices.
"""

from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cutstream.pipeline.base.arrays import Array

RANK = 16

_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), RANK), ir.IntType(32)

if TYPE_CHECKING:

    def add_scaled(target: Array, row: int, source: Array, source_row: int, factor: float) -> None: ...

    def scale(target: Array, row: int, factor: float) -> None: ...

    def squared_length(matrix: Array, row: int) -> float: ...

else:

    def _row(context: Any, builder: Any, kind: Any, matrix: Any, row: Any) -> Any:
        data = context.make_array(kind)(context, builder, matrix).data
        return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])

    def _shuffled(builder: Any, vector: Any, order: Any) -> Any:
        return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, RANK), list(order)))

    def _times(builder: Any, address: Any, factor: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), factor, _INDEX(0))
        return builder.fmul(builder.load(address, align=4), _shuffled(builder, first, [0] * RANK))

    @intrinsic
    def add_scaled(_: Any, target: Any, row: Any, source: Any, source_row: Any, factor: Any) -> Any:
        """target[row] += factor · source[source_row]"""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            to, of = (_row(context, builder, signature.args[at], *arguments[at : at + 2]) for at in (0, 2))
            builder.store(
                builder.fadd(builder.load(to, align=4), _times(builder, of, arguments[4])), to, align=4
            )
            return context.get_dummy_value()

        return types.void(target, types.int64, source, types.int64, types.float32), generate

    @intrinsic
    def scale(_: Any, target: Any, row: Any, factor: Any) -> Any:
        """target[row] *= factor"""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            to = _row(context, builder, signature.args[0], *arguments[:2])
            builder.store(_times(builder, to, arguments[2]), to, align=4)
            return context.get_dummy_value()

        return types.void(target, types.int64, types.float32), generate

    @intrinsic
    def squared_length(_: Any, matrix: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = builder.load(_row(context, builder, signature.args[0], *arguments), align=4)
            sums = builder.fmul(vector, vector)
            for bit in range(RANK.bit_length() - 1):
                sums = builder.fadd(sums, _shuffled(builder, sums, (k ^ 1 << bit for k in range(RANK))))
            return builder.extract_element(sums, _INDEX(0))

        return types.float32(matrix, types.int64), generate
