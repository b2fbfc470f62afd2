"""The tables that variable elimination works on, and the buckets in which they wait."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Scope = tuple[int, ...]


class Table(NamedTuple):
    """An array of weights, or of their logarithms, with one axis for each variable of `scope`."""

    scope: Scope
    array: NDArray[np.float64]

    def over(self, scope: Sequence[int]) -> NDArray[np.float64]:
        """Return a view that broadcasts over `scope`, which has all of this table's variables."""
        axis = {v: place for place, v in enumerate(self.scope)}
        turned = self.array.transpose([axis[v] for v in scope if v in axis])
        return turned.reshape([self.array.shape[axis[v]] if v in axis else 1 for v in scope])


class Buckets:
    """Each table waits with the first of its variables to be eliminated, or else in `rest`."""

    def __init__(self, order: Sequence[int], tables: Iterable[Table]) -> None:
        self.turn = {v: step for step, v in enumerate(order)}
        self.rest: list[Table] = []
        self._buckets: list[list[Table]] = [*([] for _ in order), self.rest]
        for table in tables:
            self.add(table)

    def add(self, table: Table) -> None:
        turns = (self.turn[v] for v in table.scope if v in self.turn)
        self._buckets[min(turns, default=-1)].append(table)

    def take(self, variable: int) -> list[Table]:
        """Empty a variable's bucket, and return what it held."""
        step = self.turn[variable]
        tables, self._buckets[step] = self._buckets[step], []
        return tables
