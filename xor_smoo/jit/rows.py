"""Whole rows of `WIDTH` words as values, which kernels keep in vector registers.

numba vectorises only long loops, so a row is an LLVM vector. `load` one, combine rows with `&`,
`|`, `^` and `~`, and `store` the result. Every array is contiguous, with rows of `WIDTH` words, and
no index is checked.
"""

# mypy: disable-error-code="no-untyped-call"

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 16

typed_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
"""Callers leave out the first argument, which is numba's own."""

_INDEX = ir.IntType(64)
_VECTOR = ir.VectorType(ir.IntType(64), WIDTH)
_LANES = ir.VectorType(ir.DoubleType(), 8)


class _RowType(types.Type):
    pass


_ROW = _RowType("row of words")
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Let an operator on rows stand for one of LLVM's instructions."""
    operands = (_ROW,) * (1 if operation is operator.invert else 2)

    def typer(first: Any, second: Any = None) -> Any:
        return _ROW if (first, second)[: len(operands)] == operands else None

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    type_callable(operation)(lambda _: typer)
    lower_builtin(operation, *operands)(generate)


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.invert, "not_")


def pointer_at(context: Any, builder: Any, kind: Any, array: Any, offset: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _row_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    offset = builder.mul(arguments[1], _INDEX(WIDTH))
    return pointer_at(context, builder, signature.args[0], arguments[0], offset, _VECTOR)


def _call(builder: Any, name: str, result: Any, row: Any) -> Any:
    kind = ir.FunctionType(result, [_VECTOR])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{WIDTH}i64"), [row]
    )


def empty_rows(rows: int) -> NDArray[np.uint64]:
    """Return rows of zeros that start on a cache line, which halves the time to load one."""
    words = np.zeros(rows * WIDTH + 8, np.uint64)
    start = -words.ctypes.data % 64 // 8
    return words[start : start + rows * WIDTH].reshape(rows, WIDTH)


@typed_intrinsic
def load(_: Any, words: Any, index: Any) -> Any:
    """Return `words[index]` as a row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_at(context, builder, signature, arguments), align=8)

    return _ROW(words, types.int64), generate


@typed_intrinsic
def store(_: Any, words: Any, index: Any, row: Any) -> Any:
    """Set `words[index]` to a row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_at(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(words, types.int64, _ROW), generate


@typed_intrinsic
def filled(_: Any, bit: Any) -> Any:
    """Return a row whose bits are all alike."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(arguments[0], builder.not_(_VECTOR(None)), _VECTOR(None))

    return _ROW(types.boolean), generate


@typed_intrinsic
def any_set(_: Any, row: Any) -> Any:
    """Tell whether a row has a bit that is 1."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        merged = _call(builder, "llvm.vector.reduce.or", _INDEX, arguments[0])
        return builder.icmp_unsigned("!=", merged, _INDEX(0))

    return types.boolean(_ROW), generate


@typed_intrinsic
def set_bits(_: Any, row: Any) -> Any:
    """Count the bits of a row that are 1."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        counts = _call(builder, "llvm.ctpop", _VECTOR, arguments[0])
        return _call(builder, "llvm.vector.reduce.add", _INDEX, counts)

    return types.int64(_ROW), generate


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
