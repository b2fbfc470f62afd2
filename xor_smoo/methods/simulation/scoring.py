"""Scoring plans in full, and estimating from a few scenarios what they would gain over another."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.outcomes.measures import tail_weights
from xor_smoo.errors import CrashError
from xor_smoo.frontier.front import Entry
from xor_smoo.methods.simulation.calls import Calls, Floats
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

Indices = NDArray[np.intp]

_LEAK = 0.02  # of the mean in a tail risk, so that plans far from the tail still compare
_LEAST_HEADROOM = 0.02  # of the average, for a scenario in which taking everything changes nothing


class Scoring:
    """Puts every feasible plan that it scores in full on the front, and watches the promises."""

    def __init__(self, run: Run, calls: Calls) -> None:
        self._run, self._calls, problem = run, calls, run.problem
        self.full = bytes([1] * len(problem.decisions))
        self.entries: dict[Decision, Entry] = {}
        self.promised = {i for i, simulation in calls.simulations.items() if simulation.monotone}
        self._others = [i for i in problem.all_counts if i not in calls.simulations]
        self._rng = np.random.default_rng(run.settings.seed)

    def score(self, plans: Sequence[Decision]) -> list[Entry]:
        run, calls, problem = self._run, self._calls, self._run.problem
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.entries]
        everything = {i: np.arange(len(each.weights)) for i, each in calls.simulations.items()}
        calls.make((i, plan, scenarios) for plan in new for i, scenarios in everything.items())
        for plan, scores in zip(new, self._count(new, rough=False), strict=True):
            scores |= {i: Score(linear.value(plan)) for i, linear in problem.linears.items()}
            for i, simulation in calls.simulations.items():
                scores[i] = simulation.score(
                    simulation.plan(plan), calls.outcomes(i, plan).tolist()
                )
            row, split = tuple(scores[i] for i in sorted(scores)), len(problem.objectives)
            entry = Entry.of(problem, plan, row[:split], row[split:])
            for other in self.entries if self.promised else ():
                self._check_promises(plan, other)
            self.entries[plan] = entry
            run.findings.tallies["evaluations"] += 1
            if entry.feasible and problem.feasible(plan):
                run.front.add(entry)
        return [self.entries[plan] for plan in plans]

    def orders(self, base: Decision, plans: Sequence[Decision]) -> dict[int, Indices]:
        """Shuffle each objective's scenarios, with those first in which a plan may gain most.

        Under a promise, plans that only add to `base` cannot gain where the full plan does not.
        """
        orders, held = {}, int.from_bytes(base)
        adding = all(int.from_bytes(plan) & held == held for plan in plans)
        for i, simulation in self._calls.simulations.items():
            chances = simulation.weights * np.sqrt(self._headroom(i, base)) + 1e-300
            orders[i] = np.argsort(
                np.log(self._rng.exponential(size=len(chances))) - np.log(chances)
            )
            open_ = self._calls.outcomes(i, base) != self._calls.outcomes(i, self.full)
            if adding and i in self.promised and open_.any():
                orders[i] = orders[i][open_[orders[i]]]
        return orders

    def gains(
        self, base: Decision, plans: Sequence[Decision], samples: dict[int, Indices]
    ) -> Floats:
        """Estimate each plan's gain over `base` in each objective, from a sample of scenarios.

        It is the sample's gain as a share of its headroom, times the headroom of all scenarios.
        """
        problem, calls, here = self._run.problem, self._calls, self.entries[base]
        calls.make((i, plan, sample) for plan in plans for i, sample in samples.items())
        gains = np.zeros((len(plans), len(problem.objectives)))
        for row, plan, scores in zip(gains, plans, self._count(plans, rough=True), strict=True):
            self._check_promises(plan, base)
            for i, linear in problem.linears.items():
                row[i] = linear.value(plan) * (1 if linear.sense == "max" else -1) - here.gains[i]
            for i in scores.keys() & problem.counts.keys():
                row[i] = problem.counts[i].gain(scores[i].value) - here.gains[i]
        for i, sample in samples.items():
            weights, headroom = np.array(calls.simulations[i].weights), self._headroom(i, base)
            outcomes = np.array([calls.outcomes(i, plan)[sample] for plan in (base, *plans)])
            merits = self._merits(i, base, outcomes) @ weights[sample]
            scale = (weights @ headroom) / (weights[sample] @ headroom[sample] or 1)
            gains[:, i] = (merits[1:] - merits[0]) * scale
        return gains

    def _headroom(self, index: int, base: Decision) -> Floats:
        """How much each scenario differs between taking nothing more and taking everything."""
        ends = [base, self.full if base != self.full else bytes(len(base))]
        merits = self._merits(index, base, np.array([self._calls.outcomes(index, x) for x in ends]))
        headroom = np.nan_to_num(np.abs(merits[1] - merits[0]))
        floored: Floats = np.maximum(headroom, _LEAST_HEADROOM * headroom.mean() or 1)
        return floored

    def _merits(self, index: int, base: Decision, outcomes: Floats) -> Floats:
        """Turn outcomes into what they add to the objective's gain, for plans near `base`."""
        count, simulation = self._run.problem.counts[index], self._calls.simulations[index]
        risk, sign, own = (
            Risk.parse(count.risk),
            float(count.gain(1)),
            self._calls.outcomes(index, base),
        )
        merits: Floats = sign * outcomes
        if risk.kind == "exceed":
            merits = sign * (outcomes > risk.threshold) + _LEAK * merits / (np.abs(own).max() or 1)
        elif risk.kind == "cvar":
            inside = tail_weights(-sign * own, np.array(simulation.weights), 1 - risk.level) > 0
            beyond = np.minimum(merits - (sign * own)[inside].max(), 0)
            merits = beyond / (1 - risk.level) + _LEAK * merits
        return merits

    def _check_promises(self, one: Decision, other: Decision) -> None:
        """Withdraw γ if one plan holds the other, yet is worse in a scenario that they share."""
        a, b = (int.from_bytes(plan) for plan in (one, other))
        if a | b not in (a, b):
            return
        more, less = (one, other) if a | b == a else (other, one)
        for i in sorted(self.promised):
            simulation, sign = self._calls.simulations[i], self._run.problem.counts[i].gain(1)
            after, before = (float(sign) * self._calls.outcomes(i, plan) for plan in (more, less))
            if len(worse := np.flatnonzero(after < before - 1e-9 * np.abs(before))):
                self.promised.remove(i)
                call = simulation.call(simulation.plan(more), int(worse[0]))
                self._run.withdraw(
                    f"{simulation.objective.name!r} is not monotone, so γ is withdrawn: {call}, "
                    "it is worse than for a plan that selects less."
                )

    def _count(self, plans: Sequence[Decision], *, rough: bool) -> list[dict[int, Score]]:
        """Score the counts that are not simulated."""
        if not (self._others and plans):
            return [{} for _ in plans]
        run, accuracy = self._run, Accuracy(seed=self._run.settings.seed, rough=True)
        if not rough:
            risk = run.certificate.risk() / len(self._others) / len(plans)
            accuracy = Accuracy(delta=risk, seed=run.rng("score").getrandbits(63))
        run.make_room()
        if (scores := run.call(partial(_count, self._others, plans, accuracy))) is None:
            raise CrashError(run.pool.status.failure or "a counter's process crashed")
        return scores


def _count(
    indices: list[int], plans: Sequence[Decision], accuracy: Accuracy, context: Context
) -> list[dict[int, Score]]:
    return [{i: context.count(i, plan, accuracy) for i in indices} for plan in plans]
