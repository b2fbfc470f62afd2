"""Choosing what to prove next, and by which means."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from xor_smoo.errors import CrashError, OutOfTimeError, TooLargeError
from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import Gains, log_factors
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.ranges import value_range
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.select import provers_for
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_FIRST_SECONDS = 0.03
_GROWTH = 1.6  # of a job's time at a corner, each time that it is stuck there
_LONGEST_JOB = 4.0  # seconds; longer ones would hold a worker back from what has become urgent
_SECONDS_PER_PAIR = 4e-7  # of a point and a corner: a job should outlast the geometry that plans it
_FORGIVEN_AFTER = 1.0  # seconds; an overrun beyond them is taken to be compilation, paid once
_LEAST_SHARE = 0.03  # of the best prover's time, for one that has long been stuck
_SETBACK = 0.75  # what a stuck job leaves of its prover's hope
_SLOWEST = 0.12  # the share of a prover that is slow but not stuck: it may be laying groundwork
_FADING = 0.85  # what each job leaves of its prover's earlier record
_WIDEST_GAP = 6.0  # log2 of the factor that stands in for any larger one


@dataclass
class _Record:
    """A prover, its claim on the time, and how often it was stuck at each corner.

    `hope` falls while its jobs are stuck. `progress` and `seconds` are fading sums over its jobs.
    """

    prover: Prover
    hope: float = 1.0
    progress: float = 0.0
    seconds: float = _FIRST_SECONDS
    used: float = 0.0
    failures: dict[Gains, int] = field(default_factory=dict)


class Proving:
    """Shrinks the certificate's region, worst corner first.

    The provers share the time, and each one's share follows how fast it lowers the corners.
    """

    def __init__(self, run: Run, offer: Callable[[Entry], None]) -> None:
        self._run, self._offer = run, offer
        self._records = [_Record(prover) for prover in provers_for(run)[0]]
        self._taken: set[Gains] = set()
        # Where a value can be negative, a factor above 1 may turn out not to apply.
        signed = any(value_range(linear)[0] < 0 for linear in run.problem.linears.values())
        self._goal = 0.0 if signed else math.log2(run.settings.gamma or 1)

    @property
    def promise(self) -> float:
        """From 1, while some prover gets somewhere, down towards 0."""
        return max((record.hope for record in self._records), default=0.0)

    def start(self) -> bool:
        """Start on the worst corner that no other worker is at. Tell whether there was one."""
        run = self._run
        reached = [entry.sure for entry in run.front]
        corners = [corner for corner in run.certificate.corners if corner not in self._taken]
        gaps = log_factors(reached, corners)
        if not self._records or not (gaps > self._goal).any():
            return False
        record = min(self._records, key=lambda record: record.used)
        worst = (corners[i] for i in np.flatnonzero(gaps == gaps.max()))
        corner = min(worst, key=lambda corner: record.failures.get(corner, 0))
        failures = record.failures.get(corner, 0)
        seconds = _FIRST_SECONDS * _GROWTH ** min(failures, 50)
        seconds = min(seconds, max(_LONGEST_JOB, record.used * self._share(record) / 4))
        seconds = max(seconds, len(reached) * len(corners) * _SECONDS_PER_PAIR)
        job = record.prover.job(
            Target(corner, float(gaps.max()), self._goal, reached), seconds, failures
        )
        self._taken.add(corner)
        self._spend(record, seconds)
        run.submit(partial(_scored, job=job), partial(self._absorb, record, corner))
        if not run.repeatable:
            run.pool.charge_last(partial(self._charge, record, seconds))
        return True

    def _charge(self, record: _Record, planned: float, seconds: float) -> None:
        seconds = min(max(seconds, _FIRST_SECONDS), 3 * planned + _FORGIVEN_AFTER)
        self._spend(record, seconds - planned)

    def _spend(self, record: _Record, seconds: float) -> None:
        record.used += seconds / self._share(record)
        record.seconds = max(record.seconds + seconds, _FIRST_SECONDS)

    def _share(self, record: _Record) -> float:
        best = max(other.progress / other.seconds for other in (record, *self._records))
        speed = record.progress / record.seconds / best if best else 1.0
        return max(record.hope * max(speed, _SLOWEST), _LEAST_SHARE)

    def _absorb(
        self, record: _Record, corner: Gains, reply: tuple[Attempt, list[Entry]] | None
    ) -> None:
        """Record what was proved or found, and pass the corner's history on to its successors."""
        run, (attempt, entries) = self._run, reply or (Attempt(), [])
        self._taken.discard(corner)
        if attempt.reply is not None:
            run.record(attempt.reply)
        run.findings.tallies.update(attempt.tallies)
        run.findings.tallies[f"closed_by_{record.prover.name}"] += len(attempt.refuted)
        for entry in entries:
            self._offer(entry)
        if attempt.retired:
            self._retire(record, attempt.note)
        record.hope = record.hope * _SETBACK if attempt.stuck else 1.0
        record.progress, record.seconds = record.progress * _FADING, record.seconds * _FADING
        record.failures[corner] = max(
            record.failures.get(corner, 0) + (1 if attempt.stuck else -1), 0
        )
        if not attempt.refuted:
            return
        before = set(run.certificate.corners)
        others = before - {corner}
        run.certificate.refute(*attempt.refuted)
        record.progress += _progress(
            [entry.sure for entry in run.front], before, run.certificate.corners
        )
        for other in self._records:
            past = other.failures
            other.failures = {
                c: past.get(c if c in others else corner, 0) for c in run.certificate.corners
            }

    def _retire(self, record: _Record, reason: str) -> None:
        self._records = [other for other in self._records if other is not record]
        if reason and not self._records:
            raise TooLargeError(reason)
        if reason:
            self._run.note(f"Going on without the {record.prover.name} prover: {reason}.")


def _progress(reached: list[Gains], before: set[Gains], after: list[Gains]) -> float:
    """Return how many corners' worth of gap a cut has closed."""
    changed = [*before.difference(after)], [corner for corner in after if corner not in before]
    old, new = (np.minimum(log_factors(reached, corners), _WIDEST_GAP) for corners in changed)
    left = len(old) * new.mean() if len(new) else 0
    return float(max(old.sum() - left, 0) / old.max()) if old.any() else 0.0


def _scored(context: Context, job: Job) -> tuple[Attempt, list[Entry]]:
    attempt = job(context)
    try:
        return attempt, [context.score(x, Accuracy(rough=True)) for x in attempt.found]
    except (OutOfTimeError, CrashError):
        return attempt, []
