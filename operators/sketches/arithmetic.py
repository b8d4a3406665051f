"""Exact integer arithmetic beyond 64 bits, for kernels."""

from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cutstream.pipeline.kernels.compiling import kernel

PRIME = (1 << 61) - 1

if TYPE_CHECKING:

    def multiply_wide(a: int, b: int) -> tuple[int, int]: ...

else:

    @intrinsic
    def multiply_wide(_: Any, a: Any, b: Any) -> Any:
        """The high and low words of the signed 128-bit product."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            word, double = ir.IntType(64), ir.IntType(128)
            product = builder.mul(*(builder.sext(argument, double) for argument in arguments))
            halves = [builder.trunc(half, word) for half in (builder.ashr(product, double(64)), product)]
            return context.make_tuple(builder, signature.return_type, halves)

        return types.UniTuple(types.int64, 2)(types.int64, types.int64), generate


@kernel
def add_mod(a: int, b: int) -> int:
    """(a + b) mod PRIME, for residues."""
    total = a + b
    return total - PRIME if total >= PRIME else total


@kernel
def multiply_mod(a: int, b: int) -> int:
    """(a · b) mod PRIME, for residues. 2^61 is 1 here, so the product's 61-bit digits just add up."""
    high, low = multiply_wide(a, b)
    return add_mod(low & PRIME, (high << 3) | ((low >> 61) & 7))


@kernel
def inverse_mod(a: int) -> int:
    """1/a mod PRIME, by Fermat's little theorem."""
    result, exponent = 1, PRIME - 2
    while exponent:
        if exponent & 1:
            result = multiply_mod(result, a)
        a, exponent = multiply_mod(a, a), exponent >> 1
    return result
