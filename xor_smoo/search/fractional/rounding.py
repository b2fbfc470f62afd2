"""The compiled loops that add variables to a plan, or drop them, as far as the rows allow."""

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.search.fractional.space import Columns, Floats, Indices, Plan

_PASSES = 4  # over the order, as one variable may make room for an earlier one


@kernel
def extend(
    columns: Columns, plan: Plan, order: Indices, costs: Floats, budget: float, skip: bool
) -> None:
    """Take the variables in order, each in place of the one of its group that the plan has.

    Those that a row forbids are passed over. With `skip`, so are those that break the budget.
    """
    slack, spent = _slack(columns, plan), (costs * plan).sum()
    holders = np.full(len(plan), -1)
    for variable in np.flatnonzero(plan):
        holders[columns.groups[variable]] = variable
    for _ in range(_PASSES):
        blocked = False
        for variable in order:
            old = holders[columns.groups[variable]]
            if old == variable:
                continue
            extra = costs[variable] - costs[old] * (old >= 0)
            if spent + extra > budget and not skip:
                break
            if spent + extra > budget:
                continue
            if _exchanged(columns, plan, slack, old, variable):
                spent, holders[columns.groups[variable]] = spent + extra, variable
            else:
                blocked = True
        if not blocked:
            break


@kernel
def shrink(columns: Columns, plan: Plan, order: Indices, costs: Floats, budget: float) -> None:
    """Drop the variables in order until the plan is within the budget."""
    slack, spent = _slack(columns, plan), (costs * plan).sum()
    for _ in range(_PASSES):
        for variable in order:
            if spent <= budget:
                return
            if plan[variable] and _exchanged(columns, plan, slack, variable, -1):
                spent -= costs[variable]


@kernel(no_cpython_wrapper=True)
def _slack(columns: Columns, plan: Plan) -> Floats:
    slack = columns.limits.copy()
    for variable in np.flatnonzero(plan):
        _add(columns, slack, variable, -1.0)
    return slack


@kernel(no_cpython_wrapper=True)
def _add(columns: Columns, slack: Floats, variable: int, sign: float) -> None:
    if variable >= 0:
        for entry in range(columns.first[variable], columns.first[variable + 1]):
            slack[columns.rows[entry]] += sign * columns.coefficients[entry]


@kernel(no_cpython_wrapper=True)
def _exchanged(columns: Columns, plan: Plan, slack: Floats, old: int, new: int) -> bool:
    """Drop `old` and take `new`, unless a row would be broken by that. -1 stands for none."""
    _add(columns, slack, old, 1.0)
    _add(columns, slack, new, -1.0)
    for variable, sign in ((old, -1.0), (new, 1.0)):
        for entry in range(columns.first[variable], columns.first[variable + 1] * (variable >= 0)):
            if sign * columns.coefficients[entry] > 0 > slack[columns.rows[entry]]:
                _add(columns, slack, old, -1.0)
                _add(columns, slack, new, 1.0)
                return False
    for variable, bit in ((old, 0), (new, 1)):
        if variable >= 0:
            plan[variable] = bit
    return True
