"""Stochastic dual averaging on the linear relaxation of a network's loss, at one budget.

Each scenario gives a Benders cut at the present shares, and the sum of all cuts so far sets the
next shares. That sum is a linear function which no plan's loss in those scenarios is below, so
nothing else has to be kept. The shares only decide how tight it is.

Cuts are scaled so that they add up to at most the sum of log(1 + rate × loss). For any one plan,
that sum stays below the rates times its expected loss, plus log(1 / δ), with probability 1 - δ.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from xor_smoo.counting.graph.outages import Outages
from xor_smoo.provers.mincuts.separation import add_cuts, digraph_of
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.reachability import Flags, Floats, Reachability

BLOCK = 64 * Outages.grain
"""The scenarios that are drawn at a time."""

_WARM_UP = 4 * BLOCK  # scenarios that only move the shares, as their cuts are poor
_HORIZON = 16 * BLOCK  # scenarios beyond those so far, for which a rate is chosen
_RATE = 1.6  # at √2, scaling the cuts would cost as much as the margin for δ
_STEP = 1.2  # in log-odds, for a surplus of one standard deviation
_WIDEST_PRIOR = 1.5  # log-odds: a surer one takes long to overturn
_OVERSHOOT = 1.05  # so that a clear decision has a share of exactly 1, and needs no search
_LEAST_SHARE = 1e-6  # so that a cut has no more arcs than it needs
_UPDATES = 200  # of the shares, in as many scenarios as the rate is chosen for
_ROUND_OFF, _TINY = 1e-9, 1e-100


@dataclass(frozen=True)
class Cuts:
    """The sum `intercept - slopes @ x` of scaled cuts, and the sum of their rates."""

    intercept: float
    slopes: Floats
    rates: float

    def __add__(self, other: "Cuts") -> "Cuts":
        sums = self.intercept + other.intercept, self.slopes + other.slopes
        return Cuts(*sums, self.rates + other.rates)


class Relaxation:
    """A network with a cost for each option, and each option's share if that is `fixed`, or NaN.

    `confidence` is minus the logarithm of the chance that one bound is false.
    """

    def __init__(
        self, graph: Reachability, costs: Floats, fixed: Floats, confidence: float
    ) -> None:
        self.graph, self._outages, self.digraph = graph, Outages(graph), digraph_of(graph)
        fixed = np.where(np.isnan(fixed) & (costs == 0), 1, fixed)
        self.free, self.base = np.isnan(fixed), np.nan_to_num(fixed)
        self.costs, self.spent = costs[self.free], float(costs @ self.base)
        self.confidence, self.no_cuts = confidence, Cuts(0.0, np.zeros(len(costs)), 0.0)

    def draw(self, rng: np.random.Generator, taken: Flags) -> list[tuple[Words, Words, Floats]]:
        """Draw a block, word by word: what works, who is cut off, and the scenarios' weights.

        A node that the options `taken` serve needs no cut.
        """
        graph = self.graph
        drawn, factors = graph.draw_by_damage(rng, BLOCK)
        works, plan = graph.draw_given(drawn, rng), np.zeros(graph.decisions, np.uint8)
        plan[graph.option_decisions] = taken
        cut_off = self._outages.cut_off(works, plan.tobytes())
        return list(zip(works.T.copy(), cut_off.T.copy(), factors.reshape(-1, 64), strict=True))

    def least_loss(self, cuts: Cuts, budgets: Floats) -> Floats:
        """Bound the loss at each budget, by the fractional knapsack that lowers the cuts most."""
        slopes = cuts.slopes[self.free]
        order = np.argsort(-slopes / self.costs)
        spent, saved = (np.cumsum(np.pad(x[order], (1, 0))) for x in (self.costs, slopes))
        left = budgets * (1 + _ROUND_OFF) - self.spent
        saving = (np.interp(left, spent, saved) + cuts.slopes @ self.base) * (1 + _ROUND_OFF)
        least: Floats = cuts.intercept * (1 - _ROUND_OFF) - saving - self.confidence
        return least / cuts.rates if cuts.rates else np.zeros(len(budgets))


class Stream:
    """The `cuts` of ever more `scenarios`, at shares that keep to one budget.

    An option's log-odds follow its surplus over its price, in units of that surplus's own noise.
    They start from those of a stream that is `near` in its budget, if there is one.
    """

    def __init__(self, relaxation: Relaxation, budget: float, near: "Stream | None") -> None:
        self._relaxation, self._budget = relaxation, budget - relaxation.spent
        graph, costs = relaxation.graph, relaxation.costs
        self._odds = np.full(len(costs), math.log(min(self._budget / costs.sum(), 1)))
        self._price, self._spread = 0.0, (graph.total_weight * graph.total_reward) ** 2
        if near is not None:
            self._odds, self._price, self._spread = near._odds, near._price, near._spread
        self.scenarios, self._spreads, self._value = 0, 0.0, 0.0
        self._start_afresh()

    @property
    def cuts(self) -> Cuts:
        """The sum that a bound may rest on, which leaves out the warm-up."""
        return self._sum if self.scenarios >= _WARM_UP else self._relaxation.no_cuts

    @property
    def ceiling(self) -> float:
        """The cuts' mean at their own shares, which endless sampling would hardly pass."""
        return self._value / self.cuts.rates if self.cuts.rates else math.inf

    def advance(self, rng: np.random.Generator) -> None:
        """Add the cuts of one block. The proof needs its rate to be fixed before it is drawn."""
        relaxation, horizon = self._relaxation, self.scenarios + _HORIZON
        rate = _RATE * math.sqrt(relaxation.confidence / (horizon * self._spread))
        words = relaxation.draw(rng, self._shares() >= 1)
        updates = min(max(_UPDATES * BLOCK // horizon, 1), len(words))
        for batch in (words[first::updates] for first in range(updates)):
            shares, slopes, intercept = self._shares(), np.zeros(len(relaxation.base)), 0.0
            for works, cut_off, factors in batch:
                sums = add_cuts(relaxation.digraph, works, cut_off, shares, rate * factors, slopes)
                intercept, self._spreads = intercept + sums[0], self._spreads + sums[1] / rate**2
            self._value += intercept - float(slopes @ shares)
            self._learn(Cuts(intercept, slopes, rate * 64 * len(batch)))
        self.scenarios += BLOCK
        self._spread = self._spreads / self.scenarios or self._spread
        if self.scenarios == _WARM_UP:
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._prior = np.clip(self._odds, -_WIDEST_PRIOR, _WIDEST_PRIOR)
        self._noise = np.full(len(self._odds), _TINY**3)
        self._sum, self._value = self._relaxation.no_cuts, 0.0

    def _shares(self) -> Floats:
        shares = self._relaxation.base.copy()
        shares[self._relaxation.free] = np.clip(_OVERSHOOT * expit(self._odds), _LEAST_SHARE, 1)
        return shares

    def _learn(self, new: Cuts) -> None:
        """Move the log-odds. Newton's method finds the price at which they spend the budget."""
        costs, free = self._relaxation.costs, self._relaxation.free
        self._sum = total = self._sum + new
        self._price = self._price or float(total.slopes[free].sum() / (costs.sum() * total.rates))
        if not self._price:
            return
        self._noise += (new.slopes[free] - self._price * new.rates * costs) ** 2
        steps = _STEP / np.sqrt(self._noise)
        unpriced, pulls = self._prior + steps * total.slopes[free], steps * total.rates * costs
        for _ in range(3):
            self._odds = unpriced - self._price * pulls
            shares = np.minimum(_OVERSHOOT * expit(self._odds), 1)
            slope = float((costs * shares * (_OVERSHOOT - shares) * (shares < 1)) @ pulls)
            price = self._price + float(costs @ shares - self._budget) / (slope + _TINY)
            self._price = min(max(price, 0.7 * self._price, _TINY), 1.4 * self._price)
