"""Sharing the workers between improving the front, scoring it and proving its factor."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from random import Random

from xor_smoo.frontier.front import Entry
from xor_smoo.methods.certified.proving import Proving
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.protocols import FREE, Decision
from xor_smoo.model.result import StopReason
from xor_smoo.model.values import Value
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_SEARCH_SECONDS = 0.3
_LEAST_SEARCH_SHARE = 0.1
_MOST_SEARCH_SHARE = 2.0
_SEARCHES_BEFORE_SLOW_PEAKS = 20  # so that a long estimate does not hold up the first points


@dataclass(frozen=True)
class _Survey:
    """Each count's bound over all decisions, and the best decisions that need an estimate."""

    ceilings: dict[int, Value]
    peaks: list[tuple[int, Decision]]
    slow: bool


def run_certified(run: Run) -> StopReason:
    return _Certified(run).search()


class _Certified:
    """Each activity has a share of the time, and the one furthest behind it goes next."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._shortlist = Shortlist(run)
        self._prover = Proving(run, self._shortlist)
        self._activities: dict[str, Callable[[], bool]] = {
            "search": self._improve,
            "score": self._shortlist.promote_best,
            "prove": self._prover.start,
        }
        self._shares = {"search": _MOST_SEARCH_SHARE, "score": 4.0, "prove": 1.0}
        self._used = dict.fromkeys(self._activities, 0.0)
        self._searches = self._searches_before_peaks = 0
        self._peaks: list[tuple[int, Decision]] = []

    def search(self) -> StopReason:
        run = self._run
        surveyed = "exact-bounds" in run.settings.tuning.without
        while (gamma := run.gamma) is None or gamma > (run.settings.gamma or 1):
            if not run.has_room:
                run.wait()
            elif not surveyed and run.front:
                surveyed = True
                run.submit(_survey, self._surveyed)
            elif self._peaks and self._searches >= self._searches_before_peaks:
                index, peak = self._peaks.pop()
                run.submit_scoring(peak, partial(self._peak_scored, index))
            elif not self._start_activity():
                run.wait()
        if not run.certificate.corners:
            return "infeasible"
        return "complete" if gamma == 1 else "gamma"

    def _start_activity(self) -> bool:
        passed: list[str] = []
        for name in sorted(self._activities, key=self._used.__getitem__):
            if self._activities[name]():
                self._run.pool.charge_last(partial(self._charge, name))
                for other in passed:  # an activity with nothing to do saves up no time
                    self._used[other] = self._used[name]
                return True
            passed.append(name)
        return False

    def _charge(self, name: str, seconds: float) -> None:
        self._used[name] += (_SEARCH_SECONDS if self._run.repeatable else seconds) / self._shares[
            name
        ]

    def _improve(self) -> bool:
        run = self._run
        if "local-search" in run.settings.tuning.without:
            return False
        known = [*run.front, *self._shortlist.waiting]
        job = partial(_improve, known=known, rng=run.rng("search"), part=self._searches)
        self._searches += 1
        run.submit(job, self._improved)
        return True

    def _improved(self, entries: list[Entry] | None) -> None:
        gained = sum(map(self._shortlist.offer, entries or ()))
        share = self._shares["search"] * (2 if gained else 0.7)
        self._shares["search"] = min(max(share, _LEAST_SEARCH_SHARE), _MOST_SEARCH_SHARE)

    def _surveyed(self, survey: _Survey | None) -> None:
        if survey is None:
            return
        for index, ceiling in survey.ceilings.items():
            self._cap(index, ceiling)
        self._peaks = survey.peaks
        if survey.slow and "local-search" not in self._run.settings.tuning.without:
            self._searches_before_peaks = _SEARCHES_BEFORE_SLOW_PEAKS
            if survey.peaks:  # the prover's counts will stall as the survey's did: search first
                self._charge("prove", _SEARCHES_BEFORE_SLOW_PEAKS * _SEARCH_SECONDS)

    def _peak_scored(self, index: int, entry: Entry | None) -> None:
        if entry is not None:
            score, gain = entry.scores[index], self._run.problem.counts[index].gain
            self._cap(index, max(gain(score.low), gain(score.high)))
            if entry.feasible and self._run.problem.feasible(entry.decision):
                self._run.front.add(entry)

    def _cap(self, index: int, ceiling: Value) -> None:
        if ceiling < math.inf:
            objectives = range(len(self._run.problem.objectives))
            self._run.certificate.refute(tuple(ceiling if i == index else None for i in objectives))


def _improve(context: Context, known: list[Entry], rng: Random, part: int) -> list[Entry]:
    from xor_smoo.methods.certified.local import improve

    return improve(context, known, _SEARCH_SECONDS, rng, part)


def _survey(context: Context) -> _Survey:
    from xor_smoo.methods.certified.provers.ceilings import ceilings

    anything = bytes([FREE] * len(context.problem.decisions))
    survey = _Survey({}, [], context.counts_slowly)
    for index, ceiling in context.cached(ceilings).items():
        if index not in context.problem.counts:
            continue
        exact = ceiling.at_best(anything)
        survey.ceilings[index] = min(exact, ceiling.within(anything, None))
        if exact == math.inf and FREE not in ceiling.best:
            survey.peaks.append((index, ceiling.best))
    return survey
