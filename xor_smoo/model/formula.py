"""Boolean formulas over signed integer literals, as in DIMACS."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from xor_smoo.errors import InputError

Clause = tuple[int, ...]


def is_true(literal: int, assignment: Sequence[int]) -> bool:
    """Evaluate a literal; `assignment[v - 1]` is the value of variable v."""
    return bool(assignment[abs(literal) - 1]) == (literal > 0)


@dataclass(frozen=True, slots=True)
class Parity:
    """An XOR constraint: an odd, or an even, number of the distinct `variables` are true."""

    variables: tuple[int, ...]
    odd: bool

    def holds(self, assignment: Sequence[int]) -> bool:
        return sum(assignment[v - 1] for v in self.variables) % 2 == self.odd


@dataclass(frozen=True, slots=True)
class Row:
    """`lower <= sum(coefficient * variable) <= upper`, required only while `guard` is true.

    `terms` holds (variable, coefficient) pairs with distinct variables and non-zero integer
    coefficients. A bound of None is open, and a guard of 0 makes the row unconditional.
    """

    terms: tuple[tuple[int, int], ...]
    lower: int | None = None
    upper: int | None = None
    guard: int = 0

    def holds(self, assignment: Sequence[int]) -> bool:
        if self.guard and not is_true(self.guard, assignment):
            return True
        return self.admits(sum(c for v, c in self.terms if assignment[v - 1]))

    def admits(self, total: int) -> bool:
        return (self.lower is None or self.lower <= total) and (
            self.upper is None or total <= self.upper
        )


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

    def __post_init__(self) -> None:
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
        """Return a copy under a one-to-one map of literals, which must keep signs and 0."""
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
