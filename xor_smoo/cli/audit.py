"""Check a result's points against its problem, with counters that the run did not use."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import InputError, OutOfTimeError, TooLargeError, XorSmooError
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.result import Axis, Outcome, Point
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Score, Value, reported
from xor_smoo.views.table import score_text

_EXACT_FIRST: tuple[CounterName, ...] = ("ganak", "toulbar2", "compiled", "approxmc")
_FLOAT_COUNT = Fraction(1, 10**6)  # how far two counters that work in floats may differ
_FALSE_ALARM = 0.001  # the chance that one of our own estimates misses, over a whole front


class Status(IntEnum):
    """From best to worst. A point has the worst status among its objectives."""

    VERIFIED = 0
    CONSISTENT = 1
    UNCHECKED = 2
    MISMATCH = 3


@dataclass(frozen=True)
class Finding:
    status: Status
    detail: str = ""


class Auditor:
    """Rescores points of `outcome`, giving each at most `seconds`."""

    def __init__(
        self, problem: Problem, outcome: Outcome, *, counter: CounterName, seconds: float
    ) -> None:
        axes = tuple(Axis(objective.name, objective.sense) for objective in problem.objectives)
        if axes != outcome.objectives:
            raise InputError(
                "the result is of another problem: its objectives are "
                f"{_list(outcome.objectives)}, not {_list(axes)}"
            )
        used = {name.strip() for name in str(outcome.parameters.get("counter", "")).split(",")}
        if counter in used:
            raise InputError(f"{counter} scored this result, so it cannot check it independently")
        self._names = [n for n in _EXACT_FIRST if n not in used and counter in (n, "auto")]
        self._problem = problem
        self._used = used
        self._seconds = seconds
        self._accuracy = Accuracy(
            tolerance=0.2,
            delta=_FALSE_ALARM / max(len(outcome.front) * len(problem.counts), 1),
            seed=outcome.settings.seed + 1,
        )
        self._counters: dict[tuple[str, CounterName], Scorer | TooLargeError] = {}
        self.answered: set[CounterName] = set()

    def check(self, point: Point) -> Finding:
        try:
            decision = self._problem.decision(point.selected)
        except InputError as error:
            return Finding(Status.MISMATCH, str(error))
        if not self._problem.feasible(decision):
            return Finding(Status.MISMATCH, "the decision is infeasible")

        deadline = time.monotonic() + self._seconds
        findings = []
        stated = map(Score, point.values, point.intervals)
        for objective, score in zip(self._problem.objectives, stated, strict=True):
            if isinstance(objective, Linear):
                total = objective.value(decision)
                found = Score(total if score.value == total else reported(total))
                findings.append(_compare(objective.name, score, found, "the sum", 0))
            else:
                findings.append(self._recount(objective, decision, score, deadline))
        worst = max(finding.status for finding in findings)
        return Finding(worst, "; ".join(f.detail for f in findings if f.status == worst))

    def _recount(self, count: Count, decision: Decision, stated: Score, deadline: float) -> Finding:
        """Ask each counter in turn. All but the last get half of the time that is left."""
        failures = []
        for name in self._names:
            seconds = (deadline - time.monotonic()) / (1 if name == self._names[-1] else 2)
            try:
                found = self._counter(count, name, seconds).count(decision, self._accuracy)
            except OutOfTimeError:
                failures.append(f"{name} ran out of time")
            except XorSmooError as error:
                failures.append(f"{name}: {error}")
            else:
                self.answered.add(name)
                in_floats = bool(count.factors) or "toulbar2" in {name, *self._used}
                return _compare(count.name, stated, found, name, _FLOAT_COUNT if in_floats else 0)
        reasons = ", ".join(failures) or "the run used every counter"
        return Finding(Status.UNCHECKED, f"{count.name}: {reasons}")

    def _counter(self, count: Count, name: CounterName, seconds: float) -> Scorer:
        if seconds <= 0:
            raise OutOfTimeError
        if (count.name, name) not in self._counters:
            try:
                self._counters[count.name, name] = counter_for(count, name, seconds=seconds)
            except TooLargeError as refusal:  # slow to find out, so kept for the next point
                self._counters[count.name, name] = refusal
        counter = self._counters[count.name, name]
        if isinstance(counter, TooLargeError):
            raise counter
        counter.seconds = seconds
        return counter


def _list(axes: Sequence[Axis]) -> str:
    return ", ".join(f"{axis.name} ({axis.sense})" for axis in axes)


def _compare(name: str, stated: Score, found: Score, source: str, slack: Fraction | int) -> Finding:
    """Only an exact recount verifies. An estimate can at best fail to contradict."""
    both = f"{name} is {score_text(stated, whole=True)}, {source} gives "
    both += score_text(found, whole=True)

    def exceeds(a: Value, b: Value) -> bool:
        return a > b and Fraction(a) - Fraction(b) > abs(Fraction(a)) * slack

    if exceeds(stated.low, found.high) or exceeds(found.low, stated.high):
        return Finding(Status.MISMATCH, both)
    return Finding(Status.VERIFIED if found.exact else Status.CONSISTENT, both)
