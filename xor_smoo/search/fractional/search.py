"""Which budget to work at next, and with how much effort."""

import math
from collections.abc import Sequence
from itertools import count
from random import Random

import numpy as np

from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Decision
from xor_smoo.runtime.context import Context
from xor_smoo.search.calibration import calibrated
from xor_smoo.search.fractional.ascent import Aim, Work, ascend
from xor_smoo.search.fractional.slopes.select import slopes_for
from xor_smoo.search.fractional.space import Floats, Plan, Space
from xor_smoo.search.fractional.walks import Walks
from xor_smoo.search.protocol import Improvement

_GOLDEN_RATIO = 0.6180339887498949  # its multiples fill [0, 1) evenly, wherever they stop
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.7  # of the full cost: where most ascents are made
_REACH = 1.2  # the factor in cost by which the walks go out from an ascent's plan
_ASCENTS_PER_DOUBLING = 7  # of the effort, in one lane
_FIRST_STEPS, _MOST_STEPS = 30, 400
_WALKING_SHARE = 0.04  # of an ascent's effort, for each estimate on a walk
_SECONDS_PER_PLAN = 0.002  # nominal, for a rough score
_WARM = 0.3


class FractionalSearch:
    """A greedy walk through all budgets, and then ever longer ascents at one budget each."""

    def __init__(self, context: Context, lane: int) -> None:
        self._context, self._lane = context, lane
        counts = context.problem.counts
        found = {i: slopes_for(count, context.counters[i]) for i, count in counts.items()}
        self._slopes = {i: slopes for i, slopes in found.items() if slopes is not None}
        self._declined = ""
        if len(self._slopes) < len(counts):
            self._declined = "a count is neither a network, a circuit nor a diagram"
            return
        self._space = Space(context.problem)
        self._rng = np.random.default_rng(0)
        self._plans: dict[Decision, None] = {}
        self._ends: list[tuple[float, Floats]] = []
        self._steps = self._search()

    def improve(
        self, front: Sequence[Entry], hints: Sequence[Entry], seconds: float, rng: Random
    ) -> Improvement:
        if self._declined or not len(self._space.decisions):
            return Improvement([], declined=self._declined or "the rows leave no decision free")
        context, meter = self._context, self._context.meter(seconds)
        self._rng = np.random.default_rng(rng.getrandbits(63))
        entries, ended = [], False
        for spent in self._steps:
            if spent == 0:  # a walk has ended
                plans, self._plans, ended = list(self._plans), {}, True
                plans = [plan for plan in plans if context.problem.feasible(plan)]
                entries += context.score_many(plans, context.common)
                spent = _SECONDS_PER_PLAN * len(plans)
            if not meter.step(spent) or (entries and not (front or hints)):
                break
        return Improvement(calibrated(context, entries, front), opening=not ended)

    def _search(self) -> Work[None]:
        yield from self._opening()
        for number in count():
            yield from self._ascent(number)
            yield 0

    def _opening(self) -> Work[None]:
        """Cover all budgets coarsely, from the empty plan to the full one."""
        space, aim = self._space, self._aim(evenly=not self._lane)
        least = max(float(aim.costs.min(initial=1, where=aim.costs > 0)), 1e-4)
        budgets = self._budgets(least, 1.0, 12 * self._spacing)[self._lane % 2 :: 2]
        self._keep(empty := np.zeros(len(space.decisions), np.uint8))
        yield from Walks(space, aim, self._keep).through(
            empty, np.append(budgets, [1.001, 2]), 1, 4
        )
        yield 0

    def _ascent(self, number: int) -> Work[None]:
        space, rng = self._space, self._rng
        aim = self._aim(evenly=number % 4 == 0)
        place = (number * _GOLDEN_RATIO + self._lane * _GOLDEN_RATIO**3 / 2 + 0.5) % 1
        typical = float(np.median(aim.costs))
        low = _LEAST_SHARE if number % 8 < 7 else min(_LEAST_SHARE, 3 * typical)
        high = _MOST_SHARE if number % 8 < 7 else 1.0
        low = min(max(low, 2 * typical), high / 2)
        budget = low * (high / low) ** place if len(space.costs) else math.inf
        work = 2 ** min(number / _ASCENTS_PER_DOUBLING, 12)
        steps = int(min(_FIRST_STEPS * math.sqrt(work), _MOST_STEPS))
        effort = work * _FIRST_STEPS / steps
        odds = rng.uniform(-0.5, 0.5, len(space.decisions))
        if self._ends and budget < math.inf:
            odds += _WARM * min(self._ends[-12:], key=lambda e: abs(math.log(e[0] / budget)))[1]
        odds = yield from ascend(space, aim, budget, odds, steps, effort)
        self._ends.append((budget, odds))
        walks = Walks(space, aim, self._keep)
        plan = walks.rounded(odds, budget)
        if budget < math.inf:
            spacing, effort = self._spacing * max(4 // work, 1), _WALKING_SHARE * steps * effort
            upwards = self._budgets(budget, budget * _REACH, spacing)
            yield from walks.through(plan, upwards, 1.07, effort)
            downwards = self._budgets(budget / _REACH, budget, spacing)[::-1]
            yield from walks.through(plan, downwards, 1.07, effort)

    @property
    def _spacing(self) -> float:
        """The least step between budgets, in powers of ten. A larger front would cost too much."""
        objectives, variables = len(self._context.problem.objectives), len(self._space.decisions)
        return 0.005 * (8 if objectives > 2 else 1 + variables // 4000)

    def _budgets(self, low: float, high: float, spacing: float) -> Floats:
        """Return budgets from one grid, so that a later plan takes the place of an earlier one."""
        first, last = (math.ceil(math.log10(end) / spacing) for end in (low, high))
        return 10 ** (spacing * np.arange(first, last))

    def _aim(self, *, evenly: bool) -> Aim:
        """Weigh the logarithms of the counts, and the costs, evenly or at random."""
        space, counts = self._space, self._context.problem.counts
        weights, mix = (
            np.full(size, 1 / size) if evenly else self._rng.dirichlet(np.ones(size))
            for size in (len(counts), max(len(space.costs), 1))
        )
        levels = dict.fromkeys(counts, 0.0)

        def benefits(shares: Floats, effort: float) -> Floats:
            total, expanded = np.zeros(len(space.base)), space.expanded(shares)
            for weight, (i, slopes) in zip(weights, self._slopes.items(), strict=True):
                value, gradient = slopes.at(expanded, effort, self._rng)
                levels[i] = (
                    0.7 * levels[i] + 0.3 * value if levels[i] and not slopes.exact else value
                )
                unit = levels[i] or np.abs(gradient).max() or 1
                total += weight * float(counts[i].gain(1)) / unit * gradient
            return space.reduced(total)

        if len(space.costs):
            costs = mix @ space.costs
        else:
            costs = space.knapsacks.sum(axis=0) + 1e-9
            costs /= costs.sum()
        return Aim(benefits, costs, sum(slopes.seconds for slopes in self._slopes.values()))

    def _keep(self, plan: Plan) -> None:
        self._plans[self._space.expanded(plan).astype(np.uint8).tobytes()] = None
