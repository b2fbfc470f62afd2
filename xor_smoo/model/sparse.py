"""Coefficients of which nearly all are zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Sparse(Sequence[int]):
    """`width` whole coefficients. `terms` has the (variable, coefficient) pairs that are not 0.

    Variables are numbered from 1. Thousands of short rows then take no more room than their terms.
    """

    width: int
    terms: tuple[tuple[int, int], ...]

    def __len__(self) -> int:
        return self.width

    def __iter__(self) -> Iterator[int]:
        dense = [0] * self.width
        for v, coefficient in self.terms:
            dense[v - 1] = coefficient
        return iter(dense)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]
