"""The task of one prover, and the choice of the corner that it works on."""

import math
import statistics
from collections.abc import Callable
from functools import partial

import numpy as np

from xor_smoo.errors import CrashError, OutOfTimeError, TooLargeError
from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import Box, Gains
from xor_smoo.methods.certified.head_start import HeadStart
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.ranges import value_range
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn

_FIRST_SECONDS = 0.03
_GROWTH = 1.6  # of a job's time at a corner, each time that it fails there
_LONGEST_JOB = 4.0  # seconds; longer ones would hold a worker back from what has become urgent
_SECONDS_PER_PAIR = 4e-7  # of a point and a corner: a job should outlast the geometry that plans it
_LEAD_SECONDS = 0.5  # that a parallel prover has on one worker alone

_Reply = tuple[Attempt, list[Entry]]


class Corners:
    """What the provers share: the corners being worked on, and each prover's failures at them."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.taken: set[tuple[str, Gains]] = set()  # with the name of the prover that is there
        self.failures: dict[str, dict[Gains, int]] = {}
        # Where a value can be negative, a factor above 1 may turn out not to apply.
        signed = any(value_range(linear)[0] < 0 for linear in run.problem.linears.values())
        self._goal = 0.0 if signed else math.log2(run.settings.gamma or 1)

    def target(self, prover: str) -> Target | None:
        """Return the worst corner that no worker is at, or else that only other provers are at.

        A tie goes to the fewest failures.
        """
        run, failures = self._run, self.failures[prover]
        corners = run.certificate.corners
        for rivals in (self.failures, (prover,)):
            taken = {corner for name, corner in self.taken if name in rivals}
            gaps = np.where([corner in taken for corner in corners], 0, run.corner_gaps)
            if (gap := float(gaps.max(initial=0))) > self._goal:
                break
        else:
            return None
        worst = (corners[i] for i in np.flatnonzero(gaps == gap))
        corner = min(worst, key=lambda corner: failures.get(corner, 0))
        return Target(corner, gap, self._goal, run.sure_gains)

    def refute(self, boxes: list[Box], corner: Gains) -> float:
        """Refute boxes, and return the share of the gap that this closes.

        New corners inherit the failures at the `corner` that the job aimed at.
        """
        run = self._run
        before = dict(zip(run.certificate.corners, run.gaps.tolist(), strict=True))
        run.certificate.refute(*boxes)
        after = dict(zip(run.certificate.corners, run.gaps.tolist(), strict=True))
        for name, past in self.failures.items():
            self.failures[name] = {c: past.get(c if c in before else corner, 0) for c in after}
        old = [gap for c, gap in before.items() if c not in after]
        new = [gap for c, gap in after.items() if c not in before]
        closed = sum(old) - (len(old) * statistics.fmean(new) if new else 0)
        return closed / sum(before.values()) if closed > 0 else 0.0


class Proving(Task):
    """Sends one prover to the worst corner, with more time whenever it has failed there.

    A parallel prover has such a task for each worker. All but the `leader` have to repeat its
    preparation, so they wait until it has proved something.
    """

    def __init__(
        self,
        run: Run,
        prover: Prover,
        corners: Corners,
        head_start: HeadStart,
        offer: Callable[[Entry], bool],
        leader: "Proving | None" = None,
    ) -> None:
        self._run, self._prover, self._corners, self._offer = run, prover, corners, offer
        self.name, self.stateful, self._leader = prover.name, prover.stateful, leader
        self._head_start, self._seconds, self._boxes = head_start, 0.0, 0
        corners.failures[self.name] = {}

    @property
    def resting(self) -> bool:
        leader = self._leader
        waits = leader is not None and not (leader._boxes and leader._seconds > _LEAD_SECONDS)
        return waits or self.name not in self._corners.failures

    def next_turn(self) -> Turn[_Reply] | None:
        run = self._run
        opening = self._prover.opens_quickly and bool(run.front) and not self._boxes
        if self._head_start.lasts() and not opening:
            return None
        if not run.proves or (target := self._corners.target(self.name)) is None:
            return None
        failures = self._corners.failures[self.name].get(target.corner, 0)
        # Failures may have cost nothing, so a job is no longer than all before it together.
        longest = min(max(_LONGEST_JOB, self._seconds / 4), self._seconds, run.seconds_left / 2)
        seconds = max(
            min(_FIRST_SECONDS * _GROWTH ** min(failures, 50), longest),
            _FIRST_SECONDS,
            len(run.front) * len(run.certificate.corners) * _SECONDS_PER_PAIR,
        )
        job = partial(_scored, job=self._prover.job(target, seconds, failures))
        self._corners.taken.add((self.name, target.corner))
        return Turn(job, partial(self._absorb, target.corner), seconds)

    def _absorb(self, corner: Gains, reply: _Reply | None, seconds: float) -> Payoff:
        run, (attempt, entries) = self._run, reply or (Attempt(), [])
        self._corners.taken.discard((self.name, corner))
        self._seconds, self._boxes = self._seconds + seconds, self._boxes + len(attempt.refuted)
        if attempt.reply is not None:
            run.record(attempt.reply)
        run.findings.tallies.update(attempt.tallies)
        run.findings.tallies[f"closed_by_{self.name}"] += len(attempt.refuted)
        plans = sum(map(self._offer, entries))
        if (failures := self._corners.failures.get(self.name)) is not None:
            failures[corner] = max(failures.get(corner, 0) + (1 if attempt.stuck else -1), 0)
        gain = self._corners.refute(attempt.refuted, corner) if attempt.refuted else 0.0
        if attempt.retired and failures is not None:
            self._retire(attempt)
        return Payoff(gain, attempt.stuck, plans, len(attempt.refuted))

    def _retire(self, attempt: Attempt) -> None:
        self.retired = True
        del self._corners.failures[self.name]
        if not (self._leader or self)._boxes and (reason := attempt.reason or attempt.note):
            self._run.unused[self.name] = reason
        if attempt.note and not self._corners.failures:
            raise TooLargeError(attempt.note)
        if attempt.note:
            self._run.note(f"Going on without the {self.name} prover: {attempt.note}.")


def _scored(context: Context, job: Job) -> _Reply:
    attempt = job(context)
    try:
        return attempt, [context.score(x, Accuracy(rough=True)) for x in attempt.found]
    except (OutOfTimeError, CrashError):
        return attempt, []
