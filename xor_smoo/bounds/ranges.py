"""Facts about a problem that hold whatever the search finds."""

import math
from fractions import Fraction

from xor_smoo.bounds.monotonicity import helpful_literals, row_literals
from xor_smoo.model.objectives import Count, Objective
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value, narrow


def relevant_decisions(problem: Problem) -> tuple[int, ...]:
    """Return the positions of the decisions that may be worth setting to 1."""
    helpful = wanted_literals(problem)
    return tuple(i for i in range(len(problem.decisions)) if i + 1 in helpful)


def wanted_literals(problem: Problem) -> set[int]:
    """Return the decision literals that may help an objective or a constraint."""
    literals = {lit for c in problem.constraints for lit in row_literals(c.row)}
    return literals.union(*map(helpful_literals, problem.objectives))


def value_range(objective: Objective) -> tuple[Value, Value]:
    """Return bounds on an objective that need no search."""
    if not isinstance(objective, Count):
        coefficients = objective.coefficients
        return sum(c for c in coefficients if c < 0), sum(c for c in coefficients if c > 0)
    outcomes: int = 2 ** len(objective.formula.counted)
    if not objective.factors:
        return 0, outcomes
    heaviest = math.prod(Fraction(max(factor.table)) for factor in objective.factors)
    return 0, narrow(outcomes * heaviest * Fraction(1 + 1e-9))
