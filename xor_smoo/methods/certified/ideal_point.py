"""The ideal point: a bound on each count over all decisions, which gives the first γ."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from xor_smoo.frontier.front import Entry
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.protocols import FREE, Accuracy, Decision
from xor_smoo.model.values import Value
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn

_TURN_SECONDS = 0.05
_JOBS_BEFORE_SLOW_SCORES = 30  # so that a long estimate does not hold up the first points


@dataclass(frozen=True)
class _Findings:
    """Each count's exact ceiling, and the best decision of those that can only be estimated."""

    ceilings: dict[int, Value]
    best: list[tuple[int, Decision]]


class IdealPoint(Task):
    """Runs once there is a front, and again whenever a better counter has taken over.

    An estimated ceiling is as coarse as the front's scores, and is narrowed along with them.
    """

    name = "ceilings"

    def __init__(self, run: Run, shortlist: Shortlist) -> None:
        self._run, self._shortlist, self._takeovers = run, shortlist, -1
        self._tolerances: dict[tuple[int, Decision], float] = {}  # of each best decision so far
        if "exact-bounds" in run.settings.tuning.without:
            self.retired, run.unused[self.name] = True, "it is switched off"

    def next_turn(self) -> Turn[Any] | None:
        run = self._run
        if not run.front:
            return None
        if self._takeovers < run.takeovers:
            self._takeovers = run.takeovers
            return Turn(_ceilings, self._absorb, _TURN_SECONDS)
        early = run.pool.status.slow and run.findings.tallies["jobs"] < _JOBS_BEFORE_SLOW_SCORES
        tolerance = max(self._shortlist.tolerance, Accuracy().tolerance)
        due = [best for best, reached in self._tolerances.items() if reached > tolerance]
        if early or not due:
            return None
        index, decision = due[0]
        self._tolerances[index, decision] = tolerance
        job = run.scoring_job([decision], tolerance)
        return Turn(job, partial(self._scored, index), _TURN_SECONDS)

    def _absorb(self, findings: _Findings | None, _: float) -> Payoff:
        if findings is None:
            return Payoff(stalled=True)
        self._tolerances = dict.fromkeys(findings.best, math.inf)
        for index, ceiling in findings.ceilings.items():
            self._cap(index, ceiling)
        return Payoff(boxes=sum(ceiling < math.inf for ceiling in findings.ceilings.values()))

    def _scored(self, index: int, entries: list[Entry] | None, _: float) -> Payoff:
        if not entries:
            return Payoff(stalled=True)
        run, entry = self._run, entries[0]
        score, gain = entry.scores[index], run.problem.counts[index].gain
        self._cap(index, max(gain(score.low), gain(score.high)))
        added = entry.feasible and run.problem.feasible(entry.decision) and run.front.add(entry)
        return Payoff(plans=int(bool(added)), boxes=1)

    def _cap(self, index: int, ceiling: Value) -> None:
        if ceiling < math.inf:
            objectives = range(len(self._run.problem.objectives))
            self._run.certificate.refute(tuple(ceiling if i == index else None for i in objectives))


def _ceilings(context: Context) -> _Findings:
    from xor_smoo.provers.ceilings import ceilings

    problem = context.problem
    anything = bytes(problem.fixed.get(place, FREE) for place in range(len(problem.decisions)))
    findings = _Findings({}, [])
    for index in context.problem.counts:
        ceiling = context.cached(ceilings)[index]
        exact = ceiling.at_best(anything)
        findings.ceilings[index] = min(exact, ceiling.within(anything, None))
        best = bytes(problem.fixed.get(place, bit) for place, bit in enumerate(ceiling.best))
        if exact == math.inf and FREE not in best:
            findings.best.append((index, best))
    return findings
