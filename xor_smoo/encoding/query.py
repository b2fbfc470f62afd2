"""The majority query: is there a decision at which most hashed copies of each formula hold?"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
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
    (variable, coefficient) terms in `prefer`, and one that takes a MIP start begins at the decision
    `start`. Neither changes the verdict.
    """

    decisions: int
    variables: int
    rows: tuple[Row, ...] = ()
    clauses: tuple[Clause, ...] = ()
    groups: tuple[tuple[Ballot, ...], ...] = ()
    encoding: Encoding = "tuned"
    prefer: tuple[tuple[int, int], ...] = ()
    start: bytes | None = None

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

    def guarded_copies(self) -> list[list[Formula]]:
        """Return each group's copies, rewritten so that a vote implies its copy.

        The variables that this takes are numbered on from the query's, copy by copy.
        """
        top, groups = self.variables, []
        for group in self.groups:
            copies = []
            for ballot in group:
                vote = ballot.vote if len(group) > 1 else 0
                copies.append(_guarded(ballot.formula, vote, top, self.encoding == "tuned"))
                top = copies[-1].variables
            groups.append(copies)
        return groups

    def flattened(self) -> Formula:
        """Return one formula in which each vote implies its copy, and is otherwise free."""
        parts = [self.required, *chain.from_iterable(self.guarded_copies())]
        return Formula(
            self.decisions,
            max(self.variables, parts[-1].variables),
            (),
            tuple(clause for part in parts for clause in part.clauses),
            tuple(parity for part in parts for parity in part.parities),
            (*(row for part in parts for row in part.rows), *map(majority_row, self.groups)),
        )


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


def _guarded(copy: Formula, vote: int, top: int, tuned: bool) -> Formula:
    """Make `vote` imply the copy, with new variables above `top`. A vote of 0 requires the copy."""
    parities = list(reduce([*copy.parities, *implied_parities(copy)]) if tuned else copy.parities)
    clauses, rows = list(copy.clauses), list(copy.rows)
    if vote:
        clauses = [(*clause, -vote) for clause in clauses]
        for place, row in enumerate(rows):
            if row.guard:
                top += 1
                clauses.append((top, -vote, -row.guard))
            rows[place] = replace(row, guard=top if row.guard else vote)
        for place, parity in enumerate(parities):
            # A reduced row with a pivot of the copy's own can always be met, so it needs no guard.
            if not (tuned and max(parity.variables, default=0) > copy.decisions):
                top += 1
                clauses.append((-vote, -top))
                parities[place] = Parity((*parity.variables, top), parity.odd)
    return Formula(copy.decisions, top, (), tuple(clauses), tuple(parities), tuple(rows))
