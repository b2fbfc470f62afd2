"""Calling the users' functions on the workers, never twice for one plan and scenario."""

import struct
import tempfile
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xor_smoo.errors import SimulationError
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.simulated import Simulation
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run, Stop

Floats = NDArray[np.float64]
Call = tuple[int, Decision, int]
"""An objective's index, a plan and a scenario."""

_JOB_SECONDS, _REPEATABLE_CALLS = 0.1, 200  # of one job
_PATIENCE, _LEAST_PATIENCE = 50, 10.0  # times the slowest call so far, and seconds: then it hangs
_RECORD = struct.Struct("d")


def simulations(problem: Problem) -> dict[int, Simulation]:
    counters = ((i, count.counter) for i, count in problem.counts.items())
    return {i: counter for i, counter in counters if isinstance(counter, Simulation)}


@dataclass
class _Job:
    """A worker writes one record as it starts, and then each outcome, so that none is lost."""

    calls: list[Call]
    file: Path
    records: int = 0
    last_record_at: float = 0.0


class Calls:
    """The outcomes so far, in which NaN stands for a call that has not been made."""

    def __init__(self, run: Run, folder: Path) -> None:
        self._run, self._folder, self.simulations = run, folder, simulations(run.problem)
        self._jobs: dict[int, _Job] = {}
        self._made, self._seconds, self._slowest = 0, 0.0, 0.0

    @property
    def seconds_per_call(self) -> float:
        return self._seconds / max(self._made, 1)

    def outcomes(self, index: int, plan: Decision) -> Floats:
        known = self._run.findings.outcomes.setdefault(index, {})
        if plan not in known:
            known[plan] = np.where(self.simulations[index].weights, np.nan, 0.0)
        return known[plan]

    def make(self, wanted: Iterable[tuple[int, Decision, NDArray[np.intp]]]) -> None:
        """Make those of the calls that are new, for some scenarios of each objective and plan."""
        run = self._run
        waiting = deque(
            dict.fromkeys(
                (index, plan, scenario)
                for index, plan, scenarios in wanted
                for scenario in scenarios[np.isnan(self.outcomes(index, plan)[scenarios])].tolist()
            )
        )
        while waiting or self._jobs:
            if not (waiting and run.has_room):
                run.wait()
                continue
            size = min(self._job_size, -(-len(waiting) // len(run.pool.idle_workers)))
            worker = run.pool.idle_workers[0]
            job = _Job([waiting.popleft() for _ in range(size)], self._folder / str(worker))
            job.file.write_bytes(b"")
            self._jobs[worker] = job
            run.submit(
                partial(_call, job.calls, job.file), partial(self._ended, worker), worker=worker
            )

    def watch(self, least_patience: float = _LEAST_PATIENCE, *, ending: bool = False) -> None:
        """Raise `SimulationError` for a call that has taken far longer than any other."""
        for job in self._jobs.values():
            if (records := job.file.stat().st_size // _RECORD.size) > job.records:
                if job.records:
                    seconds = (self._run.seconds - job.last_record_at) / (records - job.records)
                    self._slowest = max(self._slowest, seconds)
                job.records, job.last_record_at = records, self._run.seconds
            waited = self._run.seconds - job.last_record_at
            overdue = waited > max(least_patience, _PATIENCE * self._slowest)
            if overdue and 0 < records <= len(job.calls) and (ending or self._made or records > 1):
                raise self._failure(
                    job.calls[records - 1], f"had not returned after {waited:.1f} s"
                )

    def collect(self) -> None:
        """Keep the outcomes of the jobs that were cut short."""
        while self._jobs:
            self._read(self._jobs.popitem()[1])

    @property
    def _job_size(self) -> int:
        if self._run.repeatable:
            return _REPEATABLE_CALLS
        return max(min(int(_JOB_SECONDS / (self.seconds_per_call or 1)), 4 * self._made), 1)

    def _ended(self, worker: int, seconds: float | None) -> None:
        job = self._jobs.pop(worker)
        made = self._read(job)
        if seconds is None and made < len(job.calls):
            raise self._failure(job.calls[made], "ended its process, or ran out of memory")
        self._seconds += seconds or 0
        self._slowest = max(self._slowest, (seconds or 0) / made)

    def _read(self, job: _Job) -> int:
        outcomes = np.fromfile(job.file)[1:].tolist()
        for (index, plan, scenario), outcome in zip(job.calls, outcomes, strict=False):
            self.outcomes(index, plan)[scenario] = outcome
        self._made += len(outcomes)
        self._run.findings.tallies["calls"] += len(outcomes)
        return len(outcomes)

    def _failure(self, call: Call, cause: str) -> SimulationError:
        simulation = self.simulations[call[0]]
        return simulation.failure(simulation.plan(call[1]), call[2], cause)


@contextmanager
def calling(run: Run) -> Iterator[Calls]:
    """Watch the calls while the run waits, and keep what they gave however it ends."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        calls, on_tick = Calls(run, Path(folder)), run.on_tick

        def tick() -> None:
            on_tick()
            calls.watch()

        run.on_tick = tick
        try:
            yield calls
        except Stop as stop:
            if stop.reason == "time_limit":
                calls.watch(run.settings.seconds / 4, ending=True)
            raise
        finally:
            run.on_tick = on_tick
            run.pool.close()
            calls.collect()


def _call(calls: list[Call], file: Path, context: Context) -> float:
    """Make the calls in a worker, and return the seconds that they took."""
    started, functions, plans = time.monotonic(), simulations(context.problem), {}
    with file.open("ab", buffering=0) as records:
        records.write(_RECORD.pack(0))
        for index, decision, scenario in calls:
            if decision not in plans:
                plans[decision] = functions[index].plan(decision)
            records.write(_RECORD.pack(functions[index].outcome(plans[decision], scenario)))
    return time.monotonic() - started
