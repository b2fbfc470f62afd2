"""The docplex model of a query.

The *literal* encoding is the paper's: parities through integer slack, a biconditional
b ⇔ ψ for each copy, and a majority sum. The *tuned* one has the same satisfiable decisions, but
reduces each hash by Gauss-Jordan elimination and lets votes imply their copies one way only.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from docplex.mp.model import Model

from xor_smoo.encoding.carries import clipped, with_carries
from xor_smoo.encoding.query import Ballot, Query, majority_row
from xor_smoo.model.formula import Clause, Formula, Parity, Row

SAFE_COEFFICIENT = 10**4
"""CPLEX tells sums apart to about one part in 10^6. Smaller is safer, and splits more rows."""

_LARGEST_PREFERENCE = 2**24


@dataclass(frozen=True)
class Names:
    """What a model's decisions, the query's own rows, and its groups of copies are called."""

    decisions: Sequence[str]
    rows: Sequence[str]
    groups: Sequence[str]


def build_model(query: Query, names: Names | None = None, largest: int = SAFE_COEFFICIENT) -> Model:
    """Return the model, whose first variables are the query's.

    With `names`, every variable and row is named for its role, its objective and its copy.
    A row with a coefficient beyond `largest` becomes several that together say the same.
    """
    guarded = query.guarded_copies() if query.encoding == "tuned" else []
    top = max([query.variables, *(copies[-1].variables for copies in guarded)])
    builder = _Builder(top, _variable_names(query, guarded, names) if names else None, largest)
    for number, row in enumerate(query.rows):
        builder.require_row(row, names.rows[number] if names else "")
    builder.require(replace(query.required, rows=()))
    for number, group in enumerate(query.groups):
        objective = names.groups[number] if names else ""
        for copy, ballot in enumerate(group):
            builder.scope = f"_{objective}_{copy + 1}"
            if guarded:
                builder.require(guarded[number][copy])
            else:
                builder.define_vote(ballot)
        builder.require_row(majority_row(group), f"majority_{objective}")
    if query.prefer:
        divisor = max(abs(c) for _, c in query.prefer) // _LARGEST_PREFERENCE + 1
        builder.model.maximize(builder.total((v, c // divisor) for v, c in query.prefer))
    return builder.model


def _variable_names(query: Query, guarded: list[list[Formula]], names: Names) -> list[str]:
    labels = [f"decision_{name}" for name in names.decisions]
    for objective, group in zip(names.groups, query.groups, strict=True):
        for copy, ballot in enumerate(group, start=1):
            counted = set(ballot.formula.counted)
            for number, v in enumerate(range(len(labels) + 1, ballot.vote), start=1):
                role = "counted" if v in counted else "auxiliary"
                labels.append(f"{role}_{objective}_{copy}_{number}")
            labels.append(f"vote_{objective}_{copy}")
    for objective, copies in zip(names.groups, guarded, strict=False):
        for copy, formula in enumerate(copies, start=1):
            added = range(1, formula.variables - len(labels) + 1)
            labels += [f"guard_{objective}_{copy}_{number}" for number in added]
    return labels


class _Builder:
    """Adds rows to a model. `scope` names the copy that they belong to."""

    def __init__(self, variables: int, labels: Sequence[str] | None, largest: int) -> None:
        self.largest, self.named, self.scope = largest, labels is not None, ""
        self.model = Model("query", checker="off")
        self.variables: list[Any] = [
            None,
            *self.model.binary_var_list(variables, name=labels or None),
        ]
        self._used: Counter[str] = Counter()

    def name(self, role: str, *, numbered: bool = True) -> str | None:
        """Return the next name for a role in the present scope, or None in an unnamed model."""
        if not self.named:
            return None
        stem = role + self.scope if numbered else role
        self._used[stem] += 1
        return f"{stem}_{self._used[stem]}" if numbered or self._used[stem] > 1 else stem

    def add(self, constraints: list[Any], role: str) -> None:
        names = [self.name(role) for _ in constraints] if self.named and constraints else None
        self.model.add_constraints(constraints, names)

    def require(self, formula: Formula) -> None:
        self.add([self.parity(parity) for parity in formula.parities], "parity")
        self.add([self.clause(clause) for clause in formula.clauses], "clause")
        for row in formula.rows:
            self.require_row(row, self.name("row") or "")

    def require_row(self, row: Row, label: str) -> None:
        for constraint in self.constraints(row):
            name = self.name(label, numbered=False)
            if row.guard:
                guard = self.variables[abs(row.guard)]
                self.model.add_indicator(guard, constraint, int(row.guard > 0), name)
            else:
                self.model.add_constraint(constraint, name)

    def define_vote(self, ballot: Ballot) -> None:
        """Add b ⇔ ψ: each constraint has a truth variable, and b says that all are true."""
        copy, model = ballot.formula, self.model
        truths = [self.truth(self.clause(clause), "clause") for clause in copy.clauses]
        for row in copy.rows:
            for constraint in self.constraints(row):
                met = self.truth(constraint, "row")
                if row.guard:
                    met = self.truth(met >= self.literal(row.guard), "guard")
                truths.append(met)
        for parity in copy.parities:
            remainder = model.binary_var(self.name("remainder"))
            model.add_constraint(self.parity(parity, remainder), self.name("parity"))
            truths.append(remainder if parity.odd else 1 - remainder)
        total = model.linear_expr().add(model.sum(truths))
        name = self.name(f"ballot{self.scope}", numbered=False)
        model.add_equivalence(self.variables[ballot.vote], total >= len(truths), name=name)

    def truth(self, constraint: Any, role: str) -> Any:
        holds = self.model.binary_var(self.name("holds"))
        self.model.add_equivalence(holds, constraint, name=self.name(role))
        return holds

    def parity(self, parity: Parity, remainder: Any = None) -> Any:
        """Return `sum = 2 * slack + remainder`, by default with the remainder that is asked."""
        slack = self.model.integer_var(0, len(parity.variables) // 2, self.name("slack"))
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
        for place, side in enumerate(row.sides()):
            *lower, (terms, most) = with_carries(side.terms, side.limit, self.largest, self.carry)
            self.add([self.total(part) <= room for part, room in lower], "digit")
            if place == 0 and row.upper is not None:
                yield self.total(terms) <= most
            else:  # a lower bound keeps its sense, for those who read the model
                yield self.total((v, -c) for v, c in terms) >= -most

    def carry(self, most: int) -> int:
        self.variables.append(self.model.integer_var(0, most, self.name("carry")))
        return len(self.variables) - 1

    def total(self, terms: Iterable[tuple[int, int]]) -> Any:
        total = self.model.linear_expr()
        for v, coefficient in terms:
            total.add_term(self.variables[v], coefficient)
        return total

    def literal(self, literal: int) -> Any:
        return self.variables[literal] if literal > 0 else 1 - self.variables[-literal]
