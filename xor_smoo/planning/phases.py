"""A build order: nested plans for rising budgets, each as near the front as the others allow.

A *schedule* has the phase in which each decision is taken, from 0, or the number of phases if it
never is. Its *regret* is the sum, over phases and counts, of the logarithms of the values, each
signed so that less is better.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from xor_smoo import clock
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.errors import InputError
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Value, show
from xor_smoo.planning.appraisal import Appraiser, Floats
from xor_smoo.planning.joint_ascent import ascended_schedules
from xor_smoo.planning.reasons import worth_for_cost
from xor_smoo.provers.protocol import costs_of

Schedule = NDArray[np.int64]

_SECONDS = 10.0
_MOVES_AT_A_TIME, _PATIENCE = 24, 60  # and batches without a gain, after which polishing ends
_STRIDE = 0.1  # the share of a plan that a greedy step may change


@dataclass(frozen=True)
class Phase:
    """One step of a build order.

    Attributes
    ----------
    budget
        The most that this phase and the earlier ones may cost together.
    added
        The decisions that this phase takes.
    point
        The plan after it, with its scores.
    given_up
        For each count, the share by which it is worse than the front's best plan within the
        budget, on common scenarios. It is below 0 where it is better.
    """

    budget: Value
    added: tuple[str, ...]
    point: Point
    given_up: Mapping[str, float]


def build_order(
    appraiser: Appraiser, outcome: Outcome, budgets: Sequence[Value], counts: Sequence[int]
) -> tuple[Phase, ...]:
    """Optimise the phases together, in the objectives with the indices `counts`."""
    problem, planner = appraiser.problem, _Planner(appraiser, budgets, counts)
    front = [problem.decision(point.selected) for point in outcome.front]
    leaders = [planner.leader(front, budget) for budget in budgets]
    schedule = planner.search(leaders)
    plans, phases = planner.plans(schedule), []
    for number, (budget, plan, leader) in enumerate(zip(budgets, plans, leaders, strict=True)):
        scores = evaluate(problem, plan, time_limit=_SECONDS)
        values, intervals = tuple(s.value for s in scores), tuple(s.interval for s in scores)
        point = Point(problem.selected(plan), values, intervals)
        ours, best = appraiser.values([plan, leader])
        worse = (
            appraiser.signs * (best - ours) / np.where(best, np.abs(best), np.abs(ours) + 1e-300)
        )
        given_up = {count.name: float(worse[i]) + 0.0 for i, count in problem.counts.items()}
        phases.append(
            Phase(budget, problem.selected((schedule == number).tobytes()), point, given_up)
        )
    return tuple(phases)


class _Planner:
    def __init__(
        self, appraiser: Appraiser, budgets: Sequence[Value], counts: Sequence[int]
    ) -> None:
        problem = appraiser.problem
        if not (costs := costs_of(problem)) or not counts:
            raise InputError("phases need an objective that is a cost, and one that is a count")
        if problem.requirements:
            raise InputError("phases cannot be planned under a chance constraint")
        if not budgets or budgets[0] < 0 or any(a >= b for a, b in pairwise(budgets)):
            raise InputError("the budgets of phases are cumulative, so each must be above the last")
        self._appraiser, self._budgets, self._counts = appraiser, budgets, list(counts)
        self._index = next((i for i, cost in costs.items() if cost.name == "cost"), max(costs))
        self._cost, self._prices = costs[self._index], appraiser.sums[:, self._index]
        self._regrets: dict[Decision, float] = {}
        self._rng = np.random.default_rng(0)

    def leader(self, front: Sequence[Decision], budget: Value) -> Decision:
        """Return the best plan of the front within a budget."""
        within = sorted((x for x in front if self._cost.value(x) <= budget), key=self._cost.value)
        if not within:
            raise InputError(f"no plan of the front costs at most {show(budget)}")
        dearest = within[-20:] if len(self._appraiser.problem.objectives) == 2 else within
        return dearest[int(np.argmin(self._regret_of(dearest)))]

    def plans(self, schedule: Schedule) -> list[Decision]:
        return [(schedule <= phase).tobytes() for phase in range(len(self._budgets))]

    def search(self, leaders: Sequence[Decision]) -> Schedule:
        """Start from each phase's leader and from joint ascents, and polish the best schedule."""
        started = clock.now()
        allowance = _SECONDS / 4 / len(leaders)
        found = [self._around(leader, phase, allowance) for phase, leader in enumerate(leaders)]
        budgets = self._cost, self._budgets
        found += ascended_schedules(self._appraiser, self._counts, *budgets, _SECONDS / 3)
        if not (found := [schedule for schedule in found if self._is_feasible(schedule)]):
            raise InputError(
                "no nested plans were found that meet these budgets and the constraints"
            )
        best, idle = min(found, key=self._regret), 0
        while idle < _PATIENCE and clock.now() < started + _SECONDS:
            moves = [move for move in self._moves(best, found) if self._is_feasible(move)]
            self._regret_of([plan for move in moves for plan in self.plans(move)])
            better = min([best, *moves], key=self._regret)
            best, idle = better, (idle + 1) * (better is best)
        return best

    def _around(self, leader: Decision, phase: int, seconds: float) -> Schedule:
        """Keep one phase's plan, and go greedily down to the earlier ones and up to the later."""
        phases = len(self._budgets)
        schedule, seconds = np.full(len(leader), phases), seconds / phases / 4
        for order in (range(phase + 1, phases), range(phase - 1, -1, -1)):
            plan = leader
            for other in (phase, *order):
                plan = self._fitted(plan, self._budgets[other], other > phase, seconds)
                taken = np.frombuffer(plan, np.bool_)
                schedule[taken] = np.minimum(schedule[taken], other)
        return schedule

    def _fitted(self, plan: Decision, budget: Value, upwards: bool, seconds: float) -> Decision:
        """Take the best decisions that a budget has room for, or drop the worst until it is met."""
        appraiser, moved = self._appraiser, 1
        while moved and (upwards or self._cost.value(plan) > budget):
            x, spent = np.frombuffer(plan, np.uint8).copy(), float(self._cost.value(plan))
            changes = appraiser.changes(plan, seconds)
            changes[:, [i for i in appraiser.counters if i not in self._counts]] = 0
            worth = worth_for_cost(appraiser, changes, appraiser.values([plan])[0].tolist())
            moved, most = 0, 1 + _STRIDE * x.sum() * (1 + (len(x) > 300))
            for place in np.argsort(-worth, kind="stable").tolist():
                after = spent + (1 - 2.0 * x[place]) * self._prices[place]
                if moved >= most or (not upwards and spent <= budget):
                    break
                if x[place] != upwards and (not upwards or (after <= budget and worth[place] > 0)):
                    x[place] ^= 1
                    if appraiser.problem.feasible(x.tobytes()):
                        spent, moved = after, moved + 1
                    else:
                        x[place] ^= 1
            plan = x.tobytes()
        return plan

    def _moves(self, schedule: Schedule, others: Sequence[Schedule]) -> Iterator[Schedule]:
        """Bring a decision forward, and put others off as far as the budgets then demand."""
        rng, phases = self._rng, len(self._budgets)
        earliest = np.min([schedule, *others], axis=0)
        for _ in range(_MOVES_AT_A_TIME):
            move, liked = schedule.copy(), np.flatnonzero(earliest < schedule)
            later = liked if len(liked) and rng.random() < 0.6 else np.flatnonzero(schedule > 0)
            forward = rng.choice(later, min(int(rng.integers(1, 3)), len(later)), replace=False)
            for place in forward.tolist():
                move[self._appraiser.rivals.get(place, [])] = phases
                move[place] = rng.integers(max(schedule[place] - 2, 0), schedule[place])
            for phase, budget in enumerate(self._budgets):
                last = rng.permutation(np.setdiff1d(np.flatnonzero(move == phase), forward))
                excess = self._prices[move <= phase].sum() - float(budget)
                prices = self._prices[last]
                move[last[np.cumsum(prices) - prices < excess]] += 1
            yield move

    def _is_feasible(self, schedule: Schedule) -> bool:
        within = zip(self.plans(schedule), self._budgets, strict=True)
        problem = self._appraiser.problem
        return all(self._cost.value(x) <= budget and problem.feasible(x) for x, budget in within)

    def _regret(self, schedule: Schedule) -> float:
        return math.fsum(self._regret_of(self.plans(schedule)))

    def _regret_of(self, plans: Sequence[Decision]) -> list[float]:
        if new := [plan for plan in dict.fromkeys(plans) if plan not in self._regrets]:
            logs: Floats = np.log(np.maximum(self._appraiser.values(new)[:, self._counts], 1e-300))
            self._regrets.update(
                zip(new, (-logs @ self._appraiser.signs[self._counts]).tolist(), strict=True)
            )
        return [self._regrets[plan] for plan in plans]
