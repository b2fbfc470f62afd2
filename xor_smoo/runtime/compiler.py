"""Preparing exact counters in a process beside the search, under limits of time and memory."""

import os
from collections.abc import Callable, Set
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import psutil

from xor_smoo import clock
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import effort_for, exact_counter
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.runtime.workers import Worker

_MEMORY = 1.7e9  # bytes
_PATIENCE = 2.5  # times the effort, as the process has to start, and tries several counters


@dataclass
class _Try:
    """One count in the compiler's process, and the seconds that it may still run for."""

    index: int
    pid: Future[int]
    counter: Future[Scorer | None]
    seconds_left: float


class Compiler:
    """Tries each count that it is given once, one after another."""

    def __init__(self, problem: Problem, time_limit: float) -> None:
        self._counts = problem.all_counts
        self._effort = effort_for(time_limit)
        self._worker = Worker(object, memory=_MEMORY)
        self._tried: set[int] = set()
        self._try: _Try | None = None
        self._suspended = False
        self._polled = clock.now()

    def has_work(self, wanted: Set[int]) -> bool:
        return self._try is not None or not wanted <= self._tried

    def poll(self, wanted: Set[int]) -> dict[int, Scorer]:
        """Return a counter that has become ready, if one has, and start on the next."""
        before, self._polled = self._polled, clock.now()
        ready = {}
        if (current := self._try) is not None:
            current.seconds_left -= 0 if self._suspended else self._polled - before
            if not current.counter.done() and current.seconds_left > 0:
                return {}
            with suppress(CrashError, OutOfTimeError):
                if (counter := self._worker.reply(current.counter, 0)) is not None:
                    ready[current.index] = counter
            self.close()
        if not self._suspended and (index := min(wanted - self._tried, default=None)) is not None:
            self._tried.add(index)
            pid = self._worker.submit(_pid)
            future = self._worker.submit(partial(_prepare, self._counts[index], self._effort))
            self._try = _Try(index, pid, future, _PATIENCE * self._effort)
        return ready

    def suspend(self) -> None:
        """Stop using a core until `resume`. A process that is still starting runs on."""
        self._suspended = True
        self._signal(psutil.Process.suspend)

    def resume(self) -> None:
        self._suspended, self._polled = False, clock.now()
        self._signal(psutil.Process.resume)

    def close(self) -> None:
        self._signal(psutil.Process.resume)
        self._try = None
        self._worker.kill()

    def _signal(self, send: Callable[[psutil.Process], None]) -> None:
        if self._try is not None and self._try.pid.done():
            with suppress(psutil.Error, RuntimeError, CancelledError):  # it has ended
                send(psutil.Process(self._try.pid.result()))


def _pid(_: object) -> int:
    return os.getpid()


def _prepare(count: Count, seconds: float, _: object) -> Scorer | None:
    return exact_counter(count, seconds)
