"""From an order of the variables to the plan that takes them as far as the rows allow."""

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.search.fractional.space import Columns, Floats, Indices, Plan, Space

_PASSES = 4  # over the order, as one variable may make room for an earlier one


def first_of_each_group(space: Space, order: Indices) -> Indices:
    if not space.has_groups:
        return order
    return order[np.sort(np.unique(space.groups[order], return_index=True)[1])]


def upgrades(space: Space, plan: Plan, benefits: Floats, costs: Floats) -> Indices:
    """Order the variables by what they add to their group's present one, for the extra cost."""
    groups = space.groups
    gains, extras = (x - np.bincount(groups, x * plan)[groups] for x in (benefits, costs))
    extras = np.maximum(extras, 1e-15)
    ratios, order = space.precedences.pooled(gains / extras, extras)
    return first_of_each_group(space, order[ratios[order] > 0])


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


@kernel(no_cpython_wrapper=True)
def _slack(columns: Columns, plan: Plan) -> Floats:
    slack = columns.limits.copy()
    for variable in np.flatnonzero(plan):
        _add(columns, slack, int(variable), -1.0)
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
