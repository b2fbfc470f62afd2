"""Random XOR constraints, and their reduction over GF(2)."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from random import Random

from xor_smoo.model.formula import Formula, Parity

_FROM_DIGITS = bytes.maketrans(b"01", b"\0\1")


def random_parities(variables: Sequence[int], xor_count: int, rng: Random) -> tuple[Parity, ...]:
    """Draw a pairwise independent hash: each variable, and the constant, joins by a fair coin."""
    return tuple(
        Parity(_members(rng.getrandbits(len(variables)), variables), bool(rng.getrandbits(1)))
        for _ in range(xor_count)
    )


def implied_parities(formula: Formula) -> Iterator[Parity]:
    """Yield each integer equality of the formula, modulo 2."""
    for row in formula.rows:
        if not row.guard and row.lower is not None and row.lower == row.upper:
            yield Parity(tuple(v for v, c in row.terms if c % 2), bool(row.lower % 2))


def reduce(parities: Iterable[Parity]) -> tuple[Parity, ...]:
    """Return a system with the same solutions, in reduced row echelon form.

    Each row's last variable is its pivot, which is in no other row. A system with no solution
    becomes the single row 0 = 1.
    """
    parities = tuple(parities)
    variables = sorted({v for parity in parities for v in parity.variables})
    column = {v: 2 << place for place, v in enumerate(variables)}
    rows: dict[int, int] = {}
    for parity in parities:
        row = sum(map(column.__getitem__, parity.variables)) | parity.odd
        while row > 1 and row.bit_length() in rows:
            row ^= rows[row.bit_length()]
        if row == 1:
            return (Parity((), odd=True),)
        if row:
            rows[row.bit_length()] = row
    pivots = 0
    for length in sorted(rows):
        while shared := rows[length] & pivots:
            rows[length] ^= rows[shared.bit_length()]
        pivots |= 1 << (length - 1)
    return tuple(Parity(_members(row >> 1, variables), bool(row & 1)) for row in rows.values())


def _members(mask: int, variables: Sequence[int]) -> tuple[int, ...]:
    return tuple(compress(variables, f"{mask:b}"[::-1].encode().translate(_FROM_DIGITS)))
