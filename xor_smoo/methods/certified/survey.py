"""Bounding each count over all decisions, which gives the first γ."""

import math
from dataclasses import dataclass
from functools import partial

from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import FREE, Decision
from xor_smoo.model.values import Value
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_JOBS_BEFORE_SLOW_SCORES = 30  # so that a long estimate does not hold up the first points


@dataclass(frozen=True)
class _Findings:
    """Each count's exact ceiling, and the best decision of those that can only be estimated."""

    ceilings: dict[int, Value]
    best: list[tuple[int, Decision]]


class Survey:
    """Runs once there is a front, and again whenever a better counter has taken over."""

    def __init__(self, run: Run) -> None:
        self._run, self._takeovers = run, -1
        self._unscored: list[tuple[int, Decision]] = []

    def start(self) -> bool:
        run = self._run
        if "exact-bounds" in run.settings.tuning.without or not run.front:
            return False
        if self._takeovers < run.takeovers:
            self._takeovers = run.takeovers
            run.submit(_survey, self._absorb)
            return True
        early = run.pool.status.slow and run.findings.tallies["jobs"] < _JOBS_BEFORE_SLOW_SCORES
        if early or not self._unscored:
            return False
        index, decision = self._unscored.pop()
        run.submit_scoring(decision, partial(self._scored, index))
        return True

    def _absorb(self, findings: _Findings | None) -> None:
        if findings is not None:
            self._unscored = findings.best
            for index, ceiling in findings.ceilings.items():
                self._cap(index, ceiling)

    def _scored(self, index: int, entry: Entry | None) -> None:
        if entry is not None:
            score, gain = entry.scores[index], self._run.problem.counts[index].gain
            self._cap(index, max(gain(score.low), gain(score.high)))
            if entry.feasible and self._run.problem.feasible(entry.decision):
                self._run.front.add(entry)

    def _cap(self, index: int, ceiling: Value) -> None:
        if ceiling < math.inf:
            objectives = range(len(self._run.problem.objectives))
            self._run.certificate.refute(tuple(ceiling if i == index else None for i in objectives))


def _survey(context: Context) -> _Findings:
    from xor_smoo.provers.ceilings import ceilings

    anything = bytes([FREE] * len(context.problem.decisions))
    findings = _Findings({}, [])
    for index in context.problem.counts:
        ceiling = context.cached(ceilings)[index]
        exact = ceiling.at_best(anything)
        findings.ceilings[index] = min(exact, ceiling.within(anything, None))
        if exact == math.inf and FREE not in ceiling.best:
            findings.best.append((index, ceiling.best))
    return findings
