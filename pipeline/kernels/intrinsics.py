"""Processor instructions that numba has no name for. They can be called only from kernels."""

import sys
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import do_boundscheck, get_or_insert_function
from numba.extending import intrinsic

from cutstream.pipeline.base.arrays import Array, Bytes

MASK_BYTES = 64
"""How many bytes `byte_mask` looks at."""

_WORD, _INT, _BYTE = ir.IntType(64), ir.IntType(32), ir.IntType(8)

if TYPE_CHECKING:

    def load_word(data: Bytes, at: int) -> int: ...

    def byte_mask(data: Bytes, at: int, byte: int) -> int: ...

    def trailing_zeros(word: int) -> int: ...

    def prefetch(array: Array, at: int) -> None: ...

else:

    def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.gep(array.data, [arguments[1]])

    def _load(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any, size: int) -> Any:
        if context.enable_boundscheck:  # Intrinsics must see to NUMBA_BOUNDSCHECK themselves.
            length = context.make_array(signature.args[0])(context, builder, arguments[0]).nitems
            for index in (arguments[1], builder.add(arguments[1], _WORD(size - 1))):
                do_boundscheck(context, builder, index, length)
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)

    @intrinsic
    def load_word(_: Any, data: Any, at: Any) -> Any:
        """The eight bytes from data[at] on, which must all be there. The first is the lowest."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            word = _load(context, builder, signature, arguments, _WORD, 8)
            return word if sys.byteorder == "little" else builder.bswap(word)

        return types.int64(data, types.int64), generate

    @intrinsic
    def byte_mask(_: Any, data: Any, at: Any, byte: Any) -> Any:
        """A word whose bit i says whether data[at + i] is `byte`. All MASK_BYTES must be there."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = ir.VectorType(_BYTE, MASK_BYTES)
            loaded = _load(context, builder, signature, arguments, vector, MASK_BYTES)
            one = builder.insert_element(vector(None), arguments[2], _INT(0))
            copies = builder.shuffle_vector(one, one, ir.VectorType(_INT, MASK_BYTES)(None))
            mask = builder.bitcast(builder.icmp_unsigned("==", loaded, copies), _WORD)
            return mask if sys.byteorder == "little" else builder.bitreverse(mask)

        return types.int64(data, types.int64, types.uint8), generate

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
