"""The state of one run, which every method reads and extends."""

import collections
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from xor_smoo import clock
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import Entry, Front, candidates_for
from xor_smoo.frontier.geometry import Gains, log_factors
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.result import GridAnswer, StopReason, TaskSummary, Verdict
from xor_smoo.model.settings import Settings
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply
from xor_smoo.resources import default_workers
from xor_smoo.runtime.compiler import Compiler
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.pool import Pool

Answer = TypeVar("Answer")

WIDEST_GAP = 6.0
"""log2 of the factor that stands in for any larger one, where gaps are added up."""

_TICK = 0.1
_HISTORY_STEP = 1.03  # the least ratio of times that the history of γ resolves
_SECONDS_PER_JOB = 0.1  # what a job counts as where the clock must not matter
_SCORING_SECONDS, _SCORING_SHARE = 0.6, 0.1  # a sample stops after these, or this share of the run


class Stop(Exception):
    """Ends a method wherever it is waiting."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


@dataclass
class Findings:
    """All that a checkpoint must keep."""

    certificate: Certificate
    front: Front = field(default_factory=Front)
    answers: dict[tuple[int, ...], Decision | None] = field(default_factory=dict)
    grid: list[GridAnswer] = field(default_factory=list)
    backends: set[str] = field(default_factory=set)
    counters: set[str] = field(default_factory=set)
    tallies: collections.Counter[str] = field(default_factory=collections.Counter)
    outcomes: dict[int, dict[Decision, NDArray[np.float64]]] = field(default_factory=dict)
    """For each simulated objective and plan, the outcome in each scenario, or NaN if not known."""


class Run:
    """Hands out jobs and randomness, and stops the method when a limit is reached.

    `on_tick` is called several times a second while the method waits. A method that proves nothing
    clears `proves`, and one that spends all of δ elsewhere clears `trusts_intervals`.
    """

    def __init__(self, problem: Problem, settings: Settings, findings: Findings) -> None:
        self.started = clock.now()
        self.problem, self.settings, self.findings = problem, settings, findings
        self.front, self.certificate = findings.front, findings.certificate
        build, size = partial(Context, problem, settings), settings.workers or default_workers()
        self.pool = Pool(build, size, findings.tallies, findings.counters)
        self.candidates = candidates_for(problem)
        self.takeovers = 0  # by exact counters, from those that stood in for them
        self.compiler = Compiler(problem, settings.seconds)
        self.notes: list[str] = []
        self.parameters: dict[str, int | float | str] = {}
        self.promised: float | None = None  # a γ that a theorem gives, in place of the measured one
        self.proves = self.trusts_intervals = True
        self.history: list[tuple[float, float]] = []
        self.tasks: tuple[TaskSummary, ...] = ()
        self.recognised: dict[str, str] = {}
        self.unused: dict[str, str] = {}
        self.starts: Mapping[str, Decision] = {}  # plans that the user brought, by their labels
        self.scored_starts: dict[str, Entry] = {}
        self.interrupted = False
        self.on_tick: Callable[[], None] = lambda: None
        self._last_job = findings.tallies["jobs"] + (settings.work_limit or math.inf)
        self._measured: tuple[tuple[int, int], float | None] = ((-1, -1), None)
        self._gaps = (-1, -1), np.zeros(0)

    @property
    def repeatable(self) -> bool:
        return self.settings.work_limit is not None

    @property
    def seconds(self) -> float:
        return clock.now() - self.started

    @property
    def seconds_left(self) -> float:
        """The time to plan with, which is unlimited if the run must repeat."""
        return math.inf if self.repeatable else self.settings.seconds - self.seconds

    @property
    def clock(self) -> float:
        """The seconds so far, or nominal ones if the run must repeat."""
        return self.findings.tallies["jobs"] * _SECONDS_PER_JOB if self.repeatable else self.seconds

    @property
    def gamma(self) -> float | None:
        """The factor proved so far."""
        if self.promised is not None or not self.proves:
            return self.promised
        versions = self.front.version, self.certificate.version
        if self._measured[0] != versions:
            trusted = (e for e in self.front if e.exact or self.trusts_intervals)
            self._measured = versions, self.certificate.gamma([e.sure for e in trusted])
            self._log(self._measured[1])
        return self._measured[1]

    @property
    def sure_gains(self) -> list[Gains]:
        return [entry.sure for entry in self.front]

    @property
    def gaps(self) -> NDArray[np.float64]:
        """For each corner, log2 of the factor within which the front surely is, up to a cap."""
        return np.minimum(self.corner_gaps, WIDEST_GAP)

    @property
    def corner_gaps(self) -> NDArray[np.float64]:
        """The same, with infinity where no factor will do."""
        versions = self.front.version, self.certificate.version
        if self._gaps[0] != versions:
            self._gaps = versions, log_factors(self.sure_gains, self.certificate.corners)
        return self._gaps[1]

    def _log(self, gamma: float | None) -> None:
        """Add to the history, in which a close successor replaces an entry."""
        history = self.history
        if gamma is not None and not (history and history[-1][1] == gamma):
            if len(history) > 1 and self.seconds < history[-2][0] * _HISTORY_STEP:
                history.pop()
            history.append((self.seconds, gamma))

    @property
    def has_room(self) -> bool:
        """Whether `submit` would start a job at once."""
        return bool(self.pool.idle_workers) and self.findings.tallies["jobs"] < self._last_job

    def rng(self, purpose: str) -> Random:
        """Return randomness that no other job, and no other purpose, has."""
        return Random(f"{self.settings.seed}/{self.findings.tallies['jobs']}/{purpose}")

    def effort(self, seconds: float) -> Effort:
        seed = self.rng("solver").getrandbits(30)
        return Effort(seconds, self.repeatable, seed, self.settings.tuning)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def withdraw(self, reason: str) -> None:
        """Claim nothing for the rest of the run, and leave no claim in its checkpoint."""
        self.proves, self.promised = False, None
        self.history.clear()
        self.certificate.close(Certificate(self.problem, 0).corners)
        self.note(reason)

    def restart(self, problem: Problem) -> None:
        """Go on with new workers, on another statement of the problem. Only the scores are kept."""
        self.close()
        fresh = Certificate(problem, self.settings.delta)
        self.certificate.floor = fresh.floor
        self.certificate.close(fresh.corners)
        self.problem, self.proves, self.promised, findings = problem, True, None, self.findings
        build = partial(Context, problem, self.settings)
        self.pool = Pool(build, self.pool.size, findings.tallies, findings.counters)
        self.candidates = candidates_for(problem)
        self.compiler = Compiler(problem, self.settings.seconds)
        self.history.clear()

    def submit(
        self,
        job: Callable[[Context], Answer],
        done: Callable[[Answer | None], None],
        *,
        patience: float = math.inf,
        worker: int | None = None,
    ) -> None:
        """Start a job, which is killed if it far outlasts `patience`. There must be room."""
        self.findings.tallies["jobs"] += 1
        worker = self.pool.idle_workers[0] if worker is None else worker
        self.pool.submit(job, done, worker, math.inf if self.repeatable else 3 * patience + 10)

    def wait(self) -> None:
        """Return when a job has ended and its callback has run, or raise `Stop`."""
        while True:
            self.on_tick()
            left = self.settings.seconds - self.seconds
            if self.interrupted:
                raise Stop("interrupted")
            if left <= 0:
                raise Stop("time_limit")
            if not self.pool.busy:
                raise Stop("work_limit")
            if not self.repeatable and (ready := self.compiler.poll(self.pool.status.provisional)):
                self.pool.adopt(ready)
                self.takeovers += 1
            if self.pool.poll(min(left, _TICK)):
                return

    def make_room(self) -> None:
        while not self.has_room:
            self.wait()

    def call(
        self, job: Callable[[Context], Answer], *, patience: float = math.inf
    ) -> Answer | None:
        """Run a job to its end. There must be room."""
        replies: list[Answer | None] = []
        self.submit(job, replies.append, patience=patience)
        while not replies:
            self.wait()
        return replies[0]

    def submit_scoring(self, decision: Decision, done: Callable[[Entry | None], None]) -> None:
        """Start one final score, to the usual tolerance."""
        job = self.scoring_job([decision], Accuracy().tolerance)
        self.submit(job, lambda entries: done(entries[0] if entries else None))

    def scoring_job(
        self, decisions: list[Decision], tolerance: float
    ) -> Callable[[Context], list[Entry]]:
        """Return the job of final scores on a fresh sample, and charge their intervals to δ.

        A coarse score gets only its share of the run so far, as a finer one will follow.
        """
        risk = self.certificate.risk() / max(len(self.problem.all_counts), 1) / len(decisions)
        accuracy = Accuracy(tolerance, risk, self.rng("score").getrandbits(63))
        least = _SCORING_SECONDS if tolerance <= Accuracy().tolerance or self.repeatable else 0
        seconds = min(max(least, _SCORING_SHARE * self.clock), self.seconds_left / 3)
        return partial(Context.score_many, decisions=decisions, accuracy=accuracy, seconds=seconds)

    def close(self) -> None:
        self.pool.close()
        self.compiler.close()

    def record(self, reply: Reply | None) -> Verdict:
        """Tally a query. One that was lost with its worker is UNKNOWN."""
        verdict: Verdict = reply.verdict if reply else "unknown"
        self.findings.tallies.update(("queries", verdict))
        if reply:
            self.findings.backends.add(reply.backend)
        return verdict
