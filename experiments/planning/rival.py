"""The strong rival on networks: a compiled heuristic that is told the budgets, and proves nothing.

It hardens each link with a probability, follows the stochastic gradient of the loss until the
probabilities are near 0 or 1, and then tries exchanges at the margin. Restarts grow ever longer.
"""

import time
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from experiments.planning.outages import Flags, Floats, Outages

_FIRST_STEPS, _FIRST_SCENARIOS = 40, 24
_TRAVEL = 28.0  # log-odds that a link twice as good as the margin gains over one descent
_STEEPEST = 5.0  # times that pace, for any link
_ODDS = -8.0, 12.0  # so that no link is ever out of reach
_EXCHANGES = 8


def rival_plans(
    network: Outages, budgets: Sequence[float], seconds: float, seed: int = 0
) -> list[Flags]:
    """Return the best plan found within each budget, after `seconds` of processor time."""
    rng, best = (
        np.random.default_rng(seed),
        [np.zeros(len(network.costs), np.bool_) for _ in budgets],
    )
    network.importances(network.plain, 1, 0)  # both kernels are compiled off the clock
    network.losses(np.array(best), 1, 0)
    deadline, pace = time.process_time() + seconds, 0.0
    for restart in count():
        started = time.process_time()
        steps, scenarios = _FIRST_STEPS + 12 * restart, int(_FIRST_SCENARIOS * 1.5**restart)
        if pace:  # the last restart takes all the time that is left
            affordable = int((deadline - started) / pace / steps)
            if affordable < _FIRST_SCENARIOS:
                break
            scenarios = affordable if affordable < 2.5 * scenarios else scenarios
        for k, budget in enumerate(budgets):
            odds = _descend(network, budget, steps, scenarios, rng)
            plans = np.array([best[k], *_roundings(network, budget, odds, scenarios * steps, rng)])
            losses = network.losses(plans, scenarios * steps // 2, int(rng.integers(2**62)))
            best[k] = plans[losses.argmin()]
        pace = (time.process_time() - started) / (steps * scenarios)
    return best


def _descend(
    network: Outages, budget: float, steps: int, scenarios: int, rng: np.random.Generator
) -> Floats:
    """Return each link's log-odds of being hardened, after mirror descent within the budget."""
    costs, margin = network.costs, 0.0
    odds = _within(rng.normal(0, 0.3, len(costs)), costs, budget)
    for _ in range(steps):
        shares = expit(odds)
        merits = network.importances(shares, scenarios, int(rng.integers(2**62))) / costs
        undecided = np.average(merits, weights=costs * shares * (1 - shares))
        margin = (2 * margin + undecided) / 3 if margin else undecided
        slopes = np.minimum(merits / (margin or 1) - 1, _STEEPEST)
        odds = _within(odds + _TRAVEL / steps * slopes, costs, budget).clip(*_ODDS)
    return odds


def _within(odds: Floats, costs: Floats, budget: float) -> Floats:
    """Shift all log-odds alike, so that the expected cost is the budget."""
    shift: float = brentq(lambda t: costs @ expit(odds + t) - budget, -50, 50, xtol=1e-3)
    return odds + shift


def _roundings(
    network: Outages, budget: float, odds: Floats, scenarios: int, rng: np.random.Generator
) -> Iterator[Flags]:
    """Fill the budget by the odds, and then by the merits in that plan, with ever more noise."""
    yield (plan := _filled(np.argsort(-odds), network.costs, budget))
    seed = int(rng.integers(2**62))
    merits = network.importances(plan.astype(np.float64), scenarios // 4, seed) / network.costs
    for k in range(_EXCHANGES):
        favour = np.where(plan, 1.3, 1) * rng.lognormal(0, 0.03 * k, len(plan))
        yield _filled(np.argsort(-merits * favour), network.costs, budget)


def _filled(order: np.ndarray, costs: Floats, budget: float) -> Flags:
    """Take each link in turn, if it still fits."""
    plan = np.zeros(len(costs), np.bool_)
    while len(order := order[costs[order] <= budget]):
        taken = order[costs[order].cumsum() <= budget]
        plan[taken], budget, order = True, budget - costs[taken].sum(), order[len(taken) :]
    return plan
