"""The non-dominated decisions found so far."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from xor_smoo.frontier.geometry import Gains, covers, rounded
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.ranges import as_odds, probability_top
from xor_smoo.model.values import Score, Value, times

Scores = tuple[Score, ...]

_AMPLE = 1.5  # the factor, in odds for a probability, by which an estimate plainly meets a limit


def signs(problem: Problem) -> tuple[int, ...]:
    return tuple(1 if objective.sense == "max" else -1 for objective in problem.objectives)


def oriented(problem: Problem, values: Sequence[Value]) -> Gains:
    """Turn values into gains, or gains back into values."""
    return tuple(sign * value for sign, value in zip(signs(problem), values, strict=True))


@dataclass(frozen=True)
class Entry:
    """A decision with its scores, their gains, and the gains that it surely reaches.

    `checks` holds its scores in the problem's requirements, and `feasible` says whether they meet
    them: None where an interval cannot tell.
    """

    decision: Decision
    scores: Scores
    gains: Gains
    sure: Gains
    checks: Scores = ()
    feasible: bool | None = True

    @classmethod
    def of(
        cls, problem: Problem, decision: Decision, scores: Scores, checks: Scores = ()
    ) -> "Entry":
        gains = oriented(problem, [score.value for score in scores])
        ends = zip(signs(problem), scores, strict=True)
        sure = tuple(score.low if sign > 0 else -score.high for sign, score in ends)
        verdicts = set(map(problem.meets, problem.requirements, checks))
        feasible = False if False in verdicts else None if None in verdicts else True
        return cls(decision, scores, gains, sure, checks, feasible)

    @property
    def exact(self) -> bool:
        return all(score.exact for score in (*self.scores, *self.checks))

    def supersedes(self, other: "Entry") -> bool:
        """Tell whether it is at least as good both by its estimates and by what is proved."""
        return covers(self.gains, other.gains) and covers(self.sure, other.sure)


class Front:
    """The non-dominated entries. `version` rises with every change.

    An entry leaves only for one that covers both its gains and its sure gains, so γ never rises.
    Comparisons are exact, but a copy of the gains in floats rules most entries out at once.
    A `position` may add further axes to the gains.
    """

    def __init__(self, position: Callable[[Entry], Gains] = attrgetter("gains")) -> None:
        self._position = position
        self._entries: list[Entry] = []
        self._decisions: dict[Decision, Entry] = {}
        self._rounded = np.zeros((0, 1))
        self.version = 0

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, decision: Decision) -> bool:
        return decision in self._decisions

    def get(self, decision: Decision) -> Entry | None:
        return self._decisions.get(decision)

    def covers(self, gains: Gains) -> bool:
        near = np.flatnonzero((self._rounded >= rounded(gains)).all(axis=1))
        return any(covers(self._position(self._entries[i]), gains) for i in near)

    def add(self, entry: Entry) -> bool:
        """Take in an entry unless it is covered, and drop those that it supersedes."""
        if entry.decision in self or self.covers(self._position(entry)):
            return False
        self._displace(entry)
        return True

    def rescore(self, entry: Entry) -> bool:
        """Put a member's narrower score in place of its old one. Tell whether it stays."""
        self.remove({entry.decision})
        near = np.flatnonzero((self._rounded >= rounded(self._position(entry))).all(axis=1))
        if any(self._entries[i].supersedes(entry) for i in near):
            return False
        self._displace(entry)
        return True

    def _displace(self, entry: Entry) -> None:
        near = np.flatnonzero((self._rounded <= rounded(self._position(entry))).all(axis=1))
        self._drop([int(i) for i in near if entry.supersedes(self._entries[i])])
        self.keep(entry)

    def keep(self, entry: Entry) -> None:
        """Take in an entry, whatever covers it."""
        if entry.decision in self:
            self.remove({entry.decision})
        row = [rounded(self._position(entry))]
        self._rounded = np.vstack((self._rounded, row)) if self else np.array(row)
        self._entries.append(entry)
        self._decisions[entry.decision] = entry
        self.version += 1

    def remove(self, decisions: Container[Decision]) -> None:
        self._drop([i for i, entry in enumerate(self) if entry.decision in decisions])

    def _drop(self, places: list[int]) -> None:
        if places:
            for i in reversed(places):
                del self._decisions[self._entries.pop(i).decision]
            self._rounded = np.delete(self._rounded, places, axis=0)
            self.version += 1


def candidates_for(problem: Problem) -> Front:
    """Return an empty front of roughly scored plans.

    A final score may fail to show that a plan meets a chance constraint. So no plan displaces one
    that has more room to spare, up to a margin that leaves no doubt.
    """
    limits = [(c, least, probability_top(c)) for c, least in problem.requirements.values()]

    def position(entry: Entry) -> Gains:
        room = []
        for (count, least, top), check in zip(limits, entry.checks, strict=True):
            ample = times(as_odds(least, top), _AMPLE if least > 0 else 1 / _AMPLE)
            room.append(ample if check.exact else min(as_odds(count.gain(check.value), top), ample))
        return (*entry.gains, *room)

    return Front(position)
