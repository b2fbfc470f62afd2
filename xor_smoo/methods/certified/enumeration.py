"""Scoring every feasible plan, where they are few and their scores exact."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.front import Entry, Front
from xor_smoo.methods.certified.describing import described
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn
from xor_smoo.structure import structure_of
from xor_smoo.structure.relevance import wanted_literals

_MOST_PLANS = 2**13
_MOST_NODES = 10**5  # of the search for them, so that a tangle of rows cannot hold it up
_MOST_STEPS = 10**6  # nodes times rows
_JOB_SECONDS = 0.5
_TINY_FORMULA = 24  # variables, up to which compiling is surely quicker than starting a worker


@dataclass
class _Part:
    """The best of the plans that a job scored, and the number of the next, if there is one."""

    next: int | None
    best: list[Entry]
    recognised: dict[str, str]


class Enumeration(Task):
    """One job at a time goes on through the plans. The last one leaves the front as the corners."""

    name = "enumeration"
    weight = 30.0  # it gives up by itself unless it will end in time, and then it ends the run
    stateful = True

    def __init__(self, run: Run, shortlist: Shortlist) -> None:
        self._run, self._shortlist = run, shortlist
        self._next: int | None = 0
        self._best = Front()
        self._takeovers = run.takeovers
        if {"enumeration", "exact-bounds"}.intersection(run.settings.tuning.without):
            self.retired, run.unused[self.name] = True, "it is switched off"

    def opening_turn(self) -> Turn[_Part | str] | None:
        """Return a turn to take first and alone where plans are few: no other may be needed."""
        few = 2 ** len(self._run.problem.decisions) <= _MOST_PLANS
        return self.next_turn() if few and not self.retired else None

    @property
    def is_tiny(self) -> bool:
        """Whether a turn is sure to end sooner than a worker would start."""
        counts = self._run.problem.all_counts.values()
        plain = all(c.counter is None and not structure_of(c).no_formula for c in counts)
        tiny = plain and all(count.formula.variables <= _TINY_FORMULA for count in counts)
        return tiny and self._run.settings.tuning.counter == "auto"

    def next_turn(self) -> Turn[_Part | str] | None:
        if self._takeovers < self._run.takeovers:
            self._takeovers, self._next = self._run.takeovers, self._next or 0
        if self._next is None:
            return None
        return Turn(partial(_score_from, first=self._next), self._absorb, _JOB_SECONDS)

    def _absorb(self, part: _Part | str | None, _: float) -> Payoff:
        run = self._run
        if not isinstance(part, _Part):
            self._next, run.unused[self.name] = None, part or "its job was lost"
            return Payoff(stalled=True)
        self._next, run.recognised = part.next, part.recognised
        run.unused.pop(self.name, None)
        for entry in part.best:
            self._best.add(entry)
        plans, gain = self._shortlist.offer_all(part.best)
        if part.next is None:
            run.certificate.close([entry.gains for entry in self._best])
        return Payoff(1.0 if part.next is None else gain, plans=plans)


def _score_from(context: Context, first: int) -> _Part | str:
    """Score plans from this number on, or return the reason why enumeration will not do."""
    if context.counts_slowly or any(counter.coupled for counter in context.counters.values()):
        return "scores are slow or sampled"
    if (plans := context.cached(_plans)) is None:
        return f"there are more than {_MOST_PLANS} plans"
    best, meter, done = Front(), context.meter(_JOB_SECONDS), first
    with suppress(OutOfTimeError, CrashError):
        for plan in plans[first:]:
            if not (entry := context.score(plan, Accuracy(rough=True))).exact:
                return "scores are estimates"
            if entry.feasible:
                best.add(entry)
            done += 1
            if not meter.step():
                break
        if (len(plans) - done) * _JOB_SECONDS > (done - first) * context.settings.seconds and first:
            return "it would not end in time"
        return _Part(done if done < len(plans) else None, list(best), described(context))
    return "a counter gave up"


def _plans(context: Context) -> list[Decision] | None:
    return few_plans(context.problem)


def few_plans(problem: Problem, *, every: bool = False) -> list[Decision] | None:
    """List the plans that meet the linear constraints, if they are few.

    Without `every`, those that one flip surely beats are left out.
    """
    n = len(problem.decisions)
    wanted = set(range(-n, n + 1)) if every else wanted_literals(problem)
    if _plainly_many(problem, wanted):
        return None
    most = min(_MOST_NODES, _MOST_STEPS // (len(problem.rows) + 1))
    nodes = list(islice(_nodes(problem, wanted), most))
    plans = [plan for plan in nodes if plan is not None]
    return plans if len(nodes) < most and len(plans) <= _MOST_PLANS else None


def _plainly_many(problem: Problem, wanted: set[int]) -> bool:
    """Count only the plans that add k decisions, none of which takes over 1/k of a row's slack."""
    n = len(problem.decisions)
    free = np.array([v in wanted and -v in wanted for v in range(1, n + 1)], np.bool_)
    base = np.array([v in wanted for v in range(1, n + 1)], np.bool_) & ~free
    if not problem.feasible(base.tobytes()):
        return False
    fitting = np.where(free, math.inf, 0)  # how many decisions as large as each one would fit
    for terms, limit in (side for row in problem.rows for side in row.sides()):
        slack = limit - sum(c for v, c in terms if base[v - 1])
        for v, c in terms:
            if c > 0:
                fitting[v - 1] = min(fitting[v - 1], min(slack // c, n))
    sizes = range(1, _MOST_PLANS.bit_length() + 1)
    return 1 + sum(math.comb(np.count_nonzero(fitting >= k), k) for k in sizes) > _MOST_PLANS


def _nodes(problem: Problem, wanted: set[int]) -> Iterator[Decision | None]:
    """Search depth first. Yield the plan at each leaf, and None at every other node."""
    n = len(problem.decisions)
    choices = [
        [bit for bit, x in enumerate((-v, v)) if x in wanted] or [0] for v in range(1, n + 1)
    ]
    sides = [
        ({v - 1: c for v, c in terms}, limit)
        for row in problem.rows
        for terms, limit in row.sides()
    ]
    least = [{i: min(c * bit for bit in choices[i]) for i, c in side.items()} for side, _ in sides]
    slacks = [limit - sum(low.values()) for (_, limit), low in zip(sides, least, strict=True)]
    stack = [(b"", slacks)]
    while stack:
        plan, slacks = stack.pop()
        if min(slacks, default=0) < 0:
            continue
        yield plan if (i := len(plan)) == n else None
        for bit in choices[i] if i < n else ():
            used = (
                side.get(i, 0) * bit - low.get(i, 0)
                for (side, _), low in zip(sides, least, strict=True)
            )
            stack.append((plan + bytes([bit]), [s - u for s, u in zip(slacks, used, strict=True)]))
