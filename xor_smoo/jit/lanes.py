"""Sums of floats that run in several lanes at once.

numba vectorises a sum only if it may reorder it at will. Here the order is fixed, so a sum of
terms that are not negative has no more round-off than the plain loop, on any processor.
"""

# mypy: disable-error-code="no-untyped-call"

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from xor_smoo.jit.rows import pointer_at, typed_intrinsic

LANES = 4

_INDEX = ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


@typed_intrinsic
def weighted_gaps(_: Any, a: Any, b: Any, first: Any, second: Any, third: Any) -> Any:
    """Return `(a - b)⁺ @ first`, `(b - a)⁺ @ second` and `(a - b)⁺ @ third`.

    The arrays are contiguous and equally long. The last `len(a) % LANES` entries are left out.
    """
    if any(array.layout != "C" for array in (a, b, first, second, third)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = ir.Constant(_VECTOR, None)
        totals = [cgutils.alloca_once_value(builder, zeros) for _ in range(3)]
        size = context.make_array(a)(context, builder, arguments[0]).nitems
        with cgutils.for_range(builder, builder.udiv(size, _INDEX(LANES))) as loop:
            offset = builder.mul(loop.index, _INDEX(LANES))
            x, y, *weights = (
                builder.load(pointer_at(context, builder, kind, array, offset, _VECTOR), align=8)
                for kind, array in zip(signature.args, arguments, strict=True)
            )
            above, below = (
                builder.select(builder.fcmp_ordered(">", gap, zeros), gap, zeros)
                for gap in (builder.fsub(x, y), builder.fsub(y, x))
            )
            for total, gap, weight in zip(totals, (above, below, above), weights, strict=True):
                builder.store(builder.fadd(builder.load(total), builder.fmul(gap, weight)), total)
        sums = [_across(builder, builder.load(total)) for total in totals]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float64, 3)(a, b, first, second, third), generate


def _across(builder: Any, vector: Any) -> Any:
    lanes = (builder.extract_element(vector, _INDEX(lane)) for lane in range(LANES))
    return reduce(builder.fadd, lanes)
