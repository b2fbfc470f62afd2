"""The constraints of a docplex model as rows in integers, with the meaning CPLEX gives them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from xor_smoo.errors import InputError
from xor_smoo.formats.tokens import Exact
from xor_smoo.model.formula import Clause, Row, integer_row
from xor_smoo.model.roundoff import intended

Affine = dict[int, Exact]
"""The coefficient of each of our variables, and the constant under `CONSTANT`."""

CONSTANT = 0

INFINITY = 1e20
"""docplex's bound for a variable that has none."""

TOLERANCE = Fraction(1, 10**6)
"""CPLEX's default feasibility tolerance."""

_MOST_SLACK = Fraction(1, 100)  # of the largest coefficient, or a row of tiny ones is lost


@dataclass(frozen=True)
class Sides:
    """`lower <= sum(coefficient * variable) <= upper`, over docplex variables."""

    terms: list[tuple[Any, Exact]]
    lower: Exact | None
    upper: Exact | None

    @classmethod
    def of(cls, constraint: Any) -> "Sides":
        """Read a linear or a range constraint."""
        bounds: tuple[float | None, float | None]
        if hasattr(constraint, "expr"):
            parts, bounds = [(1, constraint.expr)], (constraint.lb, constraint.ub)
        else:
            parts = [(1, constraint.left_expr), (-1, constraint.right_expr)]
            sense = constraint.sense.name
            bounds = (None if sense == "LE" else 0, None if sense == "GE" else 0)
        terms = [(v, sign * intended(c)) for sign, part in parts for v, c in part.iter_terms()]
        constant = sum(sign * intended(part.get_constant()) for sign, part in parts)
        lower, upper = (None if b is None else intended(b) - constant for b in bounds)
        return cls(terms, lower, upper)


class Rows:
    """Translates constraints. `affine` gives a variable in ours, and `fresh` a new binary one."""

    def __init__(self, affine: Callable[[Any], Affine], fresh: Callable[[], int]) -> None:
        self._affine, self._fresh = affine, fresh

    def of_model(self, model: Any) -> Iterator[Row]:
        from docplex.mp import constr

        for constraint in constraints_of(model):
            if isinstance(constraint, constr.LinearConstraint | constr.RangeConstraint):
                yield self.row(Sides.of(constraint))
            else:
                (switch,) = self._affine(constraint.binary_var)
                guard = switch if constraint.active_value else -switch
                row = self.row(Sides.of(constraint.linear_constraint))
                yield replace(row, guard=guard)
                if constraint.is_equivalence():
                    yield from self.broken(row, guard=-guard)
        for ordered_set in model.iter_sos():
            yield from self._special_ordered_set(ordered_set)

    def row(self, sides: Sides) -> Row:
        """A row may miss a side by CPLEX's tolerance, which no row of whole numbers can use."""
        total = self.total(sides.terms)
        constant = total.pop(CONSTANT, 0)
        slack: Exact = 0
        if Fraction in map(type, (sides.lower, sides.upper, constant, *total.values())):
            largest = max((max(c, -c) for _, c in sides.terms), default=1)
            slack = min(TOLERANCE, largest * _MOST_SLACK)
            total = {v: c for v, c in total.items() if max(c, -c) > slack * TOLERANCE}
        lower = None if sides.lower is None else sides.lower - constant - slack
        upper = None if sides.upper is None else sides.upper - constant + slack
        return integer_row(total.items(), lower, upper)

    def total(self, terms: Iterable[tuple[Any, Exact]]) -> Affine:
        total: Affine = {}
        for variable, coefficient in terms:
            for v, share in self._affine(variable).items():
                total[v] = total.get(v, 0) + coefficient * share
        return total

    def broken(self, row: Row, *, guard: int) -> Iterator[Row]:
        """Yield rows by which `row` fails while `guard` is true."""
        above = None if row.upper is None else Row(row.terms, lower=row.upper + 1)
        below = None if row.lower is None else Row(row.terms, upper=row.lower - 1)
        if above and below:
            high, low = self._fresh(), self._fresh()
            yield replace(above, guard=high)
            yield replace(below, guard=low)
            yield Row(((high, 1), (low, 1)), lower=1, guard=guard)
        elif violated := above or below:
            yield replace(violated, guard=guard)

    def _special_ordered_set(self, ordered_set: Any) -> Iterator[Row]:
        """Only the members within one window, of one or two neighbours, may differ from 0."""
        members = list(ordered_set.iter_variables())
        order = sorted(range(len(members)), key=list(ordered_set.weights).__getitem__)
        width = ordered_set.sos_type.size
        windows = [self._fresh() for _ in order]
        yield Row(tuple((window, 1) for window in windows), upper=1)
        for place, member in enumerate(order):
            within = windows[place]
            if place and width == 2:
                within = self._fresh()
                yield Row(((windows[place - 1], 1), (windows[place], 1)), lower=1, guard=within)
            yield replace(self.row(Sides([(members[member], 1)], 0, 0)), guard=-within)


def constraints_of(model: Any) -> Iterator[Any]:
    """Yield the model's constraints, the lazy ones too, and refuse those that are not linear."""
    from docplex.mp import constr

    known = (constr.LinearConstraint, constr.RangeConstraint, constr.LogicalConstraint)
    constraints = [*model.iter_constraints(), *model.iter_lazy_constraints()]
    if any(isinstance(constraint, constr.PwlConstraint) for constraint in constraints):
        constraints = _without_idle_definitions(constraints)
    for constraint in constraints:
        if not isinstance(constraint, known):
            raise InputError(f"{constraint} is not a linear, indicator or logical constraint")
        yield constraint


def _without_idle_definitions(constraints: list[Any]) -> list[Any]:
    """Drop each constraint that only defines a free variable which no other one uses.

    docplex writes a piecewise function so, even where only the objective has it.
    """

    def defined(constraint: Any) -> list[Any]:
        if hasattr(constraint, "pwl_func"):
            return [constraint.y]
        is_equation = getattr(getattr(constraint, "sense", None), "name", None) == "EQ"
        if not (is_equation and constraint.is_linear()):
            return []
        return [v for v, coefficient in Sides.of(constraint).terms if coefficient]

    def is_idle(v: Any) -> bool:
        return bool(uses[v.index] == 1 and v.is_continuous() and -v.lb >= INFINITY <= v.ub)

    while True:
        uses = Counter(v.index for constraint in constraints for v in variables_of(constraint))
        kept = [c for c in constraints if not any(map(is_idle, defined(c)))]
        if len(kept) == len(constraints):
            return kept
        constraints = kept


def variables_of(constraint: Any) -> list[Any]:
    """Return the variables of a constraint of any kind, each once."""
    variables = list(constraint.iter_variables())
    if hasattr(constraint, "pwl_func"):
        variables.append(constraint.y)
    return list({variable.index: variable for variable in variables}.values())


def model_rows(model: Any, number: Callable[[Any], int], fresh: Callable[[], int]) -> Iterator[Row]:
    """Yield the constraints of a model over integers as rows.

    `number` gives a docplex variable's number, and `fresh` that of a new binary variable.
    """
    return Rows(lambda variable: {number(variable): 1}, fresh).of_model(model)


def as_clauses(row: Row) -> list[Clause] | None:
    """Return a row as clauses if each side is one clause, or fixes all its literals."""
    clauses: list[Clause] = []
    unless = (-row.guard,) if row.guard else ()
    for side in reversed(list(row.sides())):
        costly, room = side.knapsack()
        weights = {-literal: weight for literal, weight in costly.items()}
        total = sum(weights.values())
        needed = total - room
        if needed <= 0:
            continue
        if needed <= min(weights.values(), default=needed):
            clauses.append((*weights, *unless))
        elif total - min(weights.values()) < needed <= total:
            clauses += ((literal, *unless) for literal in weights)
        else:
            return None
    return clauses
