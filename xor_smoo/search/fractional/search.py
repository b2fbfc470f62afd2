"""Which budget to work at next, and with how much effort."""

import math
from collections.abc import Sequence
from itertools import count
from random import Random

import numpy as np

from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Decision
from xor_smoo.model.ranges import probability_top
from xor_smoo.runtime.context import Context
from xor_smoo.search.calibration import calibrated, roughly_scored
from xor_smoo.search.fractional.ascent import Scalarisation, Schedule, ascend
from xor_smoo.search.fractional.incumbents import Incumbents
from xor_smoo.search.fractional.rounding import advance, first_of_each_group, rounded, upgrades
from xor_smoo.search.fractional.space import Floats, Indices, Plan, Space
from xor_smoo.search.gradients.select import gradients_of
from xor_smoo.search.protocol import Improvement, evenly_spread
from xor_smoo.search.select import anneals, left_to_annealing
from xor_smoo.work import Work

_LEAST_SHARE, _MOST_SHARE = 0.01, 0.7  # of the full cost: where most ascents are made
_REACH = 1.18  # the factor in cost within which an ascent's order is nearly as good as a new one
_SPACING = 0.005  # of the budgets that an ascent is rounded to, in powers of ten
_ELASTICITIES = 0.5, 4.0  # the range within which the spacing follows the front's slope
_WIDE_ASCENTS = 4  # the first of a lane, which reach twice as far, so as to leave no hole
_FIRST_STEPS, _FIRST_EFFORT = 24, 80  # of an ascent, and in all of its steps
_ASCENTS_PER_DOUBLING, _MOST_DOUBLINGS = 7, 10  # of the effort, in one lane
_CHEAP_ASCENTS_PER_DOUBLING = 100  # noise ends them in different basins, so many beat a long one
_OPENING_SPACING, _OPENING_EFFORT = 0.08, 3  # in powers of ten, and for each step of the walk
_CHEAP_STEPS, _CHEAP_EFFORT = 40, 48  # of a first ascent on a cheap gradient
_RATES, _CHEAP_RATES = (1.0, 2.0), (2.0, 5.0)  # the ranges of the step sizes
_DAMPINGS = 0.15, 0.4  # their range
_FRESH_SHARE = 0.35  # of the ascents, which start from no incumbent
_LEANING, _CHEAP_LEANING = 1.5, 4.0  # in log-odds, towards an incumbent
_BORROWING = 0.15  # the spread, in log cost, of the incumbents that an ascent starts from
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
        problem, self._declined = context.problem, ""
        diagrams = all(counter.diagram is not None for counter in context.counters.values())
        small = diagrams and len(problem.decisions) <= _FEW_DECISIONS
        if small and not problem.rows:
            self._declined = "exact flips serve a small diagram with no rows better"
            return
        if left_to_annealing(context) or (small and not problem.linears and anneals(context)):
            self._declined = "the count is left to annealing"
            return
        self._gradients = context.cached(gradients_of)
        if len(self._gradients) < len(problem.all_counts):
            self._declined = "a count is neither a network, a circuit nor a diagram"
            return
        self._cheap = all(each.cheap for each in self._gradients.values())
        self._space = Space(context.problem)
        self._rng = np.random.default_rng(0)
        self._plans: dict[Decision, None] = {}
        self._tops = {i: probability_top(count) for i, count in problem.counts.items()}
        self._incumbents = Incumbents(self._space, self._tops, ())
        self._spread = 0  # the ascents so far whose budgets were spread evenly
        self._steps = self._search()

    def improve(
        self, front: Sequence[Entry], hints: Sequence[Entry], seconds: float, rng: Random
    ) -> Improvement:
        if self._declined or not len(self._space.decisions):
            return Improvement([], declined=self._declined or "the rows leave no decision free")
        context, meter = self._context, self._context.meter(seconds)
        self._rng = np.random.default_rng(rng.getrandbits(63))
        entries, ended = [], False
        self._incumbents = Incumbents(self._space, self._tops, (*front, *hints))
        for spent in self._steps:
            if spent == 0:  # a walk has ended
                new, self._plans, ended = list(self._plans), {}, True
                entries += (scored := roughly_scored(context, new, rng))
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
        space, goal = self._space, self._scalarisation(evenly=not self._lane)
        least = max(float(goal.costs.min(initial=1, where=goal.costs > 0)), 1e-4)
        budgets = self._budgets(least, 1.0, _OPENING_SPACING)[self._lane % 2 :: 2]
        self._keep(plan := np.zeros(len(space.decisions), np.uint8))
        for budget in (*budgets.tolist(), 1.001, 1.001):
            benefits = goal.benefits(plan.astype(np.float64) * (1 - _SOFTNESS), _OPENING_EFFORT)
            order = upgrades(space, plan, benefits + _TIE * (1 + goal.costs), goal.costs)
            advance(space, plan, order, goal.costs, budget)
            self._keep_filled(plan, order, goal, budget)
            yield _OPENING_EFFORT * goal.seconds
        yield 0

    def _ascent(self, number: int) -> Work[None]:
        """Ascend at one budget, and round to those near it. Larger ones take rarer scenarios."""
        space, goal = self._space, self._scalarisation(evenly=number % 4 == 0)
        budget = self._next_budget(number, goal) if len(space.costs) else math.inf
        doublings = number / (_CHEAP_ASCENTS_PER_DOUBLING if self._cheap else _ASCENTS_PER_DOUBLING)
        schedule = self._schedule(2 ** min(doublings, _MOST_DOUBLINGS), budget)
        start, barred = self._start(number, goal, budget)
        odds = yield from ascend(space, goal, budget, start, schedule, barred)
        order = first_of_each_group(space, space.precedences.pooled(odds, goal.costs)[1])
        budgets = np.array([budget])
        if budget < math.inf:
            spacing, wide = self._spacing(number, goal, budget), 2 if number < _WIDE_ASCENTS else 1
            budgets = self._budgets(budget / _REACH**wide, budget * _REACH**wide, spacing * wide)
        plan = np.zeros(len(odds), np.uint8)
        if space.has_groups and budget < math.inf:
            yield from self._upgrade(order, goal, budget, budgets, schedule.effort * schedule.steps)
            budgets = budgets[budgets <= budget]
        for near in budgets.tolist():
            self._keep_filled(plan, order, goal, near)

    def _schedule(self, work: float, budget: float) -> Schedule:
        """Spend `work` on larger samples or, where those are cheap, on more and longer steps."""
        richness = max(min(budget, 0.3), 0.02) / 0.1  # a richer plan fails more rarely
        rng = self._rng
        if self._cheap:
            luck = rng.uniform(-1, 1)
            steps = int(_CHEAP_STEPS * (work * 4**luck) ** 0.4)
            effort, rate = _CHEAP_EFFORT * work * 3**luck * richness, rng.uniform(*_CHEAP_RATES)
        else:
            steps = int(_FIRST_STEPS * work**0.3)
            effort, rate = _FIRST_EFFORT * work * math.sqrt(richness), rng.uniform(*_RATES)
        return Schedule(steps, effort / steps, steps * rate, rng.uniform(*_DAMPINGS))

    def _start(self, number: int, goal: Scalarisation, budget: float) -> tuple[Floats, Indices]:
        """Return the log-odds to start from, and the variables to bar.

        Most ascents lean towards an incumbent, which carries a good design to nearby budgets. Cheap
        ones vary more, so that they end apart: they bar one of its variables, to force a detour.
        """
        rng = self._rng
        odds, barred = rng.uniform(-0.5, 0.5, len(self._space.decisions)), np.zeros(0, np.int64)
        if number < _WIDE_ASCENTS or not len(self._incumbents) or rng.random() < _FRESH_SHARE:
            return odds * (rng.uniform(1, 7) if self._cheap else 1), barred
        plan = self._incumbents.nearest(goal.costs, min(budget, 1) * rng.lognormal(0, _BORROWING))
        if not self._cheap:
            return odds + _LEANING * plan, barred
        return 2 * odds + _CHEAP_LEANING * plan, rng.permutation(np.flatnonzero(plan))[:1]

    def _upgrade(
        self, order: Indices, goal: Scalarisation, budget: float, budgets: Floats, effort: float
    ) -> Work[None]:
        """Go on greedily from an ascent's plan, as its order has no way to a dearer option."""
        space, plan = self._space, np.zeros(len(goal.costs), np.uint8)
        advance(space, plan, order, goal.costs, budget / _REACH)
        for part in np.array_split(budgets, _UPGRADES):
            shares = plan.astype(np.float64) * (1 - _SOFTNESS)
            order = upgrades(space, plan, goal.benefits(shares, effort / _UPGRADES), goal.costs)
            for near in part.tolist():
                self._keep_filled(plan, order, goal, near)
            advance(space, plan, order, goal.costs, part.max(initial=0))
            yield effort / _UPGRADES * goal.seconds

    def _next_budget(self, number: int, goal: Scalarisation) -> float:
        """Spread the budgets evenly on a log scale. Every eighth lies outside the usual range.

        After the wide ascents, three in eight go where the front has large steps instead, or five
        in eight of cheap ones. Where counts are only constrained, all go just below the incumbent.
        """
        typical = float(np.median(goal.costs))
        turn = self._spread * self._context.workers + self._lane
        low, high = min(max(_LEAST_SHARE, 2 * typical), _MOST_SHARE / 2), _MOST_SHARE
        if len(self._incumbents):
            useful = float((self._incumbents.plans @ self._space.costs.T).min())
            low = min(max(low, useful / _REACH), _MOST_SHARE / 2)
            if not self._context.problem.counts and useful:  # a dearer plan is of no use
                return useful / self._rng.uniform(1, _REACH)
        if number % 8 == 7:
            low, high = (high, 1.0) if turn % 2 else (min(max(2 * typical, 1e-3), low), low)
        elif number >= _WIDE_ASCENTS and number % (4 if self._cheap else 2):
            drawn = self._incumbents.budget_at_a_step(
                goal.costs, low, high, self._rng, by_area=not self._cheap
            )
            if drawn is not None:
                return drawn
        self._spread += 1
        return float(low * (high / low) ** evenly_spread(turn))

    def _spacing(self, number: int, goal: Scalarisation, budget: float) -> float:
        """Return the step between an ascent's budgets, in powers of ten.

        It is narrower where the front is steep. It starts wider where each further plan is dear to
        score, and stays so where a denser front would cost too much to keep.
        """
        many = len(self._context.problem.objectives) > 2
        halvings = max((2 if self._cheap or many else 1) - number // _ASCENTS_PER_DOUBLING, 0)
        width = max(2**halvings * (8 if many else 1), 1 + len(self._space.decisions) // 8000)
        elasticity = np.clip(self._incumbents.elasticity(goal.costs, budget), *_ELASTICITIES)
        return float(_SPACING * width / 2.0 ** round(math.log2(elasticity)))

    def _budgets(self, low: float, high: float, spacing: float) -> Floats:
        """Return budgets from one grid, so that a later plan takes the place of an earlier one."""
        first, last = (math.ceil(math.log10(end) / spacing) for end in (low, high))
        return 10 ** (spacing * np.arange(first, last))

    def _scalarisation(self, *, evenly: bool) -> Scalarisation:
        """Weigh the logarithms of the counts, and the costs, evenly or at random.

        Bonuses count only in a random weighting, so that the even one finds the counts' extreme.
        """
        space, counts = self._space, self._context.problem.all_counts
        bonuses = space.bonuses[: 0 if evenly else None]
        weights, mix = (
            np.full(size, 1 / size) if evenly else self._rng.dirichlet(np.ones(size))
            for size in (len(counts) + len(bonuses), max(len(space.costs), 1))
        )
        weights, bonus_weights = np.split(weights, [len(counts)])
        least_bonuses = np.abs(bonuses).max(axis=1, initial=_LEAST_UNIT)
        levels = dict.fromkeys(counts, 0.0)

        def benefits(shares: Floats, effort: float) -> Floats:
            expanded = space.expanded(shares)
            total = bonus_weights / np.maximum(np.abs(bonuses @ expanded), least_bonuses) @ bonuses
            for weight, (i, each) in zip(weights, self._gradients.items(), strict=True):
                value, gradient = each.at(expanded, effort, self._rng)
                levels[i] = 0.7 * levels[i] + 0.3 * value if levels[i] and not each.exact else value
                unit = max(levels[i] or np.abs(gradient).max() or 1, _LEAST_UNIT)
                total += weight * float(counts[i].gain(1)) / unit * gradient
            return space.reduced(total)

        if len(space.costs):
            costs = mix @ space.costs
        else:
            costs = space.knapsacks.sum(axis=0) + 1e-9
            costs /= costs.sum()
        return Scalarisation(
            benefits, costs, sum(each.seconds for each in self._gradients.values())
        )

    def _keep_filled(self, plan: Plan, order: Indices, goal: Scalarisation, budget: float) -> None:
        self._keep(rounded(self._space, plan, order, goal.costs, budget))

    def _keep(self, plan: Plan) -> None:
        self._plans[self._space.expanded(plan).astype(np.uint8).tobytes()] = None
