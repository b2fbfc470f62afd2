"""Giving rough candidates a final score, and the front's estimates ever narrower intervals."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import Gains, log_factors
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.ranges import as_odds, probability_top
from xor_smoo.model.values import Score, log2, magnitude, narrow
from xor_smoo.runtime.run import WIDEST_GAP, Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn

_FIRST_TOLERANCE, _LAST_TOLERANCE = 0.08, 0.0005
_FINE_TOLERANCE, _GAP_SHARE = 0.003, 0.02  # below both, of log2 γ, narrower intervals gain nothing
_USUAL_TOLERANCE = Accuracy().tolerance
_NOISE = 0.15  # log2 of a final score's standard error, as a share of the tolerance
_NOTABLE_GAP = 0.07  # log2; plans that are this much better count as closing any gap, however wide
_LAST_CALL_SECONDS = 0.8
_WORTHWHILE = (
    0.005  # the least improvement that is worth a final score, as a share of the tolerance
)
_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 100
_FIRST_GUESS = 0.01  # seconds for each plan
_OPENING_SECONDS = 5.0  # until then, a front may yet grow to about a point for each decision
_REFINING_SHARE = 0.3  # of the time so far, which one pass below the usual tolerance may take


class Shortlist(Task):
    """A final estimate is slow and spends δ, so the most useful candidates get one first.

    The tolerance starts wide, so that there is a front at once, and is halved as time allows.
    """

    name = "scoring"
    weight = 1.5

    def __init__(self, run: Run) -> None:
        self._run = run
        self.waiting = run.candidates
        self.tolerance = _FIRST_TOLERANCE
        self._scored: set[Decision] = set()  # at this tolerance, by these counters
        self._pending: dict[Decision, Entry] = {}
        self._seconds, self._plans = _FIRST_GUESS, 1  # of final scores at this tolerance
        self._turn = 0
        self._tops = [probability_top(objective) for objective in run.problem.objectives]
        self._takeovers = run.takeovers

    @property
    def urgent(self) -> bool:
        """Whether the run is about to end with candidates that have no final score."""
        needed = _LAST_CALL_SECONDS + self._seconds_per_plan * len(self.waiting)
        return bool(self.waiting) and (not self._run.front or self._run.seconds_left < needed)

    def offer_all(self, entries: Sequence[Entry]) -> tuple[int, float]:
        """Offer plans. Return how many look better, and the share of the gap that they close.

        An estimate is credited only with what it gains beyond the noise of the final scores.
        """
        held = [entry.gains for entry in (*self._run.front, *self.waiting, *self._pending.values())]
        better = [entry for entry in entries if self.offer(entry)]
        noise = [0 if entry.exact else self.tolerance * _NOISE for entry in better]
        steps = self._steps(held, list(map(self._discounted, better))) - noise
        return len(better), self._share(steps, _NOTABLE_GAP)

    def _discounted(self, entry: Entry) -> Gains:
        """Take about a standard error off each probability, as odds magnify its noise."""
        ends = zip(entry.gains, entry.sure, self._tops, strict=True)
        return tuple(gain if top is None else gain - (gain - sure) / 4 for gain, sure, top in ends)

    def _steps(self, held: list[Gains], new: list[Gains]) -> NDArray[np.float64]:
        """Return log2 of the factor by which each new point is ahead, in odds for a probability."""
        held, new = ([tuple(map(as_odds, x, self._tops)) for x in points] for points in (held, new))
        return log_factors(held, new)

    def _share(self, steps: NDArray[np.float64], widest: float) -> float:
        """Return the share of the mean gap, taken as at most `widest`, that such steps close."""
        gaps = self._run.gaps
        gap = min(float(gaps.mean()) if gaps.any() else widest, widest)
        points = max(len(self._run.front), len(steps), 1)
        return float(np.clip(steps / gap, 0, 1).sum()) / points

    def offer(self, entry: Entry) -> bool:
        """Take in a decision that meets the linear constraints. Tell whether it looks better."""
        if entry.exact:
            return bool(entry.feasible) and self._admit(entry)
        return entry.decision not in self._scored and self._hold(entry)

    def _hold(self, entry: Entry) -> bool:
        """Keep a plan for a final score, if by its estimates it is feasible and ahead."""
        front, problem = self._run.front, self._run.problem
        if entry.decision in front or front.covers(entry.gains):
            return False
        guesses = (Score(check.value) for check in entry.checks)
        return all(map(problem.meets, problem.requirements, guesses)) and self.waiting.add(entry)

    def promote_best(self) -> bool:
        """Start a turn without a scheduler, on an idle worker. Tell whether one was due."""
        run, started = self._run, self._run.seconds
        if (turn := self.next_turn()) is None:
            return False

        def absorb(entries: list[Entry] | None) -> None:
            turn.absorb(entries, run.seconds - started)

        run.submit(turn.job, absorb)
        return True

    def next_turn(self) -> Turn[list[Entry]] | None:
        """Score the best candidates, or the front's widest estimates."""
        run = self._run
        if self._takeovers < run.takeovers:
            self._takeovers = run.takeovers
            self._scored.clear()
        if len(self._scored) > 2 * len(run.front) + 10:
            self._halve()
        self._turn += 1
        size = self._batch_size()
        sources = (self._candidates, self._widest)[:: 1 if self._turn % 4 or self.urgent else -1]
        batch = sources[0](size) or sources[1](size)
        if not batch and self._halve():
            batch = self._widest(size) + self._candidates(size)
        if not batch:
            return None
        # In the front's order, neighbours differ little, which a coupled counter gains from.
        decisions = [entry.decision for entry in sorted(batch, key=lambda entry: entry.gains)]
        self.waiting.remove(set(decisions))
        self._scored.update(decisions)
        self._pending.update((entry.decision, entry) for entry in batch)
        job = run.scoring_job(decisions, self.tolerance)
        seconds = min(self._seconds_per_plan * len(batch), _BATCH_SECONDS)
        return Turn(job, partial(self._absorb, decisions), seconds)

    def _batch_size(self) -> int:
        status = self._run.pool.status
        if status.coupled or status.slow:  # drawing a sample costs more than trying a plan on it
            return _LARGEST_BATCH if status.coupled else 1
        return int(min(max(_BATCH_SECONDS / self._seconds_per_plan, 1), _LARGEST_BATCH))

    def _halve(self) -> bool:
        """Halve the tolerance, if the time so far would have paid for a whole front at it."""
        run = self._run
        if self._pending or self.tolerance <= _LAST_TOLERANCE or not self._scored:
            return False
        if self.tolerance <= min(_FINE_TOLERANCE, _GAP_SHARE * run.gaps.max(initial=0)):
            return False
        awaited = len(run.problem.decisions) * (1 - run.clock / _OPENING_SECONDS)
        plans = max(len(run.front), awaited)
        share = _REFINING_SHARE if self.tolerance <= _USUAL_TOLERANCE else 1
        if 4 * self._seconds_per_plan * plans > share * run.clock:
            return False
        self.tolerance /= 2
        self._seconds, self._plans = self._seconds_per_plan * (2 if run.repeatable else 3), 1
        self._scored.clear()
        return True

    @property
    def _seconds_per_plan(self) -> float:
        return self._seconds / self._plans

    def _widest(self, size: int) -> list[Entry]:
        due = (e for e in self._run.front if not e.exact and e.decision not in self._scored)
        return sorted(due, key=lambda entry: -max(score.width for score in entry.scores))[:size]

    def _candidates(self, size: int) -> list[Entry]:
        """Choose the candidates that add most to the front and to one another.

        Three measures of worth take turns, as they favour different parts of a front that spans
        many powers of two: the factor gained, and the step gained with counts on a linear and
        on a logarithmic scale.
        """
        candidates = [entry for entry in self.waiting if entry.decision not in self._scored]
        least = self.tolerance * _WORTHWHILE
        if not candidates:
            return []
        held = [entry.gains for entry in (*self._run.front, *self._pending.values())]
        wanted = [entry.gains for entry in candidates]
        factors = self._steps(held, wanted)
        self.waiting.remove({e.decision for e in compress(candidates, factors < least)})
        measure = self._turn % 3
        logarithmic = list(self._run.problem.counts) if measure != 1 else []
        shares = _shares([*held, *wanted], logarithmic)
        old, new = shares[: len(held)], shares[len(held) :]
        ahead = (new[:, None] - old).max(axis=2).min(axis=1, initial=math.inf)
        merits = np.where(factors < least, -math.inf, ahead if measure else factors)
        chosen: list[Entry] = []
        while len(chosen) < size and merits.max() > -math.inf:
            best = int(merits.argmax())
            chosen.append(candidates[best])
            merits = np.minimum(merits, (new - new[best]).max(axis=1))
            merits[best] = -math.inf
        return chosen

    def _absorb(
        self, decisions: list[Decision], entries: list[Entry] | None, seconds: float
    ) -> Payoff:
        run = self._run
        for decision in decisions:
            self._pending.pop(decision, None)
        if not run.repeatable:
            self._seconds, self._plans = self._seconds + seconds, self._plans + len(decisions)
        if entries is None:
            self._scored.difference_update(decisions)
            return Payoff(stalled=True)
        before = {entry.decision: entry for entry in run.front}
        admitted = [entry for entry in entries if self._admit(entry)]
        new = [entry.gains for entry in admitted if entry.decision not in before]
        steps = self._steps([entry.gains for entry in before.values()], new)
        narrowed = log_factors([e.sure for e in before.values()], [e.sure for e in admitted])
        gain = self._share(steps, _NOTABLE_GAP) + self._share(narrowed, WIDEST_GAP)
        return Payoff(gain, plans=len(new))

    def _admit(self, entry: Entry) -> bool:
        """Put an entry on the front if it is surely feasible, in place of its older estimate."""
        run = self._run
        if (old := run.front.get(entry.decision)) is not None:
            if old.exact:
                return False
            scores = tuple(map(_both, old.scores, entry.scores))
            checks = tuple(map(_both, old.checks, entry.checks))
            entry = Entry.of(run.problem, entry.decision, scores, checks)
            if entry.feasible:
                return run.front.rescore(entry)
            run.front.remove({entry.decision})
        if entry.feasible is None:
            self._hold(entry)  # a narrower interval may yet tell
        return bool(entry.feasible) and run.front.add(entry)


def _both(old: Score, new: Score) -> Score:
    """Intersect two intervals, each of which is charged to δ, and pool their estimates.

    To keep only the estimate with the narrower interval would favour the luckier sample, as one
    with fewer failures also has less variance.
    """
    low, high = max(old.low, new.low), min(old.high, new.high)
    if old.exact or new.exact or low > high:
        return old if old.exact else new
    rough, fine = sorted((old, new), key=lambda score: -score.width)
    share = fine.width**2 / (fine.width**2 + rough.width**2) if rough.width else 0
    value = narrow(Fraction(fine.value) + Fraction(share) * Fraction(rough.value - fine.value))
    return replace(new, value=min(max(value, low), high), interval=(low, high))


def _shares(points: list[Gains], logarithmic: list[int]) -> NDArray[np.float64]:
    """Scale each objective by its largest magnitude, or the `logarithmic` ones by their span."""
    logs = np.array([[log2(magnitude(gain)) for gain in gains] for gains in points])
    signs = np.array([[1 if gain > 0 else -1 for gain in gains] for gains in points])
    shares: NDArray[np.float64] = signs * np.exp2(logs - np.nan_to_num(logs.max(axis=0), neginf=0))
    for i in logarithmic:
        finite = logs[np.isfinite(logs[:, i]), i]
        if len(finite):
            above = np.maximum(logs[:, i] - finite.min(), 0)
            shares[:, i] = signs[:, i] * above / (np.ptp(finite) or 1)
    return shares
