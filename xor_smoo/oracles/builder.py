"""The docplex model of a query.

The *literal* encoding is the paper's: parities through integer slack, a biconditional
b ⇔ ψ for each copy, and a majority sum. The *tuned* one has the same satisfiable decisions, but
reduces each hash by Gauss-Jordan elimination and lets votes imply their copies one way only.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from docplex.mp.model import Model

from xor_smoo.encoding.query import Ballot, Query, majority_row
from xor_smoo.model.formula import Clause, Formula, Parity, Row

_LARGEST_COEFFICIENT = 2**24  # what a solver in floating point can be trusted with


def build_model(query: Query, names: Sequence[str] = ()) -> Model:
    """Return the model. Its first variables are the query's, the first of them called `names`."""
    if query.encoding == "tuned":
        formula = query.flattened()
        builder = _Builder(formula.variables, names)
        builder.require(formula)
    else:
        builder = _Builder(query.variables, names)
        builder.require(query.required)
        for group in query.groups:
            for ballot in group:
                builder.define_vote(ballot)
            builder.model.add_constraints(builder.constraints(majority_row(group)))
    if query.prefer:
        builder.model.maximize(builder.total(_shrunk(query.prefer)[0]))
    return builder.model


class _Builder:
    def __init__(self, variables: int, names: Sequence[str]) -> None:
        self.model = Model("query", checker="off")
        labels = [*names, *(f"y{v}" for v in range(len(names) + 1, variables + 1))]
        self.variables: list[Any] = [
            None,
            *self.model.binary_var_list(variables, name=labels or None),
        ]

    def require(self, formula: Formula) -> None:
        model = self.model
        model.add_constraints([self.parity(parity) for parity in formula.parities])
        model.add_constraints([self.clause(clause) for clause in formula.clauses])
        for row in formula.rows:
            for constraint in self.constraints(row):
                if row.guard:
                    model.add_indicator(
                        self.variables[abs(row.guard)], constraint, int(row.guard > 0)
                    )
                else:
                    model.add_constraint(constraint)

    def define_vote(self, ballot: Ballot) -> None:
        """Add b ⇔ ψ: each constraint has a truth variable, and b says that all are true."""
        copy, model = ballot.formula, self.model
        truths = [self.truth(self.clause(clause)) for clause in copy.clauses]
        for row in copy.rows:
            for met in map(self.truth, self.constraints(row)):
                truths.append(self.truth(met >= self.literal(row.guard)) if row.guard else met)
        for parity in copy.parities:
            remainder = model.binary_var()
            model.add_constraint(self.parity(parity, remainder))
            truths.append(remainder if parity.odd else 1 - remainder)
        total = model.linear_expr().add(model.sum(truths))
        model.add_equivalence(self.variables[ballot.vote], total >= len(truths))

    def truth(self, constraint: Any) -> Any:
        holds = self.model.binary_var()
        self.model.add_equivalence(holds, constraint)
        return holds

    def parity(self, parity: Parity, remainder: Any = None) -> Any:
        """Return `sum = 2 * slack + remainder`, by default with the remainder that is asked."""
        slack = self.model.integer_var(0, len(parity.variables) // 2)
        total = self.total((v, 1) for v in parity.variables) - 2 * slack
        return total == (int(parity.odd) if remainder is None else remainder)

    def clause(self, clause: Clause) -> Any:
        signs: dict[int, int] = {}
        for literal in set(clause):
            signs[abs(literal)] = signs.get(abs(literal), 0) + (1 if literal > 0 else -1)
        return self.total(signs.items()) >= 1 - sum(literal < 0 for literal in set(clause))

    def constraints(self, row: Row) -> Iterator[Any]:
        """Yield a row without its guard. Huge coefficients are rounded to a weaker row."""
        terms, divisor = _shrunk(row.terms)
        if divisor == 1 and row.lower is not None and row.lower == row.upper:
            yield self.total(terms) == _clipped(row.lower, terms)
            return
        if row.upper is not None:
            yield self.total(terms) <= _clipped(row.upper // divisor, terms)
        if row.lower is not None:
            terms, _ = _shrunk([(v, -c) for v, c in row.terms])
            yield self.total((v, -c) for v, c in terms) >= -_clipped(-row.lower // divisor, terms)

    def total(self, terms: Iterable[tuple[int, int]]) -> Any:
        total = self.model.linear_expr()
        for v, coefficient in terms:
            total.add_term(self.variables[v], coefficient)
        return total

    def literal(self, literal: int) -> Any:
        return self.variables[literal] if literal > 0 else 1 - self.variables[-literal]


def _shrunk(terms: Sequence[tuple[int, int]]) -> tuple[list[tuple[int, int]], int]:
    """Divide the coefficients, rounding down, until they are small. Return the divisor too."""
    divisor = max((abs(c) for _, c in terms), default=0) // _LARGEST_COEFFICIENT + 1
    return [(v, c // divisor) for v, c in terms], divisor


def _clipped(bound: int, terms: Sequence[tuple[int, int]]) -> int:
    """Move a bound that is far out of the terms' reach to just outside it."""
    reach = sum(abs(c) for _, c in terms) + 1
    return max(-reach, min(reach, bound))
