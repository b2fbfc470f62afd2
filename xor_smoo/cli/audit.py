"""Check a result's points against its problem, with counters that the run did not use."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

from xor_smoo import sat
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import InputError, OutOfTimeError, TooLargeError, XorSmooError
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.result import Axis, Outcome, Point
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Score, Value, reported
from xor_smoo.views.table import limit_text, score_text

_EXACT_FIRST: tuple[CounterName, ...] = (
    "ganak",
    "toulbar2",
    "compiled",
    "elimination",
    "sampling",
    "approxmc",
)
_RENEWABLE = "sampling"  # a fresh sample still checks a run that sampled, though it comes last
_CHANCES = 2  # failures in a row, after which a counter no longer holds the others up
_TOLERANCE = 0.1  # of an estimate: a tighter one shows smaller faults, and takes longer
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
        if counter in used and counter != _RENEWABLE:
            raise InputError(f"{counter} scored this result, so it cannot check it independently")
        names = [n for n in _EXACT_FIRST if counter in (n, "auto")]
        names = sorted(
            (n for n in names if n not in used or n == _RENEWABLE), key=used.__contains__
        )
        self._problem, self._used, self._seconds = problem, used, seconds
        self._order = {index: list(names) for index in problem.all_counts}
        self._failures: Counter[tuple[int, CounterName]] = Counter()
        self._accuracy = Accuracy(
            tolerance=_TOLERANCE,
            delta=_FALSE_ALARM / max(len(outcome.front) * len(problem.all_counts), 1),
            seed=outcome.settings.seed + 1,
        )
        self._counters: dict[tuple[int, CounterName], Scorer | TooLargeError] = {}
        self.answered: set[str] = set()

    def check(self, point: Point) -> Finding:
        problem = self._problem
        try:
            decision = problem.decision(point.selected)
        except InputError as error:
            return Finding(Status.MISMATCH, str(error))
        if not problem.feasible(decision):
            return Finding(Status.MISMATCH, "the decision is infeasible")

        stated = dict(enumerate(map(Score, point.values, point.intervals)))
        if len(point.checks) == len(problem.requirements):
            stated.update(zip(problem.requirements, point.checks, strict=True))
        findings = []
        for index, linear in problem.linears.items():
            total = linear.value(decision)
            found = Score(total if stated[index].value == total else reported(total))
            findings.append(_compare(linear.name, stated[index], found, "the sum", 0))
        deadline = time.monotonic() + self._seconds
        for done, index in enumerate(problem.all_counts):
            share = (deadline - time.monotonic()) / (len(problem.all_counts) - done)
            findings += self._recount(index, decision, stated.get(index), time.monotonic() + share)
        worst = max(finding.status for finding in findings)
        return Finding(worst, "; ".join(f.detail for f in findings if f.status == worst))

    def _recount(
        self, index: int, decision: Decision, stated: Score | None, deadline: float
    ) -> list[Finding]:
        """Ask each counter in turn. All but the last get half of the time that is left."""
        count, failures = self._problem.all_counts[index], []
        names = sorted(self._order[index], key=lambda n: self._failures[index, n] >= _CHANCES)
        for name in names:
            seconds = (deadline - time.monotonic()) / (1 if name == names[-1] else 2)
            try:
                with sat.time_limit(seconds):
                    found = self._counter(index, name, seconds).count(decision, self._accuracy)
            except XorSmooError as error:
                late = isinstance(error, OutOfTimeError)
                failures.append(f"{name} ran out of time" if late else f"{name}: {error}")
                self._failures[index, name] += 1
                continue
            self._failures[index, name] = 0
            self.answered.add(f"{name} again, on fresh scenarios" if name in self._used else name)
            slack = _FLOAT_COUNT if count.weighted or "toulbar2" in {name, *self._used} else 0
            findings = [] if stated is None else [_compare(count.name, stated, found, name, slack)]
            if index in self._problem.requirements:
                findings.append(_limit(*self._problem.requirements[index], found, name, slack))
            return findings
        reasons = ", ".join(failures) or "the run used every counter"
        return [Finding(Status.UNCHECKED, f"{count.name}: {reasons}")]

    def _counter(self, index: int, name: CounterName, seconds: float) -> Scorer:
        if seconds <= 0:
            raise OutOfTimeError
        if (index, name) not in self._counters:
            count = self._problem.all_counts[index]
            try:
                self._counters[index, name] = counter_for(count, name, seconds=seconds)
            except TooLargeError as refusal:  # slow to find out, so kept for the next point
                self._counters[index, name] = refusal
        counter = self._counters[index, name]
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

    if _exceeds(stated.low, found.high, slack) or _exceeds(found.low, stated.high, slack):
        return Finding(Status.MISMATCH, both)
    return Finding(Status.VERIFIED if found.exact else Status.CONSISTENT, both)


def _limit(count: Count, least: Value, found: Score, source: str, slack: Fraction | int) -> Finding:
    both = f"{limit_text(count.name, count.sense, count.gain(least))} is required, {source} gives "
    both += score_text(found, whole=True)
    if _exceeds(least, max(count.gain(found.low), count.gain(found.high)), slack):
        return Finding(Status.MISMATCH, both)
    return Finding(Status.VERIFIED if found.exact else Status.CONSISTENT, both)


def _exceeds(a: Value, b: Value, slack: Fraction | int) -> bool:
    return a > b and Fraction(a) - Fraction(b) > abs(Fraction(a)) * slack
