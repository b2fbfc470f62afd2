"""The state of one run, which every method reads and extends."""

import collections
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import TypeVar

from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import Entry, Front
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.result import GridAnswer, StopReason, Verdict
from xor_smoo.model.settings import Settings
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply
from xor_smoo.runtime.compiler import Compiler
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.pool import Pool

Answer = TypeVar("Answer")

_TICK = 0.1
_MOST_DEFAULT_WORKERS = 8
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


class Run:
    """Hands out jobs and randomness, and stops the method when a limit is reached.

    `on_tick` is called several times a second while the method waits.
    """

    def __init__(self, problem: Problem, settings: Settings, findings: Findings) -> None:
        self.started = time.monotonic()
        self.problem, self.settings, self.findings = problem, settings, findings
        self.front, self.certificate = findings.front, findings.certificate
        build, size = partial(Context, problem, settings), settings.workers or _cores()
        self.pool = Pool(build, size, findings.tallies, findings.counters)
        self.candidates = Front()  # with rough scores only
        self.takeovers = 0  # by exact counters, from those that stood in for them
        self._compiler = Compiler(problem, settings.seconds)
        self.notes: list[str] = []
        self.parameters: dict[str, int | float | str] = {}
        self.promised: float | None = None  # a γ that a theorem gives, in place of the measured one
        self.interrupted = False
        self.on_tick: Callable[[], None] = lambda: None
        self._last_job = findings.tallies["jobs"] + (settings.work_limit or math.inf)
        self._measured: tuple[tuple[int, int], float | None] = ((-1, -1), None)

    @property
    def repeatable(self) -> bool:
        return self.settings.work_limit is not None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def clock(self) -> float:
        """The seconds so far, or nominal ones if the run must repeat."""
        return self.findings.tallies["jobs"] * _SECONDS_PER_JOB if self.repeatable else self.seconds

    @property
    def gamma(self) -> float | None:
        """The factor proved so far."""
        if self.promised is not None or self.settings.method == "progressive":
            return self.promised
        versions = self.front.version, self.certificate.version
        if self._measured[0] != versions:
            # The paper method spends all of δ on hashes, and so may not lean on an interval.
            trusted = (e for e in self.front if e.exact or self.settings.method == "certified")
            self._measured = versions, self.certificate.gamma([e.sure for e in trusted])
        return self._measured[1]

    @property
    def has_room(self) -> bool:
        """Whether `submit` would start a job at once."""
        return self.pool.idle > 0 and self.findings.tallies["jobs"] < self._last_job

    def rng(self, purpose: str) -> Random:
        """Return randomness that no other job, and no other purpose, has."""
        return Random(f"{self.settings.seed}/{self.findings.tallies['jobs']}/{purpose}")

    def effort(self, seconds: float) -> Effort:
        seed = self.rng("solver").getrandbits(30)
        return Effort(seconds, self.repeatable, seed, self.settings.tuning)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def submit(
        self,
        job: Callable[[Context], Answer],
        done: Callable[[Answer | None], None],
        *,
        patience: float = math.inf,
    ) -> None:
        """Start a job, which is killed if it far outlasts `patience`. There must be room."""
        self.findings.tallies["jobs"] += 1
        self.pool.submit(job, done, math.inf if self.repeatable else 3 * patience + 10)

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
            if not self.repeatable and (ready := self._compiler.poll(self.pool.status.provisional)):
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
        self.submit_scorings([decision], Accuracy().tolerance, lambda e: done(e[0] if e else None))

    def submit_scorings(
        self,
        decisions: list[Decision],
        tolerance: float,
        done: Callable[[list[Entry] | None], None],
    ) -> None:
        """Start final scores on a fresh sample, with their intervals charged to δ together."""
        risk = self.certificate.risk() / max(len(self.problem.all_counts), 1) / len(decisions)
        accuracy = Accuracy(tolerance, risk, self.rng("score").getrandbits(63))
        seconds = max(_SCORING_SECONDS, _SCORING_SHARE * self.clock)
        job = partial(Context.score_many, decisions=decisions, accuracy=accuracy, seconds=seconds)
        self.submit(job, done)

    def close(self) -> None:
        self.pool.close()
        self._compiler.close()

    def record(self, reply: Reply | None) -> Verdict:
        """Tally a query. One that was lost with its worker is UNKNOWN."""
        verdict: Verdict = reply.verdict if reply else "unknown"
        self.findings.tallies.update(("queries", verdict))
        if reply:
            self.findings.backends.add(reply.backend)
        return verdict


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_DEFAULT_WORKERS)
