"""Preparing exact counters in a process beside the search, under limits of time and memory."""

import time
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import effort_for, exact_counter
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.runtime.workers import Worker

_MEMORY = 1.7e9  # bytes
_PATIENCE = 5  # times the effort, as the process shares its core and tries several counters


class Compiler:
    """Tries each count that it is given once, one after another."""

    def __init__(self, problem: Problem, time_limit: float) -> None:
        self._counts = problem.all_counts
        self._effort = effort_for(time_limit)
        self._worker = Worker(object, memory=_MEMORY)
        self._tried: set[int] = set()
        self._running: tuple[int, Future[Scorer | None], float] | None = None

    def poll(self, wanted: Iterable[int]) -> dict[int, Scorer]:
        """Return a counter that has become ready, if one has, and start on the next."""
        ready = {}
        if self._running is not None:
            index, future, deadline = self._running
            if not future.done() and time.monotonic() < deadline:
                return {}
            with suppress(CrashError, OutOfTimeError):
                if (counter := self._worker.reply(future, 0)) is not None:
                    ready[index] = counter
            self.close()
        for index in sorted(set(wanted) - self._tried)[:1]:
            self._tried.add(index)
            future = self._worker.submit(partial(_prepare, self._counts[index], self._effort))
            self._running = index, future, time.monotonic() + _PATIENCE * self._effort
        return ready

    def close(self) -> None:
        self._running = None
        self._worker.kill()


def _prepare(count: Count, seconds: float, _: object) -> Scorer | None:
    return exact_counter(count, seconds)
