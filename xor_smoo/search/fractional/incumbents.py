"""The best plans so far, as a staircase of merit against the logarithm of cost."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from xor_smoo.frontier.front import Entry
from xor_smoo.model.ranges import as_odds
from xor_smoo.model.values import Value, log2, magnitude
from xor_smoo.search.fractional.space import Floats, Plan, Space

_SLOPE_REACH = 0.5  # log2 of the factor in cost, to either side, over which a slope is taken


class Incumbents:
    """A plan's *merit* is the sum of ±log2 of its counts, with a probability taken as odds.

    `tops` has, for each count, the result of `probability_top`. Plans with a count of 0 are left
    out. The methods take the cost of each variable, as a share of the full cost.
    """

    def __init__(
        self, space: Space, tops: Mapping[int, float | None], entries: Iterable[Entry]
    ) -> None:
        useful = [entry for entry in entries if all(entry.gains[i] for i in tops)]
        plans = np.frombuffer(b"".join(entry.decision for entry in useful), np.uint8)
        self.plans = space.variables_of(plans.reshape(-1, len(space.base)))
        self._merits = np.array(
            [sum(_merit(as_odds(entry.gains[i], tops[i])) for i in tops) for entry in useful]
        )

    def __len__(self) -> int:
        return len(self.plans)

    def nearest(self, costs: Floats, budget: float) -> Plan:
        plan: Plan = self.plans[np.abs(self.plans @ costs - budget).argmin()]
        return plan

    def elasticity(self, costs: Floats, budget: float) -> float:
        """Return the powers of two that doubling `budget` would gain, or 1 if that is not known."""
        places, merits = self._staircase(costs)
        if len(places) < 2:
            return 1.0
        ends = math.log2(budget) + np.array([-_SLOPE_REACH, _SLOPE_REACH])
        return float(np.ptp(np.interp(ends, places, merits))) / (2 * _SLOPE_REACH)

    def budget_at_a_step(
        self, costs: Floats, low: float, high: float, rng: np.random.Generator, *, by_area: bool
    ) -> float | None:
        """Draw a budget from `low` to `high`, most likely where the staircase has large steps.

        The area under a step is what the budgets within it lose for the lack of a plan. Once there
        is no such lack, the wide steps are those of the few cheapest plans, and only height counts.
        """
        places, merits = self._staircase(costs)
        ends = np.clip(places, math.log2(low), math.log2(high))
        sizes = (np.diff(ends) if by_area else np.diff(ends) > 0) * np.diff(merits)
        if not sizes.any():
            return None
        step = rng.choice(len(sizes), p=sizes / sizes.sum())
        return float(2 ** rng.uniform(ends[step], ends[step + 1]))

    def _staircase(self, costs: Floats) -> tuple[Floats, Floats]:
        """Return log2 of the cost, and the merit, of each plan that beats all cheaper ones."""
        spent = self.plans @ costs
        order = np.argsort(spent)[np.count_nonzero(spent <= 0) :]
        merits = np.maximum.accumulate(self._merits[order])
        rises = np.diff(merits, prepend=-np.inf) > 0
        return np.log2(spent[order][rises]), merits[rises]


def _merit(gain: Value) -> float:
    return log2(magnitude(gain)) * (1 if gain > 0 else -1)
