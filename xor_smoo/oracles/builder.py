"""The docplex model of a query.

The *literal* encoding is the paper's: parities through integer slack, a biconditional
b ⇔ ψ for each copy, and a majority sum. The *tuned* one has the same satisfiable decisions, but
reduces each hash by Gauss-Jordan elimination and lets votes imply their copies one way only.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from docplex.mp.model import Model

from xor_smoo.encoding.carries import clipped, with_carries
from xor_smoo.encoding.query import Ballot, Query, majority_row
from xor_smoo.model.formula import Clause, Formula, Parity, Row

SAFE_COEFFICIENT = 10**4
"""CPLEX tells sums apart to about one part in 10^6. Smaller is safer, and splits more rows."""

_LARGEST_PREFERENCE = 2**24


def build_model(query: Query, names: Sequence[str] = (), largest: int = SAFE_COEFFICIENT) -> Model:
    """Return the model. Its first variables are the query's, the first of them called `names`.

    A row with a coefficient beyond `largest` becomes several that together say the same.
    """
    if query.encoding == "tuned":
        formula = query.flattened()
        builder = _Builder(formula.variables, names, largest)
        builder.require(formula)
    else:
        builder = _Builder(query.variables, names, largest)
        builder.require(query.required)
        for group in query.groups:
            for ballot in group:
                builder.define_vote(ballot)
            builder.model.add_constraints(list(builder.constraints(majority_row(group))))
    if query.prefer:
        divisor = max(abs(c) for _, c in query.prefer) // _LARGEST_PREFERENCE + 1
        builder.model.maximize(builder.total((v, c // divisor) for v, c in query.prefer))
    return builder.model


class _Builder:
    def __init__(self, variables: int, names: Sequence[str], largest: int) -> None:
        self.largest = largest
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
        """Yield a row without its guard, adding to the model any carries that it needs."""
        small = all(abs(c) <= self.largest for _, c in row.terms)
        if small and row.lower is not None and row.lower == row.upper:
            yield self.total(row.terms) == clipped(row.lower, row.terms)
            return
        for sign, limit in ((1, row.upper), (-1, row.lower)):
            if limit is not None:
                signed = [(v, sign * c) for v, c in row.terms]
                *lower, (terms, most) = with_carries(signed, sign * limit, self.largest, self.carry)
                self.model.add_constraints([self.total(part) <= room for part, room in lower])
                total = self.total((v, sign * c) for v, c in terms)
                yield total <= most if sign > 0 else total >= -most

    def carry(self, most: int) -> int:
        self.variables.append(self.model.integer_var(0, most))
        return len(self.variables) - 1

    def total(self, terms: Iterable[tuple[int, int]]) -> Any:
        total = self.model.linear_expr()
        for v, coefficient in terms:
            total.add_term(self.variables[v], coefficient)
        return total

    def literal(self, literal: int) -> Any:
        return self.variables[literal] if literal > 0 else 1 - self.variables[-literal]
