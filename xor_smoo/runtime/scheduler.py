"""Sharing the workers among tasks, by how fast each one has lately been closing the gap."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

from xor_smoo.model.result import TaskSummary
from xor_smoo.runtime.accounts import SHORTEST_TURN, Account
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Task, Turn


class Scheduler:
    """An idle worker goes to the task that has had the least time for its priority.

    A task that has had no turn yet goes before those that have, and ties go to the one that is
    listed first. Tasks of one name are *twins*: the same work, each on a worker of its own.
    """

    def __init__(self, run: Run, tasks: Iterable[Task]) -> None:
        self._run, self._tasks = run, list(tasks)
        self._accounts = {task.name: Account(task.weight) for task in self._tasks}
        self._tried: set[Task] = set()
        self._running: dict[int, tuple[Task, float]] = {}  # by worker, with its start
        self._takeovers = run.takeovers

    def fill(self) -> bool:
        """Start a turn on an idle worker. Tell whether there was one, and work for it."""
        if not self._run.has_room:
            return False
        if self._takeovers < self._run.takeovers:
            self._takeovers = self._run.takeovers
            for account in self._accounts.values():
                account.forget()
        idle = self._run.pool.idle_workers
        for task in self._queue():
            if (worker := self._worker_for(task, idle)) is None:
                continue
            if (turn := task.next_turn()) is not None:
                if task.stateful:
                    task.worker = worker
                self._start(task, turn, worker)
                return True
        return False

    def run_alone(self, task: Task, turn: Turn[Any], *, here: bool) -> None:
        """Take a turn to its end with nothing beside it, on a worker or `here` in this process."""
        self._start(task, turn, 0, here=here)
        while self._running:
            self._run.wait()

    def summary(self) -> tuple[TaskSummary, ...]:
        """Sum up the tasks that had a turn, with the time of the turns that are still running."""
        seconds = {name: account.seconds for name, account in self._accounts.items()}
        for task, started in self._running.values():
            seconds[task.name] += self._run.seconds - started
        return tuple(
            TaskSummary(name, each.jobs, seconds[name], each.plans, each.boxes, each.gain)
            for name, each in self._accounts.items()
            if each.jobs
        )

    def _queue(self) -> list[Task]:
        live = [task for task in self._tasks if not (task.retired or task.resting)]
        priorities = {task.name: self._accounts[task.name].priority(self._horizon) for task in live}
        shares, giving_way = _shares(live, priorities), self._giving_way(live, priorities)

        def rank(task: Task) -> tuple[bool, bool, float]:
            usage = self._accounts[task.name].usage if task in self._tried else 0
            return not task.urgent, task in giving_way, usage / shares[task.name]

        return sorted(live, key=rank)

    def _giving_way(self, live: list[Task], priorities: dict[str, float]) -> set[Task]:
        """Return the tasks that would hold up a better one, and have a twin that would not.

        A task with state and no twin gains only while its own worker is free for it.
        """
        names, claims = Counter(task.name for task in live), dict[int | None, float]()
        for task in live:
            alone = names[task.name] == 1 and task.worker is not None
            if alone and not self._accounts[task.name].stalled_seconds:
                claims[task.worker] = max(claims.get(task.worker, 0), priorities[task.name])
        in_the_way = {task for task in live if claims.get(task.worker, 0) > priorities[task.name]}
        free = {task.name for task in live if task not in in_the_way and task.worker is not None}
        return {task for task in in_the_way if task.name in free}

    def _worker_for(self, task: Task, idle: list[int]) -> int | None:
        """Keep a stateful task on its worker, and settle a new one where the fewest others are.

        Tasks of one name would share their state on one worker, so they never meet.
        """
        if task.worker is not None:
            return task.worker if task.worker in idle else None
        others = [other for other in self._tasks if not other.retired]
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

    def _start(self, task: Task, turn: Turn[Any], worker: int, *, here: bool = False) -> None:
        """Charge the planned time at once, so that other idle workers turn to other tasks."""
        account = self._accounts[task.name]
        advance = max(turn.seconds, SHORTEST_TURN) * self._horizon**2
        account.usage += advance
        account.jobs += 1
        finish = partial(self._finish, turn, worker, advance, first=task not in self._tried)
        self._tried.add(task)
        self._running[worker] = task, self._run.seconds
        if here:
            self._run.findings.tallies["jobs"] += 1
            finish(self._run.pool.call_here(turn.job))
        else:
            self._run.submit(turn.job, finish, worker=worker)

    def _finish(
        self, turn: Turn[Any], worker: int, advance: float, reply: Any, *, first: bool
    ) -> None:
        task, started = self._running.pop(worker)
        account, measured = self._accounts[task.name], self._run.seconds - started
        seconds = turn.seconds if self._run.repeatable else measured
        charged = min(seconds, turn.seconds) if first else seconds
        account.usage += max(charged, SHORTEST_TURN) * self._horizon**2 - advance
        account.seconds += measured
        account.record(turn.absorb(reply, seconds), seconds, turn.seconds, self._horizon)
        account.weight = task.weight


def _shares(live: list[Task], priorities: dict[str, float]) -> dict[str, float]:
    """Add up the priorities of twins. All the tasks of a team divide that of the best of them."""
    shares = dict.fromkeys(priorities, 0.0)
    for task in live:
        team = [priorities[mate.name] for mate in live if task.team and mate.team == task.team]
        shares[task.name] += priorities[task.name] * (max(team) / sum(team) if team else 1)
    return shares
