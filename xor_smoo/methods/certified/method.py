"""Sharing the workers between improving the front, scoring it and proving its factor."""

from collections import deque
from collections.abc import Callable
from functools import partial
from random import Random

from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import log_factors
from xor_smoo.methods.certified.enumeration import Enumeration
from xor_smoo.methods.certified.proving import Proving
from xor_smoo.methods.certified.survey import Survey
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.result import StopReason
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.search.protocol import Search
from xor_smoo.search.select import SEARCHES

_SEARCH_SECONDS = 0.3
# Shares of the time. Those of searching and of proving follow how often they get somewhere.
_LEAST_SEARCH_SHARE, _MOST_SEARCH_SHARE = 0.1, 2.0
_WALKING_SHARE = 1.5  # a greedy walk may gain nothing until late
_LEAST_PROVING_SHARE, _MOST_PROVING_SHARE = 0.4, 2.0
_SCORING_SHARE, _REFINING_SHARE = 1.5, 0.5
_ENUMERATION_SHARE = 4.0
_NOTABLE_GAIN = 0.02  # log2 of the factors by which a job's new points beat the front, summed
_LONGEST_CHARGE = 1.0  # seconds at first: a job that compiles code must not starve its activity
_MOST_HINTS = 50


def run_certified(run: Run) -> StopReason:
    return _Certified(run).search()


class _Certified:
    """Each activity has a share of the time, and the one furthest behind it goes next."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._shortlist = Shortlist(run)
        self._hints: deque[Entry] = deque(maxlen=_MOST_HINTS)
        self._enumeration = Enumeration(run, self._shortlist)
        self._survey = Survey(run)
        self._proving = Proving(run, self._hinted)
        self._activities: dict[str, Callable[[], bool]] = {
            "enumerate": self._enumeration.start,
            "search": self._improve,
            "score": self._shortlist.promote_best,
            "survey": self._survey.start,
            "prove": self._proving.start,
        }
        self._used = dict.fromkeys(self._activities, 0.0)
        self._search_share, self._searches = _MOST_SEARCH_SHARE, 0

    def search(self) -> StopReason:
        run = self._run
        self._enumeration.open()
        while (gamma := run.gamma) is None or gamma > (run.settings.gamma or 1):
            if not (run.has_room and self._start_activity()):
                run.wait()
        if not run.certificate.corners:
            return "infeasible"
        return "complete" if gamma == 1 else "gamma"

    def _start_activity(self) -> bool:
        passed: list[str] = []
        for name in sorted(self._activities, key=self._used.__getitem__):
            if self._activities[name]():
                for other in passed:  # an activity with nothing to do saves up no time
                    self._used[other] = self._used[name]
                self._charge(name, _SEARCH_SECONDS)
                if not self._run.repeatable:
                    self._run.pool.charge_last(partial(self._charge, name, paid=_SEARCH_SECONDS))
                return True
            passed.append(name)
        return False

    def _charge(self, name: str, seconds: float, paid: float = 0.0) -> None:
        shares = {
            "enumerate": _ENUMERATION_SHARE,
            "search": self._search_share,
            "score": _REFINING_SHARE if self._shortlist.refining else _SCORING_SHARE,
            "prove": max(self._proving.promise * _MOST_PROVING_SHARE, _LEAST_PROVING_SHARE),
        }
        seconds = min(seconds, _LONGEST_CHARGE + self._run.clock / 10)
        self._used[name] += (seconds - paid) / shares.get(name, 1.0)

    def _hinted(self, entry: Entry) -> None:
        """Take a plan that a prover found. It may lead the search somewhere, even if it is poor."""
        self._shortlist.offer(entry)
        self._hints.append(entry)

    def _improve(self) -> bool:
        run = self._run
        if "local-search" in run.settings.tuning.without:
            return False
        hints = [*self._shortlist.waiting, *self._hints]
        job = partial(_improve, list(run.front), hints, run.rng("search"), self._searches)
        self._searches += 1
        self._hints.clear()
        run.submit(job, self._improved)
        return True

    def _improved(self, reply: tuple[list[Entry], bool] | None) -> None:
        entries, walking = reply or ([], False)
        before = [entry.gains for entry in self._run.front]
        better = [entry.gains for entry in entries if self._shortlist.offer(entry)]
        gained = log_factors(before, better).sum()
        share = self._search_share * (2 if gained > _NOTABLE_GAIN else 0.7 if better else 0.4)
        least = _WALKING_SHARE if walking else _LEAST_SEARCH_SHARE
        self._search_share = min(max(share, least), _MOST_SEARCH_SHARE)


def _improve(
    front: list[Entry], hints: list[Entry], rng: Random, part: int, context: Context
) -> tuple[list[Entry], bool]:
    searches = context.cached(_searches)
    if not searches:
        kinds = (k for k in SEARCHES if k.declines(context.problem, context.settings) is None)
        searches += [kind.make(context, part) for kind in kinds]
    found = searches[part % len(searches)].improve(front, hints, _SEARCH_SECONDS, rng)
    return found.entries, found.opening


def _searches(context: Context) -> list[Search]:
    return []
