"""Variable elimination on plain weights over Boolean variables, which keeps whole numbers whole."""

from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Clause
from xor_smoo.structure.ordering import best_order
from xor_smoo.structure.tables import Buckets, Table

MAX_WIDTH = 24


def factor_table(factor: Factor) -> tuple[Table, Fraction]:
    """Return a factor as a table whose largest entry is 1, and the scale taken out."""
    variables = tuple(sorted(factor.variables))
    scale = Fraction(max(factor.table)) or Fraction(1)
    array = np.zeros((2,) * len(variables))
    for cube, weight in factor.entries():
        share = float(Fraction(weight) / scale)
        if weight and share < 1e-300:
            raise FloatingPointError("underflow in a factor")
        array[tuple(int(literal > 0) for literal in sorted(cube, key=abs))] = share
    return Table(variables, array), scale


def clause_table(clause: Clause) -> Table:
    variables = tuple(sorted({abs(literal) for literal in clause}))
    array = np.ones((2,) * len(variables))
    if len(variables) == len(set(clause)):
        array[tuple(int(-v in clause) for v in variables)] = 0
    return Table(variables, array)


def marginal(
    tables: Sequence[Table], kept: Sequence[int], summed: Collection[int]
) -> NDArray[np.float64] | None:
    """Return the table over the variables `kept`, or None if a step would be too wide."""
    sizes = [2] * (1 + max((*kept, *summed), default=0))
    order = best_order((table.scope for table in tables), sizes, [summed, kept], seconds=0)
    if order is None:
        return None
    buckets = Buckets(order.variables[: len(summed)], tables)
    for v in buckets.turn:
        bucket = buckets.take(v)
        scope = sorted({v}.union(*(table.scope for table in bucket)))
        if len(scope) > MAX_WIDTH:
            return None
        array = product(bucket, scope).sum(axis=scope.index(v))
        buckets.add(Table(tuple(u for u in scope if u != v), array))
    return product(buckets.rest, kept)


def product(tables: Iterable[Table], scope: Sequence[int]) -> NDArray[np.float64]:
    """Multiply tables, small ones first, into an array over `scope`."""
    joint = np.ones((1,) * len(scope))
    for table in sorted(tables, key=lambda table: len(table.scope)):
        joint = joint * table.over(scope)
    return np.broadcast_to(joint, (2,) * len(scope))
