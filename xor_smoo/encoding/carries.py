"""A row with large coefficients as several rows with small ones, as in long addition."""

import math
from collections.abc import Callable, Iterable

Terms = list[tuple[int, int]]
Inequality = tuple[Terms, int]
"""(variable, coefficient) terms, and the most that they may sum to."""


def with_carries(
    terms: Iterable[tuple[int, int]], limit: int, base: int, carry: Callable[[int], int]
) -> list[Inequality]:
    """Restate `terms <= limit` over binaries exactly, with no coefficient beyond `base`.

    Write each number as q * d + r. The row holds if and only if some whole k has
    sum(r * x) - r_limit <= d * k and sum(q * x) + k <= q_limit, and the second row is split in
    turn. `carry(most)` makes such a k, from 0 to `most`. Large carries meet all rows but the
    last, so only that one needs the original's guard.
    """
    terms = list(terms)
    common = math.gcd(*(c for _, c in terms)) or 1
    terms, limit = [(v, c // common) for v, c in terms], clipped(limit, terms) // common
    rows: list[Inequality] = []
    most: dict[int, int] = {}
    while (largest := max((abs(c) for _, c in terms), default=0)) > base:
        divisor = min(largest // base + 1, base)
        remainders = [(v, c % divisor) for v, c in terms if c % divisor]
        reach = sum(r * most.get(v, 1) for v, r in remainders) // divisor + 1
        most[k := carry(reach)] = reach
        rows.append(([*remainders, (k, -divisor)], limit % divisor))
        terms, limit = (
            [*((v, c // divisor) for v, c in terms if c // divisor), (k, 1)],
            limit // divisor,
        )
    return [*rows, (terms, limit)]


def clipped(limit: int, terms: Iterable[tuple[int, int]]) -> int:
    """Move a limit that is far out of the terms' reach to just outside it."""
    reach = sum(abs(c) for _, c in terms) + 1
    return max(-reach, min(reach, limit))
