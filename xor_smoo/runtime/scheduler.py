"""Sharing the workers among tasks, by how fast each one has lately been closing the gap."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from xor_smoo.model.result import TaskSummary
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn

_STALL_HALF_LIFE = 0.25, 0.015  # seconds, and share of the run so far, that halve a priority
_EARNED_PATIENCE = 0.5  # the share of its turns that gained, by which that half-life is longer
_GRACE = 0.5, 0.12  # the same, for which a task may prepare before its rate of gain suffers
_RATE_DECAY = 0.85  # of the weight of earlier turns in a task's rate of gain
_LEAST_PROSPECT = 0.12  # of a task that has not stalled, as its gain may come in one piece
_STALLED_PROSPECT = 0.03  # of a task that has long been stalled, so that none starves
_MOST_CREDIT = 2.0  # gaps closed in a horizon, at which a turn's rate is capped
_SHORTEST_TURN = 0.01  # seconds that a turn counts as, at least


@dataclass
class _Account:
    """One task's past. `recent_gain` and `recent_seconds` decay with each of its turns.

    `usage` is its time so far, with each second weighted by the square of the clock, so that the
    last third of the run counts for more than all before it. A first turn counts for no more than
    was planned, as the rest went into starting a worker and loading code.
    """

    task: Task
    usage: float = 0.0
    recent_gain: float = 0.0
    recent_seconds: float = 0.0
    preparing_seconds: float = 0.0
    stalled_seconds: float = 0.0
    paid_seconds: float = 0.0
    jobs: int = 0
    seconds: float = 0.0
    plans: int = 0
    boxes: int = 0
    gain: float = 0.0

    def priority(self, horizon: float) -> float:
        """Rate the task by the share of the gap that it would close in `horizon` more seconds."""
        closed = self.recent_gain / self.recent_seconds * horizon if self.recent_seconds else 1.0
        prospect = min(max(math.sqrt(closed), _LEAST_PROSPECT), 1.0)
        half_life = _STALL_HALF_LIFE[0] + _STALL_HALF_LIFE[1] * horizon
        half_life += _EARNED_PATIENCE * self.paid_seconds
        prospect *= 0.5 ** (self.stalled_seconds / half_life)
        return self.task.weight * max(prospect, _STALLED_PROSPECT)

    def forget(self) -> None:
        """Drop the rate of gain, which says little once another counter has taken over."""
        self.recent_gain = self.recent_seconds = self.preparing_seconds = self.stalled_seconds = 0

    def record(self, payoff: Payoff, seconds: float, horizon: float) -> None:
        """Add a turn. Its credit is capped, or the easy gains of a start would outlast the run."""
        seconds = max(seconds, _SHORTEST_TURN)
        self.stalled_seconds = self.stalled_seconds + seconds if payoff.stalled else 0
        self.preparing_seconds += seconds
        self.paid_seconds += seconds if payoff.gain else 0
        overdue = self.preparing_seconds > _GRACE[0] + _GRACE[1] * horizon
        if payoff.gain or payoff.stalled or overdue:
            credit = min(payoff.gain, _MOST_CREDIT * self.preparing_seconds / horizon)
            self.recent_gain = _RATE_DECAY * self.recent_gain + credit
            self.recent_seconds = _RATE_DECAY * self.recent_seconds + self.preparing_seconds
            self.preparing_seconds = 0
        self.plans += payoff.plans
        self.boxes += payoff.boxes
        self.gain += payoff.gain


class Scheduler:
    """An idle worker goes to the task that has had the least time for its priority.

    Ties go to the task that is listed first.
    """

    def __init__(self, run: Run, tasks: Iterable[Task]) -> None:
        self._run = run
        self._accounts = [_Account(task) for task in tasks]
        self._running: dict[int, tuple[_Account, float]] = {}  # by worker, with its start
        self._takeovers = run.takeovers

    def fill(self) -> bool:
        """Start a turn on an idle worker. Tell whether there was one, and work for it."""
        if not self._run.has_room:
            return False
        if self._takeovers < self._run.takeovers:
            self._takeovers = self._run.takeovers
            for account in self._accounts:
                account.forget()
        idle = self._run.pool.idle_workers
        for account in self._queue():
            task = account.task
            if (worker := self._worker_for(task, idle)) is None:
                continue
            if (turn := task.next_turn()) is not None:
                if task.stateful:
                    task.worker = worker
                self._start(account, turn, worker)
                return True
        return False

    def run_alone(self, task: Task, turn: Turn[Any], *, here: bool) -> None:
        """Take a turn to its end with nothing beside it, on a worker or `here` in this process."""
        account = next(account for account in self._accounts if account.task is task)
        self._start(account, turn, 0, here=here)
        while self._running:
            self._run.wait()

    def summary(self) -> tuple[TaskSummary, ...]:
        """Sum up the tasks that had a turn, with the time of the turns that are still running."""
        unfinished: defaultdict[str, float] = defaultdict(float)
        for account, started in self._running.values():
            unfinished[account.task.name] += self._run.seconds - started
        named: defaultdict[str, list[_Account]] = defaultdict(list)
        for account in self._accounts:
            if account.jobs:
                named[account.task.name].append(account)
        return tuple(
            TaskSummary(
                name,
                jobs=sum(account.jobs for account in accounts),
                seconds=sum(account.seconds for account in accounts) + unfinished[name],
                plans=sum(account.plans for account in accounts),
                boxes=sum(account.boxes for account in accounts),
                gain=sum(account.gain for account in accounts),
            )
            for name, accounts in named.items()
        )

    def _queue(self) -> list[_Account]:
        live = [a for a in self._accounts if not (a.task.retired or a.task.resting)]
        priorities = [account.priority(self._horizon) for account in live]
        for team in {account.task.team for account in live} - {None}:
            members = [k for k, account in enumerate(live) if account.task.team == team]
            share = max(priorities[k] for k in members) / sum(priorities[k] for k in members)
            for k in members:
                priorities[k] *= share
        ranks = [
            (not account.task.urgent, account.usage / priority)
            for account, priority in zip(live, priorities, strict=True)
        ]
        return [live[k] for k in sorted(range(len(live)), key=ranks.__getitem__)]

    def _worker_for(self, task: Task, idle: list[int]) -> int | None:
        """Keep a stateful task on its worker, and settle a new one where the fewest others are.

        Tasks of one name would share their state on one worker, so they never meet.
        """
        if task.worker is not None:
            return task.worker if task.worker in idle else None
        others = [account.task for account in self._accounts if not account.task.retired]
        residents = Counter(other.worker for other in others if not other.resting)
        open_ = set(range(self._run.pool.size)) - {t.worker for t in others if t.name == task.name}
        worker = min(open_.intersection(idle), key=residents.__getitem__, default=None)
        if worker is None:
            return None
        crowded = residents[worker] > min(residents[number] for number in open_)
        return None if task.stateful and crowded else worker

    @property
    def _horizon(self) -> float:
        return 1 + self._run.clock

    def _start(
        self, account: _Account, turn: Turn[Any], worker: int, *, here: bool = False
    ) -> None:
        """Charge the planned time at once, so that other idle workers turn to other tasks."""
        advance = max(turn.seconds, _SHORTEST_TURN) * self._horizon**2
        account.usage += advance
        account.jobs += 1
        self._running[worker] = account, self._run.seconds
        finish = partial(self._finish, turn, worker, advance)
        if here:
            self._run.findings.tallies["jobs"] += 1
            finish(self._run.pool.call_here(turn.job))
        else:
            self._run.submit(turn.job, finish, worker=worker)

    def _finish(self, turn: Turn[Any], worker: int, advance: float, reply: Any) -> None:
        account, started = self._running.pop(worker)
        measured = self._run.seconds - started
        seconds = turn.seconds if self._run.repeatable else measured
        charged = min(seconds, turn.seconds) if account.jobs == 1 else seconds
        account.usage += max(charged, _SHORTEST_TURN) * self._horizon**2 - advance
        account.seconds += measured
        account.record(turn.absorb(reply, seconds), seconds, self._horizon)
        for twin in self._accounts:  # what stalls on one worker would stall on the others
            if twin.task.name == account.task.name:
                twin.stalled_seconds = account.stalled_seconds
