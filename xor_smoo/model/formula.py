"""Boolean formulas over signed integer literals, as in DIMACS.

Each class puts what it is given into the normal form on which bounds and encodings rely. `stated`
keeps the arguments as they came, for the fingerprint that checkpoints store.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import integers, members, pairs, settle
from xor_smoo.model.numbers import described, integer, plain, rational
from xor_smoo.model.values import Value

Clause = tuple[int, ...]


def is_true(literal: int, assignment: Sequence[int]) -> bool:
    """Evaluate a literal; `assignment[v - 1]` is the value of variable v."""
    return bool(assignment[abs(literal) - 1]) == (literal > 0)


@dataclass(frozen=True, slots=True)
class Parity:
    """An XOR constraint: an odd, or an even, number of the `variables` are true.

    A variable that is listed twice cancels out.
    """

    variables: tuple[int, ...]
    odd: bool
    stated: tuple[Any, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        variables = integers(self.variables, "a variable")
        if len(set(variables)) < len(variables):
            variables = tuple(v for v, uses in Counter(variables).items() if uses % 2)
        if not isinstance(odd := plain(self.odd), int | float) or odd not in (0, 1):
            raise InputError(f"a parity is odd (True) or even (False), not {described(self.odd)}")
        _settle(self, (self.variables, self.odd), variables=variables, odd=bool(self.odd))

    def holds(self, assignment: Sequence[int]) -> bool:
        return sum(assignment[v - 1] for v in self.variables) % 2 == self.odd


class Side(NamedTuple):
    """One inequality of a row: `sum(coefficient * variable) <= limit`."""

    terms: tuple[tuple[int, int], ...]
    limit: int

    def dense(self, variables: int) -> list[int]:
        """Return one coefficient for each variable, from 1 to `variables`."""
        coefficients = [0] * variables
        for v, coefficient in self.terms:
            coefficients[v - 1] = coefficient
        return coefficients

    def knapsack(self) -> tuple[dict[int, int], int]:
        """Return positive weights on literals, and the most that the true ones may weigh."""
        weights = {v if c > 0 else -v: abs(c) for v, c in self.terms}
        return weights, self.limit - sum(c for _, c in self.terms if c < 0)


@dataclass(frozen=True, slots=True)
class Row:
    """`lower <= sum(coefficient * variable) <= upper`, required only while `guard` is true.

    `terms` holds (variable, coefficient) pairs, or is a dict of them. Terms of one variable are
    added up, zeros are dropped, and fractions are scaled to integers. A bound of None is open, and
    a guard of 0 makes the row unconditional.
    """

    terms: tuple[tuple[int, int], ...]
    lower: int | None = None
    upper: int | None = None
    guard: int = 0
    stated: tuple[Any, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        stated = terms, lower, upper, guard = self.terms, self.lower, self.upper, self.guard
        if not _is_normal(terms) or not {type(lower), type(upper)} <= {int, type(None)}:
            terms = pairs(terms, "a row's terms")
            terms, lower, upper = _in_integers(terms, lower, upper, coprime=False)
        if type(guard) is not int:
            guard = 0 if plain(guard) is None else integer(guard, "a guard")
        _settle(self, stated, terms=terms, lower=lower, upper=upper, guard=guard)

    def holds(self, assignment: Sequence[int]) -> bool:
        if self.guard and not is_true(self.guard, assignment):
            return True
        return self.admits(sum(c for v, c in self.terms if assignment[v - 1]))

    def admits(self, total: int) -> bool:
        return (self.lower is None or self.lower <= total) and (
            self.upper is None or total <= self.upper
        )

    def sides(self) -> Iterator[Side]:
        """Yield the upper bound and then the negated lower one, if stated, without the guard."""
        if self.upper is not None:
            yield Side(self.terms, self.upper)
        if self.lower is not None:
            yield Side(tuple((v, -c) for v, c in self.terms), -self.lower)

    def helpful_literals(self) -> set[int]:
        """Return the literals that may satisfy the row by becoming true."""
        literals = {-v if c > 0 else v for side in self.sides() for v, c in side.terms}
        return literals | {-self.guard} if self.guard else literals


def integer_row(
    terms: Iterable[tuple[int, Value]], lower: Value | None, upper: Value | None, guard: int = 0
) -> Row:
    """Scale a row with rational coefficients to the same row in coprime integers."""
    return Row(*_in_integers(terms, lower, upper, coprime=True), guard)


def _is_normal(terms: tuple[tuple[int, int], ...]) -> bool:
    if type(terms) is not tuple or not all(type(t) is tuple and len(t) == 2 for t in terms):
        return False
    plain = set(map(type, chain.from_iterable(terms))) <= {int}
    return plain and len({v for v, coefficient in terms if coefficient}) == len(terms)


def _in_integers(
    terms: Iterable[tuple[int, Value]], lower: Value | None, upper: Value | None, *, coprime: bool
) -> tuple[tuple[tuple[int, int], ...], int | None, int | None]:
    sums: dict[int, int | Fraction] = {}
    for term in terms:
        if not isinstance(term, Iterable) or len(pair := tuple(term)) != 2:
            raise InputError(f"a row's term is a (variable, coefficient) pair, not {term!r}")
        v = integer(pair[0], "a variable")
        sums[v] = sums.get(v, 0) + rational(pair[1], "a row's coefficient")
    common = math.gcd(*(c.numerator for c in sums.values())) if coprime else 1
    scale = Fraction(math.lcm(*(c.denominator for c in sums.values())), common or 1)
    return (
        tuple((v, int(c * scale)) for v, c in sums.items() if c),
        None if _is_open(lower, -math.inf) else math.ceil(rational(lower, "lower") * scale),
        None if _is_open(upper, math.inf) else math.floor(rational(upper, "upper") * scale),
    )


def _is_open(bound: object, infinity: float) -> bool:
    bound = plain(bound)
    return bound is None or (isinstance(bound, float) and bound == infinity)


def _settle(frozen: object, stated: tuple[Any, ...], **normal: object) -> None:
    if any(isinstance(part, Iterator) for part in stated):  # used up by now, and not picklable
        stated = tuple(normal.values())
    settle(frozen, stated=stated, **normal)


@dataclass(frozen=True)
class Formula:
    """The paper's f(x, y): a conjunction of clauses, parities and linear rows.

    Variables 1 to `decisions` are the decisions x, and `counted` lists the variables y whose
    assignments are counted. The others, up to `variables`, are existential.
    """

    decisions: int
    variables: int
    counted: tuple[int, ...]
    clauses: tuple[Clause, ...] = ()
    parities: tuple[Parity, ...] = ()
    rows: tuple[Row, ...] = ()
    stated: tuple[Any, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        _settle(
            self,
            (self.variables, self.counted, self.clauses),
            decisions=integer(self.decisions, "the number of decisions"),
            variables=integer(self.variables, "the number of variables"),
            counted=integers(self.counted, "a counted variable"),
            clauses=tuple(
                integers(clause, "a literal") for clause in members(self.clauses, "clauses")
            ),
            parities=members(self.parities, "parities"),
            rows=members(self.rows, "rows"),
        )
        for kind, parts in ((Parity, self.parities), (Row, self.rows)):
            if not all(isinstance(part, kind) for part in parts):
                raise InputError(f"expected a {kind.__name__} in each place of {parts!r:.60}")
        if not 0 <= self.decisions <= self.variables:
            raise InputError(f"{self.decisions} decisions do not fit {self.variables} variables")
        if len(set(self.counted)) != len(self.counted):
            raise InputError("a counted variable is listed twice")
        for v in self.counted:
            if not self.decisions < v <= self.variables:
                raise InputError(f"counted variable {v} is a decision or does not exist")
        for scope in self.scopes():
            if scope and not 1 <= min(scope) <= max(scope) <= self.variables:
                raise InputError(f"a constraint uses a variable outside 1 to {self.variables}")

    def scopes(self) -> Iterator[Sequence[int]]:
        """Yield the variables of each constraint."""
        for clause in self.clauses:
            yield [abs(literal) for literal in clause]
        for parity in self.parities:
            yield parity.variables
        for row in self.rows:
            yield [v for v, _ in row.terms] + ([abs(row.guard)] if row.guard else [])

    def holds(self, assignment: Sequence[int]) -> bool:
        """Check a full assignment, in integers."""
        return (
            all(any(is_true(lit, assignment) for lit in clause) for clause in self.clauses)
            and all(parity.holds(assignment) for parity in self.parities)
            and all(row.holds(assignment) for row in self.rows)
        )

    def shifted(self, offset: int) -> "Formula":
        """Return a copy on the same decisions, with every other variable moved up by `offset`."""

        def move(literal: int) -> int:
            if abs(literal) <= self.decisions:
                return literal
            return literal + offset if literal > 0 else literal - offset

        return self.renamed(move, self.decisions, self.variables + offset)

    def renamed(self, rename: Callable[[int], int], decisions: int, variables: int) -> "Formula":
        """Return a copy under a map of literals. It keeps 0, and the signs in rows and parities."""
        return Formula(
            decisions,
            variables,
            tuple(map(rename, self.counted)),
            tuple(tuple(map(rename, clause)) for clause in self.clauses),
            tuple(Parity(tuple(map(rename, p.variables)), p.odd) for p in self.parities),
            tuple(
                Row(tuple((rename(v), c) for v, c in r.terms), r.lower, r.upper, rename(r.guard))
                for r in self.rows
            ),
        )
