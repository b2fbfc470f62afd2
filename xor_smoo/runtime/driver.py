"""Running a method: signals, checkpoints and progress around it, and an Outcome after it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from xor_smoo.counting.agreement import Mismatch
from xor_smoo.errors import InputError, SimulationError
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import Entry, oriented
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Axis, Outcome, Point, Progress, Requirement, StopReason
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Value, reported
from xor_smoo.model.what_if import WhatIf
from xor_smoo.oracles.select import PACKAGES
from xor_smoo.runtime import checkpoint as checkpoints
from xor_smoo.runtime.agreement import forget_formula, probe_counters
from xor_smoo.runtime.run import Findings, Run, Stop
from xor_smoo.versions import require, versions

_CHECKPOINT_SECONDS = 4.0
_PROGRESS_SECONDS = 0.2
_ALWAYS_TALLIED = ("queries", "sat", "unsat", "unknown", "evaluations", "lost_jobs")


def drive(
    method: Callable[[Run], StopReason],
    problem: Problem,
    settings: Settings,
    *,
    checkpoint: Path | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
    what_if: WhatIf | None = None,
) -> Outcome:
    """Run a method. SIGINT and SIGTERM end it with what it has."""
    what_if, stated = what_if or WhatIf(), problem
    problem = what_if.applied(stated)
    if settings.backend != "auto":
        require(PACKAGES[settings.backend])
    if not resume:
        findings = Findings(Certificate(problem, settings.delta))
    elif checkpoint is None:
        raise InputError("resuming needs a checkpoint file")
    else:
        findings = checkpoints.load(checkpoint, problem, settings)
    run = Run(problem, settings, findings)
    run.on_tick = reporter = _Reporter(run, checkpoint, progress)
    run.starts, failure = what_if.starts, None
    with _interruptible(run):
        try:
            stopped = _on_checked_counters(method, run)
        except Stop as stop:
            stopped = stop.reason
        except SimulationError as error:
            stopped, failure = "interrupted", error
        finally:
            run.close()
            reporter.save()
        if not run.front and stopped != "infeasible":
            run.note(f"No decision was scored: {_why_empty(run)}. {_advice(run)}")
        elif stopped == "time_limit" and _only_trivial(run):
            run.note(f"Only the plans that take nothing or everything were scored. {_advice(run)}")
        reporter.tell()
        outcome = _outcome(run, stopped, stated.fingerprint, what_if)
    if failure is not None:
        failure.result = outcome
        raise failure
    return outcome


def _on_checked_counters(method: Callable[[Run], StopReason], run: Run) -> StopReason:
    while True:
        try:
            probe_counters(run)
            return method(run)
        except Mismatch as mismatch:
            forget_formula(run, mismatch)


class _Reporter:
    """Saves the checkpoint and calls `progress`, each as often as it is due."""

    def __init__(
        self, run: Run, checkpoint: Path | None, progress: Callable[[Progress], None] | None
    ) -> None:
        self._run, self._checkpoint, self._progress = run, checkpoint, progress
        self._saved_at = self._told_at = 0.0
        self._notes_told = 0
        self._problem = run.problem  # as it was before any restart

    def __call__(self) -> None:
        now = self._run.seconds
        if now - self._saved_at > _CHECKPOINT_SECONDS:
            self.save()
        if now - self._told_at > _PROGRESS_SECONDS or len(self._run.notes) > self._notes_told:
            self.tell()

    def save(self) -> None:
        run = self._run
        self._saved_at = run.seconds
        if self._checkpoint is not None and run.findings.tallies["jobs"]:
            try:
                checkpoints.save(self._checkpoint, self._problem, run.settings, run.findings)
            except InputError as error:
                run.note(f"The run goes on, but its checkpoint is out of date: {error}.")

    def tell(self) -> None:
        run = self._run
        if self._progress is not None:
            progress = Progress(
                seconds=run.seconds,
                front=tuple(map(_values, run.front)),
                gamma=run.gamma,
                queries=run.findings.tallies["queries"],
                notes=tuple(run.notes),
                decisions=tuple(entry.decision for entry in run.front),
                rough=tuple(map(_values, run.candidates)),
            )
            self._progress(progress)
        self._told_at, self._notes_told = run.seconds, len(run.notes)


@contextmanager
def _interruptible(run: Run) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        run.interrupted = True

    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _why_empty(run: Run) -> str:
    status, tallies = run.pool.status, run.findings.tallies
    if status.failure:
        return status.failure
    if tallies["lost_jobs"]:
        return f"{tallies['lost_jobs']} jobs crashed or overran, perhaps for lack of memory"
    if not run.pool.replies:
        return "the run ended while the workers were starting and preparing their counters"
    if run.candidates:
        return f"the run ended before any of {len(run.candidates)} candidates had a final score"
    if tallies["queries"] and not (tallies["sat"] or tallies["evaluations"]):
        return f"none of {tallies['queries']} queries found one before the run ended"
    if not tallies["evaluations"] and run.problem.all_counts:
        return "the run ended before a counter had given its first answer"
    if run.problem.constraints:
        return "none that surely meets the constraints was found, nor a proof that there is none"
    return "the run ended before the first final score was ready"


def _advice(run: Run) -> str:
    if run.findings.tallies["lost_jobs"]:
        return "Try fewer workers, or a machine with more memory."
    if run.pool.status.failure:
        return "Try a longer time limit, another counter, or a counter of your own."
    if run.problem.constraints and run.findings.tallies["evaluations"]:
        return "Try a longer time limit, looser constraints, or a plan to start from."
    return "Try a longer time limit; a run that has a checkpoint can be resumed."


def _only_trivial(run: Run) -> bool:
    several = len(run.problem.objectives) > 1 and len(run.problem.decisions) > 1
    return several and run.gamma != 1 and all(len(set(e.decision)) == 1 for e in run.front)


def _outcome(run: Run, stopped: StopReason, fingerprint: str, what_if: WhatIf) -> Outcome:
    problem, findings = run.problem, run.findings
    certified = run.proves and run.trusts_intervals
    kept = run.certificate.essential(run.front) if certified else run.front
    entries = sorted(kept, key=lambda entry: [score.value for score in entry.scores])
    corners = sorted(oriented(problem, corner) for corner in run.certificate.corners)
    statistics = dict.fromkeys(_ALWAYS_TALLIED, 0) | findings.tallies
    return Outcome(
        objectives=tuple(Axis(o.name, o.sense) for o in problem.objectives),
        front=tuple(_point(problem, entry) for entry in entries),
        gamma=run.gamma,
        delta=run.settings.delta,
        stopped=stopped,
        seconds=run.seconds,
        settings=run.settings,
        problem=fingerprint,
        required=what_if.required,
        forbidden=what_if.forbidden,
        starts={label: _point(problem, entry) for label, entry in run.scored_starts.items()},
        outer=tuple(tuple(map(reported, corner)) for corner in corners) if run.proves else (),
        grid=tuple(findings.grid),
        backends=tuple(sorted(findings.backends)),
        parameters={**run.parameters, "counter": ",".join(sorted(findings.counters))},
        statistics=statistics,
        versions=versions(),
        notes=tuple(run.notes),
        tasks=run.tasks,
        recognised=run.recognised,
        unused={**run.pool.status.passed_over, **run.unused},
        history=tuple(run.history),
        requirements=tuple(
            Requirement(count.name, count.sense, reported(count.gain(least)))
            for count, least in problem.requirements.values()
        ),
    )


def _point(problem: Problem, entry: Entry) -> Point:
    intervals = tuple(score.interval for score in entry.scores)
    return Point(problem.selected(entry.decision), _values(entry), intervals, entry.checks)


def _values(entry: Entry) -> tuple[Value, ...]:
    return tuple(reported(score.value) for score in entry.scores)
