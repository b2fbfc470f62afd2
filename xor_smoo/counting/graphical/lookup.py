"""The product of many small tables over the decisions alone, all looked up at once."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.graphical.tables import Logs
from xor_smoo.structure.tables import Table

Bits = NDArray[np.uint8]


class Lookup:
    def __init__(self, tables: Sequence[Table], decisions: int) -> None:
        self.constant = math.fsum(float(logs) for scope, logs in tables if not scope)
        self.tables = [table for table in tables if table.scope]
        self._logs = np.concatenate([[], *(logs.ravel() for _, logs in self.tables)])
        self._starts = np.cumsum([0, *(logs.size for _, logs in self.tables)])[:-1]
        uses = [
            (k, v, 1 << place)
            for k, (scope, _) in enumerate(self.tables)
            for place, v in enumerate(reversed(scope))
        ]
        self._table, self._decision, self._stride = np.array(uses, np.intp).reshape(-1, 3).T
        self._decisions = decisions

    def value(self, bits: Bits) -> float:
        return math.fsum([self.constant, *self._logs[self._places(bits)].tolist()])

    def flips(self, bits: Bits) -> Logs:
        """Return the value after each single flip."""
        places = self._places(bits)
        steps = np.where(bits[self._decision], -self._stride, self._stride)
        after = self._logs[places[self._table] + steps]
        terms = self._logs[places]
        return self.constant + replaced(terms, self._table, after, self._decision, self._decisions)

    def _places(self, bits: Bits) -> NDArray[np.intp]:
        offsets = np.bincount(self._table, self._stride * bits[self._decision], len(self.tables))
        return np.asarray(self._starts + offsets, np.intp)


def replaced(
    terms: Logs, which: NDArray[np.intp], after: Logs, flip: NDArray[np.intp], flips: int
) -> Logs:
    """Add up `terms` once for each flip, where `flip[k]` turns term `which[k]` into `after[k]`."""
    zero, zero_after = np.isinf(terms), np.isinf(after)
    finite = np.where(zero, 0, terms)
    total = finite.sum() + np.bincount(flip, np.where(zero_after, 0, after) - finite[which], flips)
    zeros = zero.sum() + np.bincount(flip, 1.0 * zero_after - zero[which], flips)
    return np.where(zeros > 0, -np.inf, total)
