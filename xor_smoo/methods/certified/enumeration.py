"""Scoring every feasible plan, where they are few and their scores exact."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.front import Entry, Front
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure.relevance import wanted_literals

_MOST_PLANS = 2**13
_MOST_NODES = 10**5  # of the search for them, so that a tangle of rows cannot hold it up
_JOB_SECONDS = 0.5
_TINY_FORMULA = 24  # variables, up to which compiling is surely quicker than starting a worker


@dataclass
class _Part:
    """The best of the plans that a job scored, and the number of the next, if there is one."""

    next: int | None
    best: list[Entry] = field(default_factory=list)


class Enumeration:
    """One job at a time goes on through the plans. The last one leaves the front as the corners."""

    def __init__(self, run: Run, shortlist: Shortlist) -> None:
        self._run, self._shortlist = run, shortlist
        self._next: int | None = 0
        self._best = Front()
        self._takeovers = run.takeovers
        self._running = False

    def open(self) -> None:
        """Go first and alone where there can only be few plans: no other job may be needed."""
        run, counts = self._run, self._run.problem.all_counts.values()
        if 2 ** len(run.problem.decisions) > _MOST_PLANS or not self._due():
            return
        tiny = all(c.formula.variables <= _TINY_FORMULA and c.counter is None for c in counts)
        if tiny and run.settings.tuning.counter == "auto":
            run.findings.tallies["jobs"] += 1
            self._absorb(run.pool.call_here(partial(_score_from, first=0)))
        elif self.start():
            run.wait()

    def _due(self) -> bool:
        off = {"enumeration", "exact-bounds"}.intersection(self._run.settings.tuning.without)
        return not (off or self._running or self._next is None)

    def start(self) -> bool:
        run = self._run
        if self._takeovers < run.takeovers and not self._running:
            self._takeovers, self._next = run.takeovers, self._next or 0
        if not self._due():
            return False
        self._running = True
        run.submit(partial(_score_from, first=self._next or 0), self._absorb)
        return True

    def _absorb(self, part: _Part | None) -> None:
        self._running, self._next = False, None if part is None else part.next
        for entry in part.best if part else ():
            self._best.add(entry)
            self._shortlist.offer(entry)
        if part is not None and part.next is None:
            self._run.certificate.close([entry.gains for entry in self._best])


def _score_from(context: Context, first: int) -> _Part | None:
    if context.counts_slowly or any(counter.coupled for counter in context.counters.values()):
        return None
    if (plans := context.cached(_plans)) is None:
        return None
    best, meter, done = Front(), context.meter(_JOB_SECONDS), first
    with suppress(OutOfTimeError, CrashError):
        for plan in plans[first:]:
            if not (entry := context.score(plan, Accuracy(rough=True))).exact:
                return None
            if entry.feasible:
                best.add(entry)
            done += 1
            if not meter.step():
                break
        if (len(plans) - done) * _JOB_SECONDS > (done - first) * context.settings.seconds and first:
            return None  # it would not end in time
        return _Part(done if done < len(plans) else None, list(best))
    return None


def _plans(context: Context) -> list[Decision] | None:
    """List the plans that meet the linear constraints, but for those that one flip surely beats."""
    nodes = list(islice(_nodes(context.problem), _MOST_NODES))
    plans = [plan for plan in nodes if plan is not None]
    return plans if len(nodes) < _MOST_NODES and len(plans) <= _MOST_PLANS else None


def _nodes(problem: Problem) -> Iterator[Decision | None]:
    """Search depth first. Yield the plan at each leaf, and None at every other node."""
    wanted, n = wanted_literals(problem), len(problem.decisions)
    choices = [
        [bit for bit, x in enumerate((-v, v)) if x in wanted] or [0] for v in range(1, n + 1)
    ]
    sides = [
        ({v - 1: sign * c for v, c in row.terms}, sign * limit)
        for row in problem.rows
        for sign, limit in ((1, row.upper), (-1, row.lower))
        if limit is not None
    ]
    least = [{i: min(c * bit for bit in choices[i]) for i, c in side.items()} for side, _ in sides]
    slacks = [limit - sum(low.values()) for (_, limit), low in zip(sides, least, strict=True)]
    if not sides and sum(len(bits) - 1 for bits in choices) >= _MOST_PLANS.bit_length():
        yield from [None] * _MOST_NODES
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
