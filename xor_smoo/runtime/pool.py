"""Jobs on killable workers, under one deadline."""

import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from xor_smoo import clock
from xor_smoo.counting.protocol import Scorer
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.runtime.context import Context, CounterStatus
from xor_smoo.runtime.workers import Worker

Reply = TypeVar("Reply")

_MOST_CRASHES_IN_A_ROW = 8


@dataclass
class _Running:
    worker: Worker[Context]
    done: Callable[[Any], None]
    deadline: float


class Pool:
    """Runs jobs, and calls back with each reply: None if the job crashed or had to be killed.

    It adds to `tallies`, and puts the names of the counters that scored in `counters`.
    `status` is the latest news of them.
    """

    def __init__(
        self, build: Callable[[], Context], size: int, tallies: Counter[str], counters: set[str]
    ) -> None:
        self._build = build
        self._workers = [Worker(build) for _ in range(size)]
        self._running: dict[Future[Any], _Running] = {}
        self._crashes_in_a_row = 0
        self._tallies, self._counters = tallies, counters
        self._adopted: dict[int, Scorer] = {}
        self._informed: set[Worker[Context]] = set()
        self.status = CounterStatus()
        self.replies = 0

    @property
    def size(self) -> int:
        return len(self._workers)

    @property
    def idle_workers(self) -> list[int]:
        taken = [running.worker for running in self._running.values()]
        return [number for number, worker in enumerate(self._workers) if worker not in taken]

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def submit(
        self,
        job: Callable[[Context], Reply],
        done: Callable[[Reply | None], None],
        number: int,
        kill_after: float = math.inf,
    ) -> None:
        """Start a job on the worker with this number, which must be idle."""
        worker = self._workers[number]
        news = {} if worker in self._informed else dict(self._adopted)
        self._informed.add(worker)
        future = worker.submit(partial(_tallied, job, news))
        self._running[future] = _Running(worker, done, clock.now() + kill_after)

    def call_here(self, job: Callable[[Context], Reply]) -> Reply | None:
        """Run a job in this process. It must be sure to end sooner than a worker would start."""
        reply: Reply | None = self._tally(*_tallied(job, {}, self._build()))
        return reply

    def adopt(self, counters: dict[int, Scorer]) -> None:
        """Have these counters take over from the next job on. Jobs that wait on slow ones end."""
        self._adopted |= counters
        self._informed.clear()
        for running in self._running.values() if self.status.slow else ():
            running.deadline = clock.now()

    def poll(self, seconds: float) -> bool:
        """Wait up to `seconds` for a job to end, and call back. Tell whether one did."""
        wait(self._running, seconds, FIRST_COMPLETED)
        now = clock.now()
        for future, running in self._running.items():
            if future.done() or running.deadline < now:
                del self._running[future]
                running.done(self._collect(future, running.worker))
                return True
        return False

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()

    def _collect(self, future: Future[Any], worker: Worker[Context]) -> Any:
        try:
            reply, evaluations, status = worker.reply(future, 0)
        except (CrashError, OutOfTimeError) as error:
            self._tallies["lost_jobs"] += 1
            self._informed.discard(worker)
            self._crashes_in_a_row += isinstance(error, CrashError)
            if self._crashes_in_a_row >= _MOST_CRASHES_IN_A_ROW:
                raise CrashError(f"{_MOST_CRASHES_IN_A_ROW} jobs in a row crashed") from error
            return None
        self._crashes_in_a_row = 0
        return self._tally(reply, evaluations, status)

    def _tally(self, reply: Any, evaluations: int, status: CounterStatus) -> Any:
        self._tallies["evaluations"] += evaluations
        self._counters.update(status.used)
        self.replies += 1
        if evaluations or status.provisional or status.failure:
            self.status = status
        return reply


def _tallied(
    job: Callable[[Context], Reply], counters: dict[int, Scorer], context: Context
) -> tuple[Reply | None, int, CounterStatus]:
    if counters:
        context.adopt(counters)
    before, reply = context.evaluations, None
    with suppress(CrashError, OutOfTimeError):  # of a counter, whose status tells of it
        reply = job(context)
    return reply, context.evaluations - before, context.status
