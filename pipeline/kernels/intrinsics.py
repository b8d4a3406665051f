"""Processor instructions that numba has no name for. They can be called only from kernels."""

from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from cutstream.pipeline.base.arrays import Array, Bytes

_WORD, _INT = ir.IntType(64), ir.IntType(32)

if TYPE_CHECKING:

    def load_word(data: Bytes, at: int) -> int: ...

    def trailing_zeros(word: int) -> int: ...

    def prefetch(array: Array, at: int) -> None: ...

else:

    def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.gep(array.data, [arguments[1]])

    @intrinsic
    def load_word(_: Any, data: Any, at: Any) -> Any:
        """The eight bytes from data[at] on, which must all be there, in the machine's byte order."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments)
            return builder.load(builder.bitcast(address, _WORD.as_pointer()), align=1)

        return types.int64(data, types.int64), generate

    @intrinsic
    def trailing_zeros(_: Any, word: Any) -> Any:
        """The number of zero bits below the lowest one: 64 for zero."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.cttz(arguments[0], ir.IntType(1)(0))

        return types.int64(types.int64), generate

    @intrinsic
    def prefetch(_: Any, array: Any, at: Any) -> Any:
        """Start to fetch a contiguous array's element, by its flat index. Any index is harmless."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = ir.IntType(8).as_pointer()
            kind = ir.FunctionType(ir.VoidType(), [pointer, _INT, _INT, _INT])
            address = builder.bitcast(_address(context, builder, signature, arguments), pointer)
            function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            builder.call(function, [address, _INT(0), _INT(3), _INT(1)])
            return context.get_dummy_value()

        return types.void(array, types.int64), generate
