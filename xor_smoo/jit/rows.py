"""Operations on whole rows of `WIDTH` words, as the processor's vector instructions.

numba vectorises only long loops, so these are written as LLVM vectors. Every array is contiguous,
with rows of `WIDTH` words, and no index is checked.
"""

# mypy: disable-error-code="no-untyped-call"

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

WIDTH = 16

typed_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
"""Callers leave out the first argument, which is numba's own."""

_INDEX = ir.IntType(64)
_ROW = ir.VectorType(ir.IntType(64), WIDTH)
_LANES = ir.VectorType(ir.DoubleType(), 8)


def pointer_at(context: Any, builder: Any, kind: Any, array: Any, offset: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _call(builder: Any, name: str, result: Any, row: Any) -> Any:
    kind = ir.FunctionType(result, [_ROW])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{WIDTH}i64"), [row]
    )


def _set_bits(builder: Any, row: Any) -> Any:
    counts = _call(builder, "llvm.ctpop", _ROW, row)
    return _call(builder, "llvm.vector.reduce.add", _INDEX, counts)


def _differ(builder: Any, first: Any, second: Any) -> Any:
    words = builder.bitcast(builder.icmp_unsigned("!=", first, second), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", words, ir.Constant(ir.IntType(WIDTH), 0))


def empty_rows(rows: int) -> NDArray[np.uint64]:
    """Return rows of zeros that start on a cache line, which halves the time to load one."""
    words = np.zeros(rows * WIDTH + 8, np.uint64)
    start = -words.ctypes.data % 64 // 8
    return words[start : start + rows * WIDTH].reshape(rows, WIDTH)


@typed_intrinsic
def pass_on(_: Any, served: Any, start: Any, end: Any, up: Any, link: Any, node: Any) -> Any:
    """Do `served[end] |= served[start] & up[link] & up[node]`, and tell whether that changed it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def row(array: int, index: int) -> Any:
            offset = builder.mul(arguments[index], _INDEX(WIDTH))
            return pointer_at(
                context, builder, signature.args[array], arguments[array], offset, _ROW
            )

        target = row(0, 2)
        before, source, first, second = (
            builder.load(pointer, align=8) for pointer in (target, row(0, 1), row(3, 4), row(3, 5))
        )
        after = builder.or_(before, builder.and_(source, builder.and_(first, second)))
        builder.store(after, target, align=8)
        return _differ(builder, before, after)

    index = types.int64
    return types.boolean(served, index, index, up, index, index), generate


@typed_intrinsic
def and_or(_: Any, words: Any, out: Any, a: Any, b: Any, c: Any) -> Any:
    """Do `words[out] = words[a] & words[b] | words[c]`, and tell whether that added to `c`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offsets = (builder.mul(index, _INDEX(WIDTH)) for index in arguments[1:])
        target, *sources = (
            pointer_at(context, builder, signature.args[0], arguments[0], offset, _ROW)
            for offset in offsets
        )
        first, second, before = (builder.load(pointer, align=8) for pointer in sources)
        after = builder.or_(before, builder.and_(first, second))
        builder.store(after, target, align=8)
        return _differ(builder, before, after)

    return types.boolean(words, *[types.int64] * 4), generate


@typed_intrinsic
def unset_bits(_: Any, words: Any, row: Any) -> Any:
    """Count the bits of a row that are 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = builder.mul(arguments[1], _INDEX(WIDTH))
        pointer = pointer_at(context, builder, signature.args[0], arguments[0], offset, _ROW)
        return builder.sub(_INDEX(64 * WIDTH), _set_bits(builder, builder.load(pointer, align=8)))

    return types.int64(words, types.int64), generate


@typed_intrinsic
def common_bits(_: Any, words: Any, row: Any, others: Any, other: Any) -> Any:
    """Count the bits that are 1 in both `words[row]` and `others[other]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def loaded(array: int) -> Any:
            offset = builder.mul(arguments[array + 1], _INDEX(WIDTH))
            kind = signature.args[array]
            pointer = pointer_at(context, builder, kind, arguments[array], offset, _ROW)
            return builder.load(pointer, align=8)

        return _set_bits(builder, builder.and_(loaded(0), loaded(2)))

    return types.int64(words, types.int64, others, types.int64), generate


@typed_intrinsic
def sum_where_unset(
    _: Any, words: Any, column: Any, rows: Any, amounts: Any, sums: Any, at: Any
) -> Any:
    """Set `sums[at + k]` to the sum of `amounts[r]` over the `rows` r whose bit k is 0 in a column.

    The 64 sums stay in registers meanwhile.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def item(array: int, offset: Any, kind: Any) -> Any:
            return pointer_at(
                context, builder, signature.args[array], arguments[array], offset, kind
            )

        zeros = ir.Constant(_LANES, None)
        totals = [cgutils.alloca_once_value(builder, zeros) for _ in range(8)]
        size = context.make_array(signature.args[2])(context, builder, arguments[2]).nitems
        with cgutils.for_range(builder, size) as loop:
            row = builder.zext(builder.load(item(2, loop.index, ir.IntType(32))), _INDEX)
            place = builder.add(builder.mul(row, _INDEX(WIDTH)), arguments[1])
            masks = item(0, place, ir.IntType(8))
            amount = builder.insert_element(
                zeros, builder.load(item(3, row, ir.DoubleType())), _INDEX(0)
            )
            amount = builder.shuffle_vector(amount, zeros, ir.VectorType(ir.IntType(32), 8)(None))
            for byte, total in enumerate(totals):
                bits = builder.load(builder.gep(masks, [_INDEX(byte)]))
                mask = builder.bitcast(builder.not_(bits), ir.VectorType(ir.IntType(1), 8))
                before = builder.load(total)
                builder.store(builder.select(mask, builder.fadd(before, amount), before), total)
        for byte, total in enumerate(totals):
            target = item(4, builder.add(arguments[5], _INDEX(8 * byte)), _LANES)
            builder.store(builder.load(total), target, align=8)
        return context.get_dummy_value()

    return types.none(words, types.int64, rows, amounts, sums, types.int64), generate
