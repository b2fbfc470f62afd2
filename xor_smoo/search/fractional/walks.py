"""Greedy walks from one plan to those of the neighbouring budgets."""

import math
from collections.abc import Callable

import numpy as np

from xor_smoo.search.fractional.ascent import Aim, Work
from xor_smoo.search.fractional.rounding import extend, shrink
from xor_smoo.search.fractional.space import Floats, Indices, Plan, Space

_SOFTNESS = 0.02  # by which a taken variable is short of 1, so that its failure is still drawn
_TIE = 1e-12  # a benefit that puts the cheapest first, of the variables that showed none


class Walks:
    """Hands a plan for each budget that it passes to `found`."""

    def __init__(self, space: Space, aim: Aim, found: Callable[[Plan], None]) -> None:
        self._space, self._aim, self._found = space, aim, found
        self._costs = aim.costs + 1e-12

    def rounded(self, odds: Floats, budget: float) -> Plan:
        """Return the likely variables, and pass on the plan that fills the budget from there."""
        plan, order = np.zeros(len(odds), np.uint8), self._one_a_group(np.argsort(-odds))
        extend(self._space.columns, plan, order[odds[order] > 0], self._costs, math.inf, True)
        filled = np.zeros_like(plan)
        extend(self._space.columns, filled, order, self._costs, budget, True)
        self._found(filled)
        return plan

    def through(self, plan: Plan, budgets: Floats, stride: float, effort: float) -> Work[Plan]:
        """Add or drop the variables that do most or least for their cost, to meet each budget.

        The benefits are estimated again whenever the cost has changed by the factor `stride`.
        """
        columns, costs, plan, estimated_at = self._space.columns, self._costs, plan.copy(), 0.0
        for budget in budgets.tolist():
            if not estimated_at / stride < budget < estimated_at * stride:
                benefits = self._aim.benefits(plan * (1 - _SOFTNESS), effort) + _TIE
                estimated_at, ratios = budget, benefits / costs
                yield effort * self._aim.seconds
            if costs @ plan > budget:
                taken = np.flatnonzero(plan)
                shrink(columns, plan, taken[np.argsort(ratios[taken])], costs, budget)
            order = self._upgrades(plan, benefits)
            extend(columns, plan, order, costs, budget, False)
            filled = plan.copy()
            extend(columns, filled, order, costs, budget, True)
            self._found(filled)
        return plan

    def _upgrades(self, plan: Plan, benefits: Floats) -> Indices:
        """Order the variables by what they add to their group's present one, for the extra cost."""
        groups = self._space.groups
        gains, extras = (x - np.bincount(groups, x * plan)[groups] for x in (benefits, self._costs))
        better = np.flatnonzero(gains > 0)
        ratios = gains[better] / np.maximum(extras[better], 1e-15)
        return self._one_a_group(better[np.argsort(-ratios)])

    def _one_a_group(self, order: Indices) -> Indices:
        groups = self._space.groups
        if groups.max() + 1 == len(groups):
            return order
        return order[np.sort(np.unique(groups[order], return_index=True)[1])]
