"""The non-dominated decisions found so far."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Score, Value
from xor_smoo.search.geometry import Gains, covers

Scores = tuple[Score, ...]


def signs(problem: Problem) -> tuple[int, ...]:
    return tuple(1 if objective.sense == "max" else -1 for objective in problem.objectives)


def oriented(problem: Problem, values: Sequence[Value]) -> Gains:
    """Turn values into gains, or gains back into values."""
    return tuple(sign * value for sign, value in zip(signs(problem), values, strict=True))


@dataclass(frozen=True)
class Entry:
    """A decision with its scores, their gains, and the gains that it surely reaches."""

    decision: Decision
    scores: Scores
    gains: Gains
    sure: Gains

    @classmethod
    def of(cls, problem: Problem, decision: Decision, scores: Scores) -> "Entry":
        gains = oriented(problem, [score.value for score in scores])
        return cls(decision, scores, gains, oriented(problem, [score.low for score in scores]))

    @property
    def exact(self) -> bool:
        return all(score.exact for score in self.scores)


class Front:
    """Entries of which none covers another. `version` rises with every change."""

    def __init__(self) -> None:
        self._entries: dict[Decision, Entry] = {}
        self.version = 0

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries.values())

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, decision: Decision) -> bool:
        return decision in self._entries

    def covers(self, gains: Gains) -> bool:
        return any(covers(entry.gains, gains) for entry in self)

    def add(self, entry: Entry) -> bool:
        """Take in an entry unless it is covered, and drop those that it covers."""
        if entry.decision in self or self.covers(entry.gains):
            return False
        self.drop_covered(entry.gains)
        self.keep(entry)
        return True

    def keep(self, entry: Entry) -> None:
        """Take in an entry, whatever covers it."""
        self._entries[entry.decision] = entry
        self.version += 1

    def drop_covered(self, gains: Gains) -> None:
        self._entries = {e.decision: e for e in self if not covers(gains, e.gains)}
        self.version += 1

    def remove(self, decision: Decision) -> None:
        del self._entries[decision]
        self.version += 1
