"""The task of one search on one worker."""

from collections import deque
from functools import partial
from random import Random

from xor_smoo.frontier.front import Entry
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn
from xor_smoo.search.protocol import Improvement, Search, SearchKind

_FIRST_SECONDS = 0.3
_DOUBLING_SECONDS = 30.0  # into the run, by which a turn is twice as long
_MOST_HINTS = 50
_WEIGHT = 2.4  # a better plan is worth more than a tighter bound
_NARROW_GAP, _LEAST_SHARE = 0.05, 0.1  # log2 γ below which a stalled search loses weight; its floor


class Searching(Task):
    """Sends the incumbents to a search, and offers what it finds to the shortlist.

    No plan can be better than γ allows, so a stalled search gives way as γ nears 1.
    """

    stateful, team, weight = True, "searches", _WEIGHT

    def __init__(self, run: Run, shortlist: Shortlist, kind: SearchKind, lane: int) -> None:
        self._run, self._shortlist, self._kind, self._lane = run, shortlist, kind, lane
        self.name, self.worker = kind.name, lane
        self._stalled = False  # only a gain ends a stall, and no further opening
        self._declined_at = -1  # another counter may change its mind
        self.hints: deque[Entry] = deque(maxlen=_MOST_HINTS)
        """Plans that provers found since the last turn. Even a poor one may lead somewhere."""

    @property
    def resting(self) -> bool:
        return self._declined_at == self._run.takeovers

    def next_turn(self) -> Turn[Improvement] | None:
        run = self._run
        seconds = _FIRST_SECONDS * (1 + run.clock / _DOUBLING_SECONDS)
        seconds = min(seconds, run.seconds_left / 3)  # its plans must yet be scored
        job = partial(
            _improve,
            kind=self._kind,
            lane=self._lane,
            front=list(run.front),
            hints=[*self._shortlist.waiting, *self.hints],
            seconds=seconds,
            rng=run.rng("search"),
        )
        self.hints.clear()
        return Turn(job, self._absorb, seconds)

    def _absorb(self, found: Improvement | None, _: float) -> Payoff:
        if found is None:
            return Payoff(stalled=True)
        if found.declined:
            self._declined_at, self._run.unused[self.name] = self._run.takeovers, found.declined
            return Payoff()
        self._run.unused.pop(self.name, None)
        plans, gain = self._shortlist.offer_all(found.entries)
        self._stalled = not gain and (self._stalled or not found.opening)
        room = float(self._run.gaps.max(initial=0)) / _NARROW_GAP if self._stalled else 1
        self.weight = _WEIGHT * min(max(room, _LEAST_SHARE), 1)
        return Payoff(gain, self._stalled, plans)


def _improve(
    context: Context,
    kind: SearchKind,
    lane: int,
    front: list[Entry],
    hints: list[Entry],
    seconds: float,
    rng: Random,
) -> Improvement:
    searches = context.cached(_searches)
    if kind.name not in searches:
        searches[kind.name] = kind.make(context, lane)
    return searches[kind.name].improve(front, hints, seconds, rng)


def _searches(_: Context) -> dict[str, Search]:
    return {}
