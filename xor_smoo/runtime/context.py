"""What a worker process keeps between jobs: the counters and what they have scored."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import OutOfTimeError
from xor_smoo.frontier.front import Entry
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Score

Made = TypeVar("Made")

_CACHE_BYTES = 2 * 10**8
_BYTES_PER_SCORE = 250
_FIRST_PATIENCE, _PATIENCE_GROWTH = 3.0, 1.5
_SECONDS_PER_STEP = 1e-4  # what a step counts as where the clock must not matter


class Meter:
    """A job's allowance: seconds on the clock, or as many nominal steps if it must repeat."""

    def __init__(self, seconds: float, *, repeatable: bool) -> None:
        self._steps = seconds / _SECONDS_PER_STEP if repeatable else math.inf
        self._deadline = math.inf if repeatable else time.monotonic() + seconds

    def step(self) -> bool:
        """Count a step, and tell whether to go on."""
        self._steps -= 1
        return self._steps > 0 and time.monotonic() < self._deadline


class Context:
    """The problem as one worker sees it."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.evaluations = 0
        self._rough_seconds = _FIRST_PATIENCE
        self._known: dict[int, dict[Decision, Score]] = {i: {} for i in problem.all_counts}
        self._capacity = _CACHE_BYTES // (_BYTES_PER_SCORE + len(problem.decisions))
        self._made: dict[Callable[[Context], Any], Any] = {}

    @cached_property
    def counters(self) -> dict[int, Scorer]:
        """The counter of each count, in objectives and in constraints."""
        name = self.settings.tuning.counter
        return {i: counter_for(count, name) for i, count in self.problem.all_counts.items()}

    @property
    def counts_slowly(self) -> bool:
        return any(counter.slow for counter in self.counters.values())

    def cached(self, make: Callable[["Context"], Made]) -> Made:
        """Return this worker's one `make(self)`."""
        if make not in self._made:
            self._made[make] = make(self)
        made: Made = self._made[make]
        return made

    def meter(self, seconds: float) -> Meter:
        return Meter(seconds, repeatable=self.settings.work_limit is not None)

    def count(self, index: int, decision: Decision, accuracy: Accuracy) -> Score:
        """Score one counting objective. Only a rough request is served a remembered estimate."""
        known = self._known[index]
        score = known.get(decision)
        if score is None or not (score.exact or accuracy.rough):
            if len(known) * len(self._known) > self._capacity:
                known.clear()
            score = known[decision] = self._count_afresh(index, decision, accuracy)
            self.evaluations += 1
        return score

    def _count_afresh(self, index: int, decision: Decision, accuracy: Accuracy) -> Score:
        """Give up on a slow rough count, so that easier ones get a turn; later, wait longer."""
        counter = self.counters[index]
        counter.seconds = self._rough_seconds if accuracy.rough else math.inf
        try:
            return counter.count(decision, accuracy)
        except OutOfTimeError:
            self._rough_seconds *= _PATIENCE_GROWTH
            raise

    def score(self, decision: Decision, accuracy: Accuracy) -> Entry:
        scores = tuple(
            self.count(i, decision, accuracy)
            if isinstance(objective, Count)
            else Score(objective.value(decision))
            for i, objective in enumerate(self.problem.objectives)
        )
        checks = tuple(self.count(i, decision, accuracy) for i in self.problem.requirements)
        return Entry.of(self.problem, decision, scores, checks)
