"""Arithmetic on tables of natural logarithms, which cannot underflow. A weight of 0 is -inf."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.values import Value, exp2, log2, settled
from xor_smoo.structure.tables import Table

Logs = NDArray[np.float64]

LN2 = math.log(2)
_LOWEST = -1e300  # stands in for a largest term of -inf, which could not be subtracted
_FEW_ENTRIES = 128  # below it, one call of logaddexp beats five vectorised ones


def ln(value: Value) -> float:
    return math.log(value) if 1e-300 < value < 1e300 else log2(value) * LN2


def from_ln(log: float) -> Value:
    """Return e ** log as a weighted count."""
    return settled(math.exp(log) if abs(log) < 690 else exp2(log / LN2))


def indicator(allowed: object) -> Logs:
    return np.where(np.asarray(allowed, dtype=bool), 0.0, -np.inf)


def multiplied(arrays: Iterable[Logs]) -> Logs:
    """Multiply arrays that broadcast together, small ones first."""
    first, *rest = sorted(arrays, key=np.size) or [np.zeros(())]
    return sum(rest, first)


def product(tables: Iterable[Table], scope: Sequence[int], sizes: Sequence[int]) -> Logs:
    logs = multiplied(table.over(scope) for table in tables)
    return np.broadcast_to(logs, [sizes[v] for v in scope])


def summed(logs: Logs, axes: int | tuple[int, ...] = 0) -> Logs:
    """Sum weights over some axes."""
    if axes == 0 and logs.size < _FEW_ENTRIES:
        return np.asarray(np.logaddexp.reduce(logs))
    top = logs.max(axes, keepdims=True, initial=_LOWEST)
    shares = np.asarray(logs - top)
    total = np.asarray(np.exp(shares, out=shares).sum(axes))
    with np.errstate(divide="ignore"):
        np.log(total, out=total)
    total += top.reshape(total.shape)
    return total
