"""The least loss at each budget, bounded by Lagrangian relaxation of the budget."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.provers.cuts.bonds import Floats
from xor_smoo.provers.cuts.dual import dual_bound
from xor_smoo.provers.cuts.multipliers import StateRows, adjust, charge
from xor_smoo.provers.cuts.terms import Terms
from xor_smoo.work import Work

_SECONDS_PER_ENTRY, _SECONDS_PER_ASSET = 4e-9, 5e-8  # nominal, in one sweep
_FIRST_SWEEPS, _FEWEST_SWEEPS = 10, 2  # from shares of 0, and at a price that matters little
_DOMINANT, _MOST_BRANCHED = 0.1, 4  # the share of the loss that such an asset saves; their number
_SPAN = 1e-7  # of the prices that are tried
_NEGLIGIBLE = 1e-3  # of the bound: a price that adds less to any plan is as good as 0
_ROUND_OFF = 1e-9


class Curve:
    """For each price tried, a sure bound on every plan's loss plus that price times its cost.

    `costs` has the cost of each state, `barred` marks the states that no plan may have, and every
    plan meets the `rows`.
    """

    def __init__(self, costs: Floats, barred: NDArray[np.bool_], rows: StateRows) -> None:
        self._costs, self._barred, self._rows = costs, barred, rows
        self._prices, self._bounds = [0.0], [0.0]
        self._least_cost = 0.0
        self._branches: list[Curve] = []

    def least_loss(self, budgets: Floats) -> Floats:
        charged = np.outer(budgets, self._prices) * (1 + _ROUND_OFF)
        least: Floats = (np.array(self._bounds) - charged).max(axis=1) * (1 - _ROUND_OFF)
        if self._branches:
            least = np.maximum(least, np.min([b.least_loss(budgets) for b in self._branches], 0))
        return np.where(budgets < self._least_cost * (1 - _ROUND_OFF), np.inf, least)

    def branch(self, terms: Terms, ratio: float, sweeps: int) -> Work[None]:
        """Bound the plans with and without each of a few dominant assets apart.

        A price cannot tell that a budget buys such an asset whole or not at all.
        """
        if not len(terms.entries):
            return
        starts, ends = terms.first_state[:-1], terms.first_state[1:]
        shares = np.zeros((len(terms.scopes), (ends - starts).max()))
        loss, worth = 0.0, np.zeros(0)
        for _ in range(_FIRST_SWEEPS):
            loss, worth = dual_bound(terms, terms.entries.sum() * (self._costs > 0), shares)
        gains = np.maximum.reduceat(worth, starts) * ~np.maximum.reduceat(self._barred, starts)
        masks, spent = [self._barred], 0.0
        for asset in np.argsort(-gains)[:_MOST_BRANCHED].tolist():
            if not gains[asset] > _DOMINANT * loss > 0:
                break
            untreated, treated = np.zeros((2, len(worth)), np.bool_)
            untreated[starts[asset]], treated[starts[asset] + 1 : ends[asset]] = True, True
            masks = [mask | barred for mask in masks for barred in (untreated, treated)]
            loss, spent = loss - gains[asset], spent + self._costs[treated].max(initial=0)
        branches = [Curve(self._costs, mask, self._rows) for mask in masks if len(masks) > 1]
        for branch in branches:
            yield from branch.tighten(terms, ratio, sweeps, (0, 2 * spent))
        self._branches = branches

    def tighten(
        self, terms: Terms, ratio: float, sweeps: int, budgets: tuple[float, float]
    ) -> Work[None]:
        """Lower the price by `ratio` at a time, from where nothing is bought to the largest budget.

        Prices that buy far less than the least of `budgets` get only a few sweeps.
        """
        if not len(terms.entries):
            return
        sizes, starts = np.diff(terms.first_state), terms.first_state[:-1]
        seconds = len(terms.entries) * _SECONDS_PER_ENTRY + len(terms.scopes) * _SECONDS_PER_ASSET
        least, extra = self._above_least(terms, self._costs)
        self._least_cost = float(least.sum())
        shares = np.zeros((len(terms.scopes), sizes.max()))
        forbidding = self._barred * terms.entries.sum()
        for _ in range(_FIRST_SWEEPS):
            _, worth = dual_bound(terms, forbidding + terms.entries.sum() * (extra > 0), shares)
            yield seconds
        highest = 4 * float((worth[extra > 0] / extra[extra > 0]).max(initial=0))
        most = min(1.2 * budgets[1], 0.98 * np.maximum.reduceat(extra, starts).sum())
        price, spent, multipliers = highest, 0.0, np.zeros(len(self._rows.limits))
        forced = np.repeat(self._barred[starts], sizes)
        sure = np.where(self._barred, -np.inf, np.where(forced, np.inf, 0))
        while True:
            best, far_below = 0.0, 2 * spent < budgets[0] < extra.sum()
            for _ in range(_FEWEST_SWEEPS if far_below else sweeps):
                refund, size = charge(self._rows, multipliers, prices := price * self._costs)
                least, above = self._above_least(terms, prices)
                loss, worth = dual_bound(terms, above + forbidding, shares)
                bound = loss + least.sum() - refund
                best = max(best, bound - _ROUND_OFF * (loss + np.abs(least).sum() + size))
                adjust(self._rows, multipliers, worth - prices + sure)
                yield seconds
            self._prices.append(price)
            self._bounds.append(best)
            if not price:
                return
            bought = worth > 1.05 * (above + forbidding)
            spent = float(np.maximum.reduceat(extra * bought, starts).sum())
            matters = price > _SPAN * highest and price * most > _NEGLIGIBLE * best
            price = price / ratio if matters and spent < most else 0.0

    def _above_least(self, terms: Terms, prices: Floats) -> tuple[Floats, Floats]:
        """Return what every plan pays for each asset, and what each state costs beyond that."""
        least = np.minimum.reduceat(np.where(self._barred, np.inf, prices), terms.first_state[:-1])
        least[np.isinf(least)] = 0
        return least, np.maximum(prices - np.repeat(least, np.diff(terms.first_state)), 0)
