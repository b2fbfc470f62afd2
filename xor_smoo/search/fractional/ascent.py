"""Mirror ascent on the log-odds of the variables, within a budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.search.fractional.projection import project
from xor_smoo.search.fractional.space import Floats, Indices, Space
from xor_smoo.work import Work

_TRAVEL = 15.0  # in log-odds: the sum of the step sizes, by which the shares have settled
_LARGEST_RATIO = 4.0  # of a benefit to its price, so that one rare scenario cannot decide a step
_LOWEST, _HIGHEST = -7.0, 10.0  # log-odds, from which a variable can still come back
_PRICE_MEMORY = 0.7
_COOLED = 0.8  # the share of the steps after which nothing damps the log-odds
_EFFORT_RISE = 0.6  # the last step's effort is so much above the mean, and the first's below
_TIE_BREAK = 12.0  # the weight of the last third of the moves, which orders the clipped log-odds
_SECONDS_PER_STEP, _SECONDS_PER_VARIABLE = 1.5e-4, 1e-7  # nominal


@dataclass(frozen=True)
class Scalarisation:
    """One weighting of the objectives: what the variables are worth, and what they cost.

    `benefits` takes shares and an effort, and takes `seconds` for each unit of that.
    """

    benefits: Callable[[Floats, float], Floats]
    costs: Floats
    seconds: float


@dataclass(frozen=True)
class Schedule:
    """How long an ascent is, and how it moves.

    Attributes
    ----------
    steps, effort
        The number of gradients, and the mean effort for each. Later ones get more, as they settle
        the close calls.
    travel
        The sum of the step sizes. With more, the gradient's noise carries it out of local optima.
    damping
        The share of the log-odds that the first step forgets. It acts as a reward for entropy and
        fades out, so the clear decisions settle before the close ones: deterministic annealing.
    """

    steps: int
    effort: float
    travel: float = _TRAVEL
    damping: float = 0.0


def ascend(
    space: Space,
    goal: Scalarisation,
    budget: float,
    odds: Floats,
    schedule: Schedule,
    barred: Indices | None = None,
) -> Work[Floats]:
    """Return the log-odds at which an ascent from `odds` ends. The budget may be infinite.

    The budget and the knapsacks are merged into one surrogate row, whose multipliers grow with
    their loads. Each step moves a variable by how far its benefit is above its price in that row,
    and then shifts all until the row is tight. In between, it is projected onto the other rows. The
    `barred` variables stay out until the last third of the steps.
    """
    resources = np.vstack((goal.costs / budget, space.knapsacks))[int(budget == np.inf) :]
    if not len(resources):
        resources = np.zeros((1, len(odds)))
    steps = schedule.steps
    multipliers, rate = np.full(len(resources), 1 / len(resources)), _TRAVEL / steps
    step_size, price = schedule.travel / steps, 0.0
    sizes, late = np.bincount(space.groups), np.zeros(len(odds))
    for step in range(steps + 1):
        if not step or len(resources) > 1:
            loads = multipliers @ resources
            loads += 1e-6 * (loads.mean() or 1 / len(loads))
            units = (np.bincount(space.groups, loads) / sizes)[space.groups]
        odds, shares = _tightened(space, odds, loads, loads / units)
        if step == steps:
            break
        progress = step / steps
        effort = schedule.effort * (1 + _EFFORT_RISE * (2 * progress - 1))
        benefits = goal.benefits(shares, effort)
        undecided = shares * (1 - shares)
        margin = float(undecided @ np.maximum(benefits, 0) / (undecided @ loads))
        price = _PRICE_MEMORY * price + (1 - _PRICE_MEMORY) * margin if price else margin
        if price > 0:
            surplus = (benefits / price - loads) / units
            odds = odds * (1 - schedule.damping * max(1 - progress / _COOLED, 0))
            aimed = _within_rows(space, odds + step_size * surplus, units)
            moves = _capped(space, (aimed - odds) / step_size, -_LARGEST_RATIO, _LARGEST_RATIO)
            odds += step_size * moves
            if 3 * step >= 2 * steps:
                late += moves
            elif barred is not None:
                odds[barred] = _LOWEST + 2
        if len(resources) > 1:
            multipliers *= np.exp(3 * rate * np.clip(resources @ shares - 1, -0.3, 0.3))
            multipliers = np.maximum(multipliers / multipliers.sum(), 1e-3 / len(multipliers))
        yield effort * goal.seconds + _SECONDS_PER_STEP + _SECONDS_PER_VARIABLE * len(odds)
    return odds + late / steps * _TIE_BREAK


def _within_rows(space: Space, odds: Floats, units: Floats) -> Floats:
    """Project log-odds onto the other rows, and then onto the precedences."""
    if len(space.others.limits):
        # The rest of a variable's group competes with it, as taking nothing does.
        powers = np.exp(np.minimum(odds, _HIGHEST))
        rivals = np.log1p(np.maximum(space.by_group(np.add, powers)[space.groups] - powers, 0))
        project(space.others, odds := odds - rivals, units)
        odds += rivals
    return space.precedences.pooled(odds, units)[0]


def _tightened(
    space: Space, odds: Floats, loads: Floats, direction: Floats
) -> tuple[Floats, Floats]:
    odds, shares = odds.copy(), np.empty(len(odds))
    _shift(space.groups, odds, shares, loads, direction)
    return _capped(space, odds, _LOWEST, _HIGHEST), shares


@kernel
def _shift(groups: Indices, odds: Floats, shares: Floats, loads: Floats, direction: Floats) -> None:
    """Shift the log-odds by Newton's method until the expected load is 1, and fill in the shares.

    Taking none of a group has the log-odds 0.
    """
    totals, means = np.empty(len(odds)), np.empty(len(odds))
    for _ in range(8):
        totals[:], means[:], excess, slope = 1.0, 0.0, -1.0, 1e-12
        for k in range(len(odds)):
            shares[k] = math.exp(min(odds[k], 50.0))
            totals[groups[k]] += shares[k]
        for k in range(len(odds)):
            shares[k] = min(max(shares[k] / totals[groups[k]], 1e-9), 1 - 1e-9)
            means[groups[k]] += shares[k] * direction[k]
            excess += loads[k] * shares[k]
        if abs(excess) < 0.003:
            break
        for k in range(len(odds)):
            slope += loads[k] * shares[k] * (direction[k] - means[groups[k]])
        for k in range(len(odds)):
            odds[k] -= min(max(excess / slope, -1.5), 1.5) * direction[k]


def _capped(space: Space, values: Floats, least: float, most: float) -> Floats:
    """Clip values. A group's are lowered together, so that its best variable keeps its lead."""
    if space.has_groups:
        values = values - space.by_group(np.maximum, values - most)[space.groups]
    return np.minimum(np.maximum(values, least), most)
