"""The least loss at each budget, bounded by Lagrangian relaxation of the budget."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.provers.cuts.bonds import Floats
from xor_smoo.provers.cuts.dual import dual_bound
from xor_smoo.provers.cuts.terms import Terms
from xor_smoo.work import Work

_SECONDS_PER_ENTRY, _SECONDS_PER_ASSET = 4e-9, 5e-8  # nominal, in one sweep
_FIRST_SWEEPS, _FEWEST_SWEEPS = 10, 2  # from shares of 0, and at a price that matters little
_DOMINANT, _MOST_BRANCHED = 0.1, 4  # the share of the loss that such an asset saves; their number
_SPAN = 1e-7  # of the prices that are tried
_ROUND_OFF = 1e-9


class Curve:
    """For each price tried, a sure bound on every plan's loss plus that price times its cost.

    `costs` has the cost of each state, and `barred` marks the states that no plan may have.
    """

    def __init__(self, costs: Floats, barred: NDArray[np.bool_]) -> None:
        self._costs, self._barred = costs, barred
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
        branches = [Curve(self._costs, mask) for mask in masks if len(masks) > 1]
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
        # Every plan pays for an asset's cheapest state that is not barred.
        least = np.minimum.reduceat(np.where(self._barred, np.inf, self._costs), starts)
        least[np.isinf(least)] = 0
        self._least_cost = float(least.sum())
        extra = np.maximum(self._costs - np.repeat(least, sizes), 0)
        shares = np.zeros((len(terms.scopes), sizes.max()))
        forbidding = self._barred * terms.entries.sum()
        for _ in range(_FIRST_SWEEPS):
            _, worth = dual_bound(terms, forbidding + terms.entries.sum() * (extra > 0), shares)
            yield seconds
        highest = 4 * float((worth[extra > 0] / extra[extra > 0]).max(initial=0))
        most = min(1.2 * budgets[1], 0.98 * np.maximum.reduceat(extra, starts).sum())
        price, spent = highest, 0.0
        while True:
            best, prices = 0.0, price * extra + forbidding
            for _ in range(sweeps if 2 * spent >= budgets[0] else _FEWEST_SWEEPS):
                bound, worth = dual_bound(terms, prices, shares)
                best = max(best, bound)
                yield seconds
            self._prices.append(price)
            self._bounds.append((best + price * least.sum()) * (1 - _ROUND_OFF))
            if not price:
                return
            spent = float(np.maximum.reduceat(extra * (worth > 1.05 * prices), starts).sum())
            price = price / ratio if price > _SPAN * highest and spent < most else 0.0
