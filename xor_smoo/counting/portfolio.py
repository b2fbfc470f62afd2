"""Sampling, with an external counter for the plans that a sample cannot resolve."""

import math
import time
from collections.abc import Callable, Sequence

from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.sampling.engine import Vector
from xor_smoo.counting.sampling.sampler import Sampler
from xor_smoo.errors import CrashError, OutOfTimeError, TooLargeError
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score

_WASTED_SHARE = 0.05  # of the time, which a rival's failures may take
_UNRESOLVED = 0.5  # the relative width at which an interval is worth a rival's time


class Portfolio(Scorer):
    """Always answers. The rival gets the time that its measured successes and failures earn."""

    name, exact, coupled = Sampler.name, False, True
    flip_cost = Sampler.flip_cost

    def __init__(self, sampler: Sampler, make_rival: Callable[[], Scorer | None]) -> None:
        self._sampler, self._make_rival = sampler, make_rival
        self._rival: Scorer | None = None
        self._rival_seconds = math.inf  # of its last answer
        self._sampler_seconds = 0.0  # for each plan, when it last gave final scores
        self._rival_due = 0.0
        self._used: set[str] = set()

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return self.count_many([decision], accuracy)[0]

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        self._sampler.rough_seconds = self.rough_seconds
        if accuracy.rough:
            self._used.add(self._sampler.name)
            return self._sampler.count_many(decisions, accuracy)
        started = time.monotonic()
        deadline = started + self.seconds
        accuracy = Accuracy(accuracy.tolerance, accuracy.delta / 2, accuracy.seed)  # for each one
        scores: dict[Decision, Score] = {}
        for decision in decisions:
            quicker = self._rival_seconds < self._sampler_seconds
            if quicker and (score := self._ask(decision, accuracy, (started + deadline) / 2)):
                scores[decision] = score
        if left := [decision for decision in decisions if decision not in scores]:
            self._used.add(self._sampler.name)
            self._sampler.seconds, started = self.seconds / 2, time.monotonic()
            scores.update(zip(left, self._sampler.count_many(left, accuracy), strict=True))
            self._sampler_seconds = (time.monotonic() - started) / len(left)
        for decision in left:
            if (width := scores[decision].width) > max(_UNRESOLVED, 2 * accuracy.tolerance):
                score = self._ask(decision, accuracy, deadline)
                scores[decision] = score if score and score.width < width else scores[decision]
        return [scores[decision] for decision in decisions]

    def flips(self, decision: Decision, accuracy: Accuracy) -> Vector | None:
        self._sampler.rough_seconds = self.rough_seconds
        return self._sampler.flips(decision, accuracy)

    @property
    def used(self) -> set[str]:
        return self._used

    def _ask(self, decision: Decision, accuracy: Accuracy, deadline: float) -> Score | None:
        started = time.monotonic()
        if not self._rival_due <= started < deadline:
            return None
        try:
            if (rival := self._rival or self._make_rival()) is None:
                return None
            self._rival, rival.seconds = rival, deadline - started
            score = rival.count(decision, accuracy)
        except (OutOfTimeError, CrashError, TooLargeError):
            self._rival_seconds = math.inf
            self._rival_due = started + (time.monotonic() - started) / _WASTED_SHARE
            return None
        self._rival_seconds = time.monotonic() - started
        self._used |= rival.used
        return score
