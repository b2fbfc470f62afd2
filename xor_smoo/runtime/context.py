"""What a worker process keeps between jobs: the counters and what they have scored."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.front import Entry
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.ranges import probability_top
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Score
from xor_smoo.resources import default_workers
from xor_smoo.structure.description import tidied_problem
from xor_smoo.work import Meter

Made = TypeVar("Made")

_CACHE_BYTES = 2 * 10**8
_BYTES_PER_SCORE = 250
_FIRST_PATIENCE, _PATIENCE_GROWTH = 3.0, 1.5
_ROUGH_SECONDS = 3e-4  # nominal; the code around a rough score takes about as long
_FIRST_EFFORT = 0.3  # seconds for each exact counter; a longer try runs beside the search
_ONLY_EFFORT = 5.0  # the same for a run that must repeat, and so has nothing beside it


@dataclass(frozen=True)
class CounterStatus:
    """What a worker tells of its counters after each job. `failure` is their latest, if any."""

    used: frozenset[str] = frozenset()
    provisional: frozenset[int] = frozenset()
    slow: bool = False
    coupled: bool = False
    failure: str = ""
    passed_over: Mapping[str, str] = field(default_factory=dict)


class Context:
    """The problem as one worker sees it. `common` fixes the scenarios of its rough scores."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = tidied_problem(problem), settings
        self.workers, self.evaluations = settings.workers or default_workers(), 0
        self.common = Accuracy(seed=settings.seed, rough=True)
        self._counters: dict[int, Scorer] = {}
        self._used: set[str] = set()
        self._failure = ""
        self._patience = _FIRST_PATIENCE
        self._known: dict[int, dict[Decision, Score]] = {i: {} for i in problem.all_counts}
        self._capacity = _CACHE_BYTES // (_BYTES_PER_SCORE + len(problem.decisions))
        self._shortfalls = {
            i: top / float(least) - 1
            for i, (count, least) in problem.requirements.items()
            if (top := probability_top(count)) and top / 2 < least < top
        }
        self._made: dict[Callable[[Context], Any], Any] = {}

    @property
    def counters(self) -> dict[int, Scorer]:
        """The counter of each count, in objectives and in constraints."""
        if len(self._counters) < len(self._known):
            name = self.settings.tuning.counter
            effort = _FIRST_EFFORT if self.settings.work_limit is None else _ONLY_EFFORT
            self._counters = {
                i: self._counters.get(i) or counter_for(count, name, effort=effort, for_proof=True)
                for i, count in self.problem.all_counts.items()
            }
        return self._counters

    @property
    def counts_slowly(self) -> bool:
        return any(counter.slow for counter in self.counters.values())

    @property
    def status(self) -> CounterStatus:
        ready = self._counters
        return CounterStatus(
            used=frozenset(self._used),
            provisional=frozenset(i for i, counter in ready.items() if counter.provisional),
            slow=any(counter.slow for counter in ready.values()),
            coupled=any(counter.coupled for counter in ready.values()),
            failure=self._failure,
            passed_over={
                f"{name} counter, for {self.problem.all_counts[i].name}": reason
                for i, counter in ready.items()
                for name, reason in counter.passed_over.items()
            },
        )

    def adopt(self, counters: Mapping[int, Scorer]) -> None:
        """Let other counters take over, and forget all that was derived from the old ones."""
        self._counters |= counters
        self._made.clear()
        for index in counters:
            self._known[index].clear()

    def resample(self, tolerance: float) -> None:
        """Compare plans on other scenarios from now on, which resolve about `tolerance`."""
        self.common = replace(self.common, tolerance=tolerance)
        for index, counter in self.counters.items():
            if counter.coupled:
                self._known[index].clear()

    def cached(self, make: Callable[["Context"], Made]) -> Made:
        """Return this worker's one `make(self)`."""
        if make not in self._made:
            self._made[make] = make(self)
        made: Made = self._made[make]
        return made

    def meter(self, seconds: float) -> Meter:
        return Meter(seconds, repeatable=self.settings.work_limit is not None)

    def count(self, index: int, decision: Decision, accuracy: Accuracy) -> Score:
        """Score one count. Only a rough request is served a remembered estimate."""
        return self._count_many(index, [decision], accuracy, math.inf)[0]

    def flips(self, index: int, decision: Decision) -> NDArray[np.float64] | None:
        """Return log2 of a count after each single flip, roughly, if its counter can."""
        with self._asking(index, self._patience) as counter:
            logs = counter.flips(decision, self.common)
        self.evaluations += logs is not None
        return logs

    def score(self, decision: Decision, accuracy: Accuracy) -> Entry:
        return self.score_many([decision], accuracy)[0]

    def score_many(
        self, decisions: Sequence[Decision], accuracy: Accuracy, seconds: float = math.inf
    ) -> list[Entry]:
        """Score decisions in everything. After `seconds`, a sample settles for wider intervals."""
        problem, objectives = self.problem, len(self.problem.objectives)
        columns = {
            i: self._count_many(i, decisions, self._sharpened(i, accuracy), seconds)
            for i in self._known
        }
        for i, linear in problem.linears.items():
            columns[i] = [Score(linear.value(decision)) for decision in decisions]
        rows = zip(decisions, zip(*map(columns.get, sorted(columns)), strict=True), strict=True)
        return [Entry.of(problem, x, row[:objectives], row[objectives:]) for x, row in rows]

    def _sharpened(self, index: int, accuracy: Accuracy) -> Accuracy:
        """Where a probability must be near 1, the tolerance applies to what it may fall short."""
        if accuracy.rough or index not in self._shortfalls:
            return accuracy
        return replace(accuracy, tolerance=accuracy.tolerance * self._shortfalls[index])

    def _count_many(
        self, index: int, decisions: Sequence[Decision], accuracy: Accuracy, seconds: float
    ) -> list[Score]:
        known, counter = self._known[index], self.counters[index]
        if len(known) * len(self._known) > self._capacity:
            known.clear()
        scores = {x: s for x in decisions if (s := known.get(x)) and (s.exact or accuracy.rough)}
        if fresh := [x for x in decisions if x not in scores]:
            if accuracy.rough:
                seconds, accuracy = (
                    self._patience,
                    self.common if counter.coupled else accuracy,
                )
            elif counter.slow:
                seconds = math.inf
            with self._asking(index, seconds):
                scores.update(zip(fresh, counter.count_many(fresh, accuracy), strict=True))
            self.evaluations += len(fresh)
            if accuracy.rough or not counter.coupled:
                known.update(scores)
        return [scores[x] for x in decisions]

    @contextmanager
    def _asking(self, index: int, seconds: float) -> Iterator[Scorer]:
        """Give up on a slow rough count, so that easier ones get a turn; later, wait longer."""
        counter = self.counters[index]
        counter.seconds, counter.rough_seconds = seconds, _ROUGH_SECONDS
        try:
            yield counter
        except (OutOfTimeError, CrashError) as error:
            self._patience *= _PATIENCE_GROWTH
            name = self.problem.all_counts[index].name
            self._failure = f"the counter {counter.name} failed on {name!r} ({error})"
            raise
        self._used |= counter.used
