"""The majority query: is there a decision at which most hashed copies of each formula hold?"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random

from xor_smoo.encoding.hashing import implied_parities, random_parities, reduce
from xor_smoo.model.formula import Clause, Formula, Parity, Row, integer_row
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Encoding
from xor_smoo.model.values import Value


@dataclass(frozen=True)
class Ballot:
    """A hashed copy ψ of a formula, and the variable b that is its vote."""

    vote: int
    formula: Formula


@dataclass(frozen=True)
class Query:
    """Rows and clauses on the decisions, and groups of ballots that must each win a majority.

    Variables 1 to `decisions` are the decisions. A solver that can optimise maximises the
    (variable, coefficient) terms in `prefer`; they do not change the verdict.
    """

    decisions: int
    variables: int
    rows: tuple[Row, ...] = ()
    clauses: tuple[Clause, ...] = ()
    groups: tuple[tuple[Ballot, ...], ...] = ()
    encoding: Encoding = "tuned"
    prefer: tuple[tuple[int, int], ...] = ()

    @classmethod
    def over(
        cls, decisions: int, rows: Iterable[Row] = (), encoding: Encoding = "tuned"
    ) -> "Query":
        """Start a query with no ballots."""
        return cls(decisions, decisions, tuple(rows), encoding=encoding)

    def with_majority(self, formula: Formula, xor_count: int, copies: int, rng: Random) -> "Query":
        """Add the paper's Ψ: independently hashed copies of a formula, most of which must hold."""
        if xor_count == 0 and self.encoding == "tuned":
            copies = 1  # without a hash, all copies are the same
        top, ballots = self.variables, []
        for _ in range(copies):
            copy = formula.shifted(top - self.decisions)
            hashes = random_parities(copy.counted, xor_count, rng)
            top = copy.variables + 1
            ballots.append(Ballot(top, replace(copy, parities=copy.parities + hashes)))
        return replace(self, variables=top, groups=(*self.groups, tuple(ballots)))

    @property
    def hashed(self) -> bool:
        return any(ballot.formula.parities for group in self.groups for ballot in group)

    @property
    def largest_coefficient(self) -> int:
        copied = (row for group in self.groups for row in group[0].formula.rows)
        return max((abs(c) for row in (*self.rows, *copied) for _, c in row.terms), default=0)

    @property
    def required(self) -> Formula:
        """What the query asks of the decisions alone."""
        return Formula(self.decisions, self.decisions, (), self.clauses, (), self.rows)

    def holds(self, assignment: Sequence[int]) -> bool:
        """Check a witness in integers, against the hashes as drawn."""
        return self.required.holds(assignment) and all(
            2 * sum(ballot.formula.holds(assignment) for ballot in group) > len(group)
            for group in self.groups
        )

    def flattened(self) -> Formula:
        """Return one formula in which each vote implies its copy, and is otherwise free."""
        flat = _Flattener(self)
        for group in self.groups:
            flat.rows.append(majority_row(group))
            for ballot in group:
                flat.add(ballot.formula, ballot.vote if len(group) > 1 else 0)
        parts = tuple(flat.clauses), tuple(flat.parities), tuple(flat.rows)
        return Formula(self.decisions, flat.top, (), *parts)


def majority_row(group: Sequence[Ballot]) -> Row:
    """More than half of the votes."""
    return Row(tuple((ballot.vote, 1) for ballot in group), lower=len(group) // 2 + 1)


def linear_rows(problem: Problem, thresholds: Mapping[int, Value]) -> list[Row]:
    """Return the constraints, and rows that make linear objectives as good as their thresholds."""
    rows = list(problem.rows)
    for index, threshold in thresholds.items():
        linear = problem.linears[index]
        sides = (threshold, None) if linear.sense == "max" else (None, threshold)
        rows.append(integer_row(enumerate(linear.coefficients, start=1), *sides))
    return rows


class _Flattener:
    """Collects the constraints of a query, guarding each copy by its vote."""

    def __init__(self, query: Query) -> None:
        self.tuned = query.encoding == "tuned"
        self.top = query.variables
        self.clauses = list(query.clauses)
        self.rows = list(query.rows)
        self.parities: list[Parity] = []

    def add(self, copy: Formula, vote: int) -> None:
        """Make `vote` imply the copy. With a vote of 0, require the copy."""
        parities = (
            reduce([*copy.parities, *implied_parities(copy)]) if self.tuned else copy.parities
        )
        if not vote:
            self.clauses += copy.clauses
            self.rows += copy.rows
            self.parities += parities
            return
        self.clauses += ((*clause, -vote) for clause in copy.clauses)
        for row in copy.rows:
            guard = vote
            if row.guard:
                guard = self._fresh()
                self.clauses.append((guard, -vote, -row.guard))
            self.rows.append(replace(row, guard=guard))
        for parity in parities:
            # A reduced row with a pivot of the copy's own can always be met, so it needs no guard.
            if not (self.tuned and max(parity.variables, default=0) > copy.decisions):
                release = self._fresh()
                self.clauses.append((-vote, -release))
                parity = Parity((*parity.variables, release), parity.odd)
            self.parities.append(parity)

    def _fresh(self) -> int:
        self.top += 1
        return self.top
