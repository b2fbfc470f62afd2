"""What the master asks of a count, and what a count asks of its scenarios.

Literal 2k says that decision k is 0, and literal 2k + 1 that it is 1. A *copy* is one term of a
count in one scenario. It *fails* if it does not hold, or for a minimised count if it does. A *core*
of a copy is a set of literals, at least one of which is true wherever the copy does not fail.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.values import Value
from xor_smoo.structure.drawing import Words

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class Cores(NamedTuple):
    """Copy `copies[k]` has the core `literals[starts[k]:starts[k + 1]]`."""

    copies: Indices
    starts: Indices
    literals: Indices


class CoreFinder(Protocol):
    """Finds cores of one term at a time, and counts its `work` in nominal seconds."""

    work: float
    terms: int

    def screen(self, term: int, bits: Words) -> tuple[Words, Words]:
        """Return the copies that are sure to fail under every decision, and all that may fail."""
        ...

    def find(self, term: int, bits: Words, values: Floats, lightest: Floats) -> Iterator[Cores]:
        """Yield cores whose literals' `values` add up to less than their copy's `lightest`."""
        ...

    def most_favourable(self) -> "CoreFinder":
        """For a maximised count, return a finder whose cores hold in all scenarios.

        If there is one term, it may be split into several that must all hold.
        """
        ...


class Relaxation(Protocol):
    """Turns a threshold on a count's gain into a limit on a sum of convex shortfalls."""

    groups: int
    """The number of shortfalls. None is negative, and their sum is at most this number."""

    work: float
    """Nominal seconds spent so far."""

    elastic: bool
    """Whether the limit moves smoothly with the threshold."""

    def cuts(self, point: Floats) -> tuple[Floats, Floats]:
        """Return constants and slopes: each shortfall is at least `constant + slopes @ x`."""
        ...

    def refine(self, point: Floats) -> None:
        """Look for what would make the cuts at a point deeper. This is the slow step."""
        ...

    def limit(self, threshold: Value) -> float:
        """Return the most that the shortfalls add up to, where the gain exceeds `threshold`."""
        ...

    def ceiling(self, limit: float) -> Value:
        """Return the most that the gain is, where the shortfalls add up to more than `limit`."""
        ...


def literal_values(point: Floats) -> Floats:
    return np.column_stack((1 - point, point)).ravel()
