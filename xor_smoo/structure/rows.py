"""The linear constraints and objectives as matrices of floats, and as choices among options."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.formula import Row
from xor_smoo.model.problem import Problem


def dense_rows(rows: Sequence[Row], n: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the rows as `matrix @ x <= limits`, scaled, and loosened past any round-off.

    The tightest row with no negative coefficient comes first: it is the budget.
    """
    sides = []
    for terms, limit in (side for row in rows for side in row.sides()):
        scale, dense = sum(abs(c) for _, c in terms) or 1, np.zeros(n)
        dense[[v - 1 for v, _ in terms]] = [c / scale for _, c in terms]
        sides.append((dense, max(min(limit, scale), -2 * scale) / scale + 1e-11))
    sides.sort(key=lambda side: side[1] if side[0].min(initial=0) >= 0 else math.inf)
    matrix = np.array([dense for dense, _ in sides]).reshape(len(sides), n)
    return matrix, np.array([limit for _, limit in sides])


def dense_costs(problem: Problem) -> NDArray[np.float64]:
    """Return a row for each linear objective, negated if it is maximised."""
    linears = problem.linears.values()
    costs = np.array([linear.coefficients for linear in linears], np.float64)
    costs[[linear.sense == "max" for linear in linears]] *= -1
    return costs.reshape(len(linears), len(problem.decisions))


def is_choice(row: Row) -> bool:
    """Tell whether a row admits at most one of its decisions, and treats them all alike."""
    return {c for _, c in row.terms} == {row.upper} and row.terms[0][1] > 0


def keeps_apart(problem: Problem, groups: Iterable[NDArray[np.int64]]) -> bool:
    """Tell whether the rows admit at most one of each group of decisions, numbered from 0."""
    choices = [{v - 1 for v, _ in row.terms} for row in problem.rows if is_choice(row)]
    several = (set(group.tolist()) for group in groups if len(group) > 1)
    return all(any(group <= choice for choice in choices) for group in several)
