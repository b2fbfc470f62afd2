"""Choosing what to prove next: the box at the corner that holds γ up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xor_smoo.errors import TooLargeError, UnavailableError
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.result import Verdict
from xor_smoo.oracles.select import Reply
from xor_smoo.search.certified.boxes import query_box
from xor_smoo.search.front import Entry
from xor_smoo.search.geometry import Box, Gains, box_above, covers, inside, log_factors, stretched
from xor_smoo.search.run import Run
from xor_smoo.search.shortlist import Shortlist
from xor_smoo.search.workbench import Workbench

_FIRST_SECONDS = 0.15
_PATIENCE_GROWTH = 1.5
_LEAST_AMBITION = 1 / 32
_WIDEST_AIM = 8.0  # log2 of the factor that stands in for an infinite one
_HASH_GAPS = (None, 3.0, 5.0, 2.0)


@dataclass(frozen=True)
class _Approach:
    """How to attack a corner: what share of its log γ to remove, and for how long to try."""

    ambition: float = 1.0
    seconds: float = _FIRST_SECONDS
    failures: int = 0


@dataclass(frozen=True)
class _Attempt:
    """What came of one box, by either means."""

    verdict: Verdict
    entry: Entry | None = None
    nodes: int = 0
    reply: Reply | None = None
    refusal: str = ""


class Prover:
    """Shrinks the certificate's region, worst corner first.

    A corner starts with the ambition of closing its whole gap. A time-out halves the ambition
    and lengthens the next try; a refutation doubles it again.
    """

    def __init__(self, run: Run, shortlist: Shortlist) -> None:
        self._run, self._shortlist = run, shortlist
        self._approaches: dict[Gains, _Approach] = {}
        self._open: list[Box] = []
        without = run.settings.tuning.without
        self._branches, self._hashes = "exact-bounds" not in without, "hashing" not in without
        self._queries = True
        self._query_every = 3  # failures at a corner between queries; it adapts to their success
        self._failures = 0

    def start(self) -> bool:
        """Start on the worst corner that no other worker is at. Tell whether there was one."""
        run = self._run
        reached = [entry.sure for entry in run.front]
        corners = [c for c in run.certificate.corners if not any(inside(c, b) for b in self._open)]
        gaps = log_factors(reached, corners)
        goal = math.log2(run.settings.gamma or 1)
        if not (gaps > goal).any():
            return False
        worst = np.flatnonzero(gaps == gaps.max())
        corner = min((corners[i] for i in worst), key=lambda c: self._approach(c).seconds)
        approach = self._approach(corner)
        box = _box_at(corner, float(gaps.max()), approach.ambition, goal, reached)
        self._open.append(box)
        done = partial(self._ended, corner, box, approach)
        if self._wants_query(approach):
            gap = _HASH_GAPS[run.findings.tallies["queries"] % len(_HASH_GAPS)]
            gap = gap if self._hashes and run.problem.counts else None
            risk = 0.0 if gap is None else run.certificate.risk()
            seconds = approach.seconds * (2 if run.problem.counts else 8)
            ask = partial(
                query_box,
                box=box,
                gap=gap,
                risk=risk,
                rng=run.rng("hash"),
                effort=run.effort(seconds),
            )
            run.submit(partial(_by_query, ask), partial(done, queried=True))
        else:
            run.submit(partial(_by_branching, box=box, seconds=approach.seconds), done)
        return True

    def _approach(self, corner: Gains) -> _Approach:
        return self._approaches.get(corner, _Approach())

    def _wants_query(self, approach: _Approach) -> bool:
        if not self._branches:
            return True
        if not self._queries or not approach.failures:
            return self._queries and not self._run.problem.counts
        if not self._run.problem.counts:
            return approach.failures % 3 != 0
        if self._failures < self._query_every:
            return False
        self._failures = 0
        return True

    def _ended(
        self,
        corner: Gains,
        box: Box,
        approach: _Approach,
        attempt: _Attempt | None,
        *,
        queried: bool = False,
    ) -> None:
        run, attempt = self._run, attempt or _Attempt("unknown")
        self._open.remove(box)
        if queried:
            run.record(attempt.reply)
        else:
            run.findings.tallies.update(branchings=1, nodes=attempt.nodes)
        if attempt.refusal:
            if not self._branches:
                raise TooLargeError(attempt.refusal)
            self._queries = False
            run.note(f"Going on without queries: {attempt.refusal}.")
        improved = attempt.entry is not None and self._shortlist.offer(attempt.entry)
        if attempt.verdict == "unsat":
            run.findings.tallies["closed_by_query" if queried else "closed_by_branching"] += 1
            before = set(run.certificate.corners)
            run.certificate.refute(box)
            eager = replace(approach, ambition=min(2 * approach.ambition, 1), failures=0)
            self._approaches = {
                c: self._approach(c) if c in before else eager for c in run.certificate.corners
            }
        elif not (
            improved and attempt.entry and attempt.entry.exact and inside(attempt.entry.gains, box)
        ):
            self._failures += not queried
            self._approaches[corner] = _Approach(
                max(approach.ambition / 2, _LEAST_AMBITION),
                approach.seconds * (_PATIENCE_GROWTH if approach.ambition < 1 / 4 else 1),
                approach.failures + 1,
            )
        if queried:
            self._query_every = 1 if attempt.verdict == "unsat" else min(self._query_every + 1, 12)


def _box_at(corner: Gains, gap: float, ambition: float, goal: float, reached: list[Gains]) -> Box:
    """Return a box that holds the corner, and whose removal takes `ambition` of its gap away."""
    aim = max(min(gap, _WIDEST_AIM) * (1 - ambition), goal * (1 - 1e-6))
    points = [stretched(gains, math.exp2(aim)) for gains in reached]
    # Grow the box from where the corner's diagonal meets the stretched front, to centre it.
    for seed in (stretched(corner, math.exp2(-0.999 * min(gap - aim, 500))), corner):
        if not any(covers(point, seed) for point in points):
            return box_above(points, seed)
    return box_above(reached, corner)  # the aim was lost in round-off


def _by_branching(bench: Workbench, box: Box, seconds: float) -> _Attempt:
    from xor_smoo.search.certified.branching import branch

    found = branch(bench, box, seconds)
    return _Attempt(found.verdict, found.entry, found.nodes)


def _by_query(ask: Callable[[Workbench], Reply], bench: Workbench) -> _Attempt:
    try:
        reply = ask(bench)
    except (TooLargeError, UnavailableError) as error:
        return _Attempt("unknown", refusal=str(error))
    entry = None if reply.decision is None else bench.score(reply.decision, Accuracy(rough=True))
    return _Attempt(reply.verdict, entry, reply=reply)
