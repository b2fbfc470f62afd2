"""Which budget to work at next, and with how much effort."""

import math
from collections.abc import Sequence
from itertools import count
from random import Random

import numpy as np

from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Decision
from xor_smoo.resources import default_workers
from xor_smoo.runtime.context import Context
from xor_smoo.search.calibration import calibrated, roughly_scored
from xor_smoo.search.fractional.ascent import Aim, Pace, Work, ascend
from xor_smoo.search.fractional.rounding import extend, first_of_each_group, upgrades
from xor_smoo.search.fractional.space import Floats, Indices, Plan, Space
from xor_smoo.search.protocol import Improvement
from xor_smoo.search.slopes.select import slopes_of

_GOLDEN_RATIO = 0.6180339887498949  # its multiples fill [0, 1) evenly, wherever they stop
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.7  # of the full cost: where most ascents are made
_REACH = 1.18  # the factor in cost within which an ascent's order is nearly as good as a new one
_WIDE_ASCENTS = 4  # the first of a lane, which reach twice as far, so as to leave no hole
_FIRST_STEPS, _FIRST_EFFORT = 24, 80  # of an ascent, and in all of its steps
_ASCENTS_PER_DOUBLING, _MOST_DOUBLINGS = 7, 10  # of the effort, in one lane
_OPENING_SPACING, _OPENING_EFFORT = 0.08, 3  # in powers of ten, and for each step of the walk
_MOST_TRAVEL, _PULL = 200.0, 1.5  # of an ascent on a biased gradient
_FEW_DECISIONS = 150
_UPGRADES = 3  # greedy steps through the budgets near an ascent's, where options compete
_SOFTNESS = 0.02  # by which a taken variable is short of 1, so that its failure is still drawn
_TIE = 1e-12  # a benefit for the variables that showed none, so that the walk reaches its end
_SECONDS_PER_PLAN = 0.002  # nominal, for a rough score
_LEAST_UNIT = 1e-250  # of a count, so that its reciprocal is finite


class FractionalSearch:
    """A greedy walk through all budgets, and then ever longer ascents at one budget each."""

    def __init__(self, context: Context, lane: int) -> None:
        self._context, self._lane = context, lane
        self._lanes = context.settings.workers or default_workers()
        problem, self._declined = context.problem, ""
        diagrams = all(counter.diagram is not None for counter in context.counters.values())
        if diagrams and not problem.rows and len(problem.decisions) <= _FEW_DECISIONS:
            self._declined = "exact flips serve a small diagram with no rows better"
            return
        self._slopes = context.cached(slopes_of)
        if len(self._slopes) < len(problem.counts):
            self._declined = "a count is neither a network, a circuit nor a diagram"
            return
        self._space = Space(context.problem)
        self._rng = np.random.default_rng(0)
        self._plans: dict[Decision, None] = {}
        self._least_useful = 0.0
        self._steps = self._search()

    def improve(
        self, front: Sequence[Entry], hints: Sequence[Entry], seconds: float, rng: Random
    ) -> Improvement:
        if self._declined or not len(self._space.decisions):
            return Improvement([], declined=self._declined or "the rows leave no decision free")
        context, meter = self._context, self._context.meter(seconds)
        self._rng = np.random.default_rng(rng.getrandbits(63))
        entries, ended = [], False
        self._least_useful = self._cheapest_above_zero([*front, *hints])
        for spent in self._steps:
            if spent == 0:  # a walk has ended
                plans, self._plans, ended = list(self._plans), {}, True
                entries += (scored := roughly_scored(context, plans, rng))
                spent = _SECONDS_PER_PLAN * len(scored)
            if not meter.step(spent) or (entries and not (front or hints)):
                break
        return Improvement(calibrated(context, entries, front), opening=not ended)

    def _search(self) -> Work[None]:
        yield from self._opening()
        for number in count():
            yield from self._ascent(number)
            yield 0

    def _opening(self) -> Work[None]:
        """Cover all budgets coarsely, by a greedy walk from the empty plan to the full one."""
        space, aim = self._space, self._aim(evenly=not self._lane)
        least = max(float(aim.costs.min(initial=1, where=aim.costs > 0)), 1e-4)
        budgets = self._budgets(least, 1.0, _OPENING_SPACING)[self._lane % 2 :: 2]
        self._keep(plan := np.zeros(len(space.decisions), np.uint8))
        for budget in (*budgets.tolist(), 1.001, 1.001):
            benefits = aim.benefits(plan.astype(np.float64) * (1 - _SOFTNESS), _OPENING_EFFORT)
            order = upgrades(space, plan, benefits + _TIE * (1 + aim.costs), aim.costs)
            extend(space.columns, plan, order, aim.costs, budget, False)
            self._keep_filled(plan, order, aim, budget)
            yield _OPENING_EFFORT * aim.seconds
        yield 0

    def _ascent(self, number: int) -> Work[None]:
        """Ascend at one budget, and round to those near it. Larger ones take rarer scenarios."""
        space, aim = self._space, self._aim(evenly=number % 4 == 0)
        budget = self._next_budget(number, aim) if len(space.costs) else math.inf
        work = 2 ** min(number / _ASCENTS_PER_DOUBLING, _MOST_DOUBLINGS)
        pace = self._pace(work, budget)
        start = self._rng.uniform(-0.5, 0.5, len(space.decisions))
        odds = yield from ascend(space, aim, budget, start, pace)
        order = first_of_each_group(space, np.argsort(-odds))
        budgets = np.array([budget])
        if budget < math.inf:
            spacing = self._spacing * (4 if work < 2 else 2 if work < 4 else 1)
            wide = 2 if number < _WIDE_ASCENTS else 1
            budgets = self._budgets(budget / _REACH**wide, budget * _REACH**wide, spacing * wide)
        plan = np.zeros(len(odds), np.uint8)
        if space.has_groups and budget < math.inf:
            yield from self._upgrade(order, aim, budget, budgets, pace.effort * pace.steps)
            budgets = budgets[budgets <= budget]
        for near in budgets.tolist():
            self._keep_filled(plan, order, aim, near)

    def _pace(self, work: float, budget: float) -> Pace:
        """Spend `work` on larger samples or, as they would not mend a bias, on more steps."""
        effort = _FIRST_EFFORT * work * math.sqrt(max(min(budget, 0.3), 0.02) / 0.1)
        if not any(slopes.biased for slopes in self._slopes.values()):
            steps = int(_FIRST_STEPS * work**0.3)
            return Pace(steps, effort / steps)
        steps = int(3 * _FIRST_STEPS * work**0.6)
        travel = min(steps * self._rng.uniform(0.6, 1.6), _MOST_TRAVEL)
        return Pace(steps, effort / steps, travel, self._rng.choice((0, _PULL)))

    def _upgrade(
        self, order: Indices, aim: Aim, budget: float, budgets: Floats, effort: float
    ) -> Work[None]:
        """Go on greedily from an ascent's plan, as its order has no way to a dearer option."""
        space, plan = self._space, np.zeros(len(aim.costs), np.uint8)
        extend(space.columns, plan, order, aim.costs, budget / _REACH, False)
        for part in np.array_split(budgets, _UPGRADES):
            shares = plan.astype(np.float64) * (1 - _SOFTNESS)
            order = upgrades(space, plan, aim.benefits(shares, effort / _UPGRADES), aim.costs)
            for near in part.tolist():
                self._keep_filled(plan, order, aim, near)
            extend(space.columns, plan, order, aim.costs, part.max(initial=0), False)
            yield effort / _UPGRADES * aim.seconds

    def _cheapest_above_zero(self, entries: Sequence[Entry]) -> float:
        """Return the least share of the cost at which a plan is known to have no count of 0."""
        space, counts = self._space, self._context.problem.counts
        useful = (entry.decision for entry in entries if all(entry.gains[i] for i in counts))
        plans = (np.frombuffer(plan, np.uint8)[space.decisions] for plan in useful)
        return min((float((space.costs @ x).min(initial=1)) for x in plans), default=0)

    def _next_budget(self, number: int, aim: Aim) -> float:
        """Spread the budgets evenly on a log scale. Every eighth lies outside the usual range."""
        typical, turn = float(np.median(aim.costs)), number * self._lanes + self._lane
        low, high = min(max(_LEAST_SHARE, 2 * typical), _MOST_SHARE / 2), _MOST_SHARE
        low = min(max(low, self._least_useful / _REACH), _MOST_SHARE / 2)
        if number % 8 == 7:
            low, high = (high, 1.0) if turn % 2 else (min(max(2 * typical, 1e-3), low), low)
        return float(low * (high / low) ** ((turn * _GOLDEN_RATIO + 0.5) % 1))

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
                unit = max(levels[i] or np.abs(gradient).max() or 1, _LEAST_UNIT)
                total += weight * float(counts[i].gain(1)) / unit * gradient
            return space.reduced(total)

        if len(space.costs):
            costs = mix @ space.costs
        else:
            costs = space.knapsacks.sum(axis=0) + 1e-9
            costs /= costs.sum()
        return Aim(benefits, costs, sum(slopes.seconds for slopes in self._slopes.values()))

    def _keep_filled(self, plan: Plan, order: Indices, aim: Aim, budget: float) -> None:
        extend(self._space.columns, filled := plan.copy(), order, aim.costs, budget, True)
        self._keep(filled)

    def _keep(self, plan: Plan) -> None:
        self._plans[self._space.expanded(plan).astype(np.uint8).tobytes()] = None
