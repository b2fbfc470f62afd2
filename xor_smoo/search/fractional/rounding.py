"""From an order of the variables to the plan that takes them as far as the rows allow."""

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.search.fractional.space import Columns, Floats, Indices, Plan, Space

_PASSES = 4  # over the order, as one variable may make room for an earlier one
_REPAIRS = 12  # passes over the flips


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


def rounded(space: Space, start: Plan, order: Indices, costs: Floats, budget: float) -> Plan:
    """Add variables to a plan in order, as far as the budget and the rows allow.

    Rows that a later variable can mend may be broken on the way, as by the first of two decisions
    that go together. They are repaired before the rest of the budget is filled.
    """
    plan = start.copy()
    if space.mendable.any():
        advance(space, plan, order, costs, budget)
        unlisted = np.setdiff1d(np.arange(len(plan)), order)
        ranked = np.concatenate((order, unlisted[np.argsort(costs[unlisted])]))
        taken = plan[ranked] > 0
        spare = np.concatenate((order[plan[order] > 0][::-1], unlisted[plan[unlisted] > 0]))
        flips = np.concatenate((ranked[~taken], spare))
        regrets = np.concatenate((np.arange(len(plan) - len(spare)), np.arange(len(spare))))
        _repair(space.columns, plan, flips[np.argsort(regrets, kind="stable")])
    extend(space.columns, plan, order, costs, budget, True)
    return plan


def advance(space: Space, plan: Plan, order: Indices, costs: Floats, budget: float) -> None:
    """Take variables in order until one breaks the budget, heeding no row that can be mended."""
    limits = np.where(space.mendable, np.inf, space.columns.limits)
    extend(space.columns._replace(limits=limits), plan, order, costs, budget, False)


@kernel
def _repair(columns: Columns, plan: Plan, flips: Indices) -> None:
    """Make each of the flips that lessens the excess over the rows, until there is none.

    A row weighs more after each pass that leaves it broken, which leads out of a local minimum.
    """
    slack, weights = _slack(columns, plan), np.ones(len(columns.limits))
    holders = _holders(columns, plan)
    for _ in range(_REPAIRS):
        if slack.min() >= 0:
            return
        for variable in flips:
            old, new = holders[columns.groups[variable]], -1 if plan[variable] else variable
            change = _shifted(columns, slack, weights, old, 1.0)
            if change + _shifted(columns, slack, weights, new, -1.0) < -1e-9:
                plan[old] *= old < 0
                plan[variable], holders[columns.groups[variable]] = new >= 0, new
            else:
                _add(columns, slack, old, -1.0)
                _add(columns, slack, new, 1.0)
        for row in range(len(slack)):
            weights[row] *= 3 if slack[row] < 0 else 1


@kernel(no_cpython_wrapper=True)
def _shifted(columns: Columns, slack: Floats, weights: Floats, variable: int, sign: float) -> float:
    """Do what `_add` does, and return the change in the weighted excess over the rows."""
    change = 0.0
    for entry in range(columns.first[variable], columns.first[variable + 1] * (variable >= 0)):
        row = columns.rows[entry]
        before, slack[row] = slack[row], slack[row] + sign * columns.coefficients[entry]
        change += weights[row] * (min(before, 0) - min(slack[row], 0))
    return change


@kernel(no_cpython_wrapper=True)
def _holders(columns: Columns, plan: Plan) -> Indices:
    """Return the variable that the plan takes of each group, or -1."""
    holders = np.full(len(plan), -1)
    for variable in np.flatnonzero(plan):
        holders[columns.groups[variable]] = variable
    return holders


@kernel
def extend(
    columns: Columns, plan: Plan, order: Indices, costs: Floats, budget: float, skip: bool
) -> None:
    """Take the variables in order, each in place of the one of its group that the plan has.

    Those that a row forbids are passed over. With `skip`, so are those that break the budget.
    """
    slack, spent = _slack(columns, plan), (costs * plan).sum()
    holders = _holders(columns, plan)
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
