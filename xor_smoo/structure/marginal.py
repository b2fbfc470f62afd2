"""Variable elimination: the product of tables, summed over all but a few variables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Clause

Table = tuple[tuple[int, ...], NDArray[np.float64]]
"""Boolean variables in rising order, and an array with one axis for each."""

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
    return (variables, array), scale


def clause_table(clause: Clause) -> Table:
    variables = tuple(sorted({abs(literal) for literal in clause}))
    array = np.ones((2,) * len(variables))
    if len(variables) == len(set(clause)):
        array[tuple(int(-v in clause) for v in variables)] = 0
    return variables, array


def marginal(
    tables: Sequence[Table], kept: Sequence[int], summed: Iterable[int]
) -> NDArray[np.float64] | None:
    """Return the table over the rising variables `kept`, or None if a step would be too wide."""
    order = _order([variables for variables, _ in tables], summed)
    if order is None:
        return None
    turn = {v: step for step, v in enumerate(order)}
    buckets: list[list[Table]] = [[] for _ in range(len(order) + 1)]

    def file(table: Table) -> None:
        buckets[min((turn[v] for v in table[0] if v in turn), default=len(order))].append(table)

    for table in tables:
        file(table)
    for v, bucket in zip(order, buckets, strict=False):
        scope = sorted({v}.union(*(variables for variables, _ in bucket)))
        array = _product(bucket, scope).sum(axis=scope.index(v))
        bucket.clear()
        file((tuple(u for u in scope if u != v), array))
    return _product(buckets[-1], kept)


def _product(tables: Iterable[Table], scope: Sequence[int]) -> NDArray[np.float64]:
    product = np.ones((1,) * len(scope))
    for variables, array in sorted(tables, key=lambda table: len(table[0])):
        product = product * array.reshape([2 if v in variables else 1 for v in scope])
    return np.broadcast_to(product, (2,) * len(scope))


def _order(scopes: Iterable[Sequence[int]], summed: Iterable[int]) -> list[int] | None:
    """Order the variables by fewest neighbours first."""
    near: defaultdict[int, set[int]] = defaultdict(set)
    for scope in scopes:
        for v in scope:
            near[v].update(scope)
    waiting, order = sorted(summed), []
    while waiting:
        v = min(waiting, key=lambda u: len(near[u]))
        if len(near[v]) > MAX_WIDTH:
            return None
        waiting.remove(v)
        order.append(v)
        others = near.pop(v) - {v}
        for u in others:
            near[u] = (near[u] | others) - {v}
    return order
