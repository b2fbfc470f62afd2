"""Choosing what to prove next, and by which means."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from xor_smoo.bounds.ranges import value_range
from xor_smoo.errors import TooLargeError
from xor_smoo.frontier.geometry import Gains, log_factors
from xor_smoo.methods.certified.attempts import RUNGS, Attempt, Target, by_branching, by_query
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.runtime.run import Run

_FIRST_SECONDS = 0.03
_GROWTH = 1.6
_QUERY_PATIENCE = 10  # how many times longer than a branching a query may take at first
_HASH_GAPS = (3.0, None, 5.0, 2.0)
_FIRST_QUERY_AFTER, _RAREST_QUERIES = 4, 64  # in branchings that were stuck
_FEW_NODES = 3


@dataclass(frozen=True)
class _History:
    """How long to try at a corner, and how many tries there were stuck."""

    seconds: float
    failures: int = 0


class Prover:
    """Shrinks the certificate's region, worst corner first.

    Branching goes first where there are counts, and queries where there are none. The other
    means gets a turn when the first is stuck, more often the more it succeeds.
    """

    def __init__(self, run: Run, shortlist: Shortlist) -> None:
        self._run, self._shortlist = run, shortlist
        self._histories: dict[Gains, _History] = {}
        self._taken: set[Gains] = set()
        without = run.settings.tuning.without
        self._branches, self._queries = "exact-bounds" not in without, True
        self._hashes = "hashing" not in without and bool(run.problem.counts)
        self._stuck, self._query_every = 0, _FIRST_QUERY_AFTER
        # Where a value can be negative, a factor above 1 may turn out not to apply.
        signed = any(value_range(linear)[0] < 0 for linear in run.problem.linears.values())
        self._goal = 0.0 if signed else math.log2(run.settings.gamma or 1)

    def start(self) -> bool:
        """Start on the worst corner that no other worker is at. Tell whether there was one."""
        run = self._run
        reached = [entry.sure for entry in run.front]
        corners = [corner for corner in run.certificate.corners if corner not in self._taken]
        gaps, goal = log_factors(reached, corners), self._goal
        if not (gaps > goal).any():
            return False
        worst = (corners[i] for i in np.flatnonzero(gaps == gaps.max()))
        corner = min(worst, key=lambda c: self._history(c).seconds)
        target, history = Target(corner, float(gaps.max()), goal, reached), self._history(corner)
        self._taken.add(corner)
        if self._wants_query(history):
            self._query(target, history)
        else:
            job = partial(by_branching, target=target, seconds=history.seconds)
            run.submit(job, partial(self._branched, corner))
        return True

    def _history(self, corner: Gains) -> _History:
        return self._histories.get(corner, _History(_FIRST_SECONDS))

    def _wants_query(self, history: _History) -> bool:
        if not self._branches or not self._queries:
            return self._queries
        if not self._run.problem.counts:
            return history.failures % 3 != 2
        return history.failures > 0 and self._stuck >= self._query_every

    def _query(self, target: Target, history: _History) -> None:
        run = self._run
        self._stuck = 0
        gap = (
            _HASH_GAPS[run.findings.tallies["queries"] % len(_HASH_GAPS)] if self._hashes else None
        )
        risk = 0.0 if gap is None else run.certificate.risk()
        # From hard to easy as failures mount; a hash can only manage the easier rungs.
        hardest = len(RUNGS) - 1 if gap is None else 3
        rung = RUNGS[hardest - history.failures % (hardest + 1)]
        seconds = history.seconds + _QUERY_PATIENCE * _FIRST_SECONDS
        job = partial(
            by_query,
            target=target,
            rung=rung,
            gap=gap,
            risk=risk,
            rng=run.rng("hash"),
            effort=run.effort(seconds),
        )
        run.submit(job, partial(self._queried, target.corner))

    def _branched(self, corner: Gains, attempt: Attempt | None) -> None:
        attempt = attempt or Attempt([])
        self._run.findings.tallies.update(
            branchings=1, nodes=attempt.nodes, closed_by_branching=len(attempt.refuted)
        )
        if attempt.stuck:  # with a slow counter, branching gets nowhere: turn to queries sooner
            self._stuck += 1 if attempt.nodes > _FEW_NODES else _FIRST_QUERY_AFTER
        self._absorb(corner, attempt)

    def _queried(self, corner: Gains, attempt: Attempt | None) -> None:
        run, attempt = self._run, attempt or Attempt([])
        run.record(attempt.reply)
        run.findings.tallies.update(closed_by_query=len(attempt.refuted))
        if attempt.refusal:
            if not self._branches:
                raise TooLargeError(attempt.refusal)
            self._queries = False
            run.note(f"Going on without queries: {attempt.refusal}.")
        self._query_every = min(self._query_every + 2, _RAREST_QUERIES) if attempt.stuck else 1
        self._absorb(corner, attempt)

    def _absorb(self, corner: Gains, attempt: Attempt) -> None:
        """Record what was proved or found, and pass the corner's history on to its successors."""
        certificate, history = self._run.certificate, self._history(corner)
        self._taken.discard(corner)
        if attempt.entry is not None:
            self._shortlist.offer(attempt.entry)
        if attempt.stuck:
            history = _History(history.seconds * _GROWTH, history.failures + 1)
        elif attempt.refuted:
            history = _History(history.seconds)
        others = set(certificate.corners) - {corner}
        for box in attempt.refuted:
            certificate.refute(box)
        self._histories = {
            c: self._history(c) if c in others else history for c in certificate.corners
        }
