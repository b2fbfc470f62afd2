"""Reading docplex models."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from xor_smoo.errors import InputError
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Clause, Formula, Row, integer_row
from xor_smoo.model.numbers import rational
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import Value


def count_from_docplex(
    name: str,
    model: Any,
    *,
    decisions: Sequence[Any],
    counted: Sequence[Any],
    probabilities: Mapping[Any, Value] | None = None,
) -> Count:
    """Make an objective that counts the solutions of a docplex model.

    Parameters
    ----------
    name
        The objective's name.
    model
        A `docplex.mp.model.Model` over binary variables, with linear, indicator and logical
        constraints. Its own objective is ignored.
    decisions
        Its variables for the problem's decisions, in the problem's order.
    counted
        The variables whose assignments are counted. All others are existential.
    probabilities
        The chance that a counted variable is 1. With one for each, the value is a probability.
    """
    decisions, counted = list(decisions), list(counted)
    number: dict[int, int] = {}
    for variable in (*decisions, *counted):
        if getattr(variable, "model", None) is not model or not hasattr(variable, "vartype"):
            raise InputError(f"{variable!r} is not a variable of the model for {name!r}")
        if variable.index in number:
            raise InputError(f"{variable} is listed twice among decisions and counted variables")
        number[variable.index] = len(number) + 1
    clauses: list[Clause] = []
    for variable in model.iter_variables():
        if not variable.is_discrete() or variable.lb < 0 or variable.ub > 1:
            raise InputError(f"{variable} in the model for {name!r} is not binary")
        v = number.setdefault(variable.index, len(number) + 1)
        clauses += [(v,)] * (variable.lb > 0) + [(-v,)] * (variable.ub < 1)
    if model.number_of_sos:
        raise InputError(f"the model for {name!r} has an SOS set; state it as a linear constraint")

    top, rows = len(number), []

    def fresh() -> int:
        nonlocal top
        top += 1
        return top

    for row in model_rows(model, lambda variable: number[variable.index], fresh):
        as_clauses = _as_clauses(row)
        if as_clauses is None:
            rows.append(row)
        else:
            clauses += as_clauses
    ys = tuple(number[variable.index] for variable in counted)
    factors = []
    for variable, chance in (probabilities or {}).items():
        if getattr(variable, "model", None) is not model or number[variable.index] not in ys:
            raise InputError(f"{variable} has a probability, but is not a counted variable")
        if not 0 <= chance <= 1:
            raise InputError(f"the probability of {variable} is {chance}, not between 0 and 1")
        exact = Fraction(rational(chance))
        factors.append(Factor.over((number[variable.index],), (1 - exact, exact)))
    formula = Formula(len(decisions), top, ys, tuple(clauses), (), tuple(rows))
    return Count(name, formula, tuple(factors))


def model_rows(model: Any, number: Callable[[Any], int], fresh: Callable[[], int]) -> Iterator[Row]:
    """Yield the constraints of a model over integers as rows.

    `number` gives a docplex variable's number, and `fresh` that of a new binary variable.
    """
    from docplex.mp import constr

    for constraint in (*model.iter_constraints(), *model.iter_lazy_constraints()):
        if isinstance(constraint, constr.LinearConstraint | constr.RangeConstraint):
            yield _row(constraint, number)
        elif isinstance(constraint, constr.LogicalConstraint):
            yield from _logical_rows(constraint, number, fresh)
        else:
            raise InputError(f"{constraint} is not a linear, indicator or logical constraint")


def _logical_rows(
    constraint: Any, number: Callable[[Any], int], fresh: Callable[[], int]
) -> Iterator[Row]:
    guard = number(constraint.binary_var) * (1 if constraint.active_value else -1)
    row = _row(constraint.linear_constraint, number)
    yield replace(row, guard=guard)
    if not constraint.is_equivalence():
        return
    above = None if row.upper is None else Row(row.terms, lower=row.upper + 1)
    below = None if row.lower is None else Row(row.terms, upper=row.lower - 1)
    if above and below:
        high, low = fresh(), fresh()
        yield replace(above, guard=high)
        yield replace(below, guard=low)
        yield Row(((high, 1), (low, 1)), lower=1, guard=-guard)
    elif violated := above or below:
        yield replace(violated, guard=-guard)


def _row(constraint: Any, number: Callable[[Any], int]) -> Row:
    if hasattr(constraint, "expr"):
        sides, lower, upper = [(1, constraint.expr)], constraint.lb, constraint.ub
    else:
        sides, sense = (
            [(1, constraint.left_expr), (-1, constraint.right_expr)],
            constraint.sense.name,
        )
        lower, upper = None if sense == "LE" else 0, None if sense == "GE" else 0
    terms: dict[int, int | Fraction] = {}
    constant: int | Fraction = 0
    for sign, expression in sides:
        constant += sign * _exact(expression.get_constant())
        for variable, coefficient in expression.iter_terms():
            v = number(variable)
            terms[v] = terms.get(v, 0) + sign * _exact(coefficient)
    bounds = (None if bound is None else _exact(bound) - constant for bound in (lower, upper))
    return integer_row(terms.items(), next(bounds), next(bounds))


def _exact(number: float) -> int | Fraction:
    return int(number) if number == int(number) else rational(number)


def _as_clauses(row: Row) -> list[Clause] | None:
    """Return a row as clauses if each side is one clause, or fixes all its literals."""
    clauses: list[Clause] = []
    unless = (-row.guard,) if row.guard else ()
    for sign, limit in ((1, row.lower), (-1, row.upper)):
        if limit is None:
            continue
        weights = {v if sign * c > 0 else -v: abs(c) for v, c in row.terms}
        needed = sign * limit - sum(sign * c for _, c in row.terms if sign * c < 0)
        total = sum(weights.values())
        if needed <= 0:
            continue
        if needed <= min(weights.values(), default=needed):
            clauses.append((*weights, *unless))
        elif total - min(weights.values()) < needed <= total:
            clauses += ((literal, *unless) for literal in weights)
        else:
            return None
    return clauses
