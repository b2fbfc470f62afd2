"""Chance constraints for the baselines: how far a plan is from them, and which surely meet them."""

import math
import time
from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np

from baselines.archive import Archive
from xor_smoo.counting.protocol import Scorer
from xor_smoo.errors import OutOfTimeError
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Score, log2

Checks = tuple[Score, ...]
"""A plan's score in each of the problem's requirements."""

_FINEST = 0.002  # the tolerance at which a plan close to a limit is given up
_COARSEST = 0.1


def margins(problem: Problem, checks: Checks) -> list[float]:
    """Return by how many powers of two each value clears its limit: below 0 where it misses."""
    found = []
    for (required, least), score in zip(problem.requirements.values(), checks, strict=True):
        met = required.gain(score.value) >= least
        gap = abs(log2(score.value) - log2(required.gain(least)))
        gap = 0.0 if math.isnan(gap) else gap
        found.append(gap if met else -max(gap, 1e-12))
    return found


def shortfall(problem: Problem, checks: Checks) -> float:
    """Return 0 if the values meet every limit, and else more, up to 1, the more they miss by."""
    missed = -sum(min(margin, 0) for margin in margins(problem, checks))
    return 1.0 if math.isinf(missed) else missed / (1 + missed)


def confirmed(
    problem: Problem,
    counters: Mapping[int, Scorer],
    plans: Mapping[Decision, tuple[Sequence[float], Checks]],
    *,
    seconds: float,
    seed: int,
) -> list[Decision]:
    """Return the non-dominated plans among those that surely meet the limits.

    `plans` has each one's merits and rough checks. A search presses against a limit and keeps its
    lucky draws, so estimates are made afresh, and together hold with probability 1 - δ. Each time
    that some fail, only plans with twice the margin are tried in their place.
    """
    deadline, claims = time.monotonic() + seconds, count(1)

    def holds(index: int, decision: Decision, rough: Score, margin: float) -> bool:
        if rough.exact:
            return True
        claim, counter = next(claims), counters[index]
        tolerance = min(max(margin / 3, _FINEST), _COARSEST)
        accuracy = Accuracy(tolerance, Settings.delta / (claim * (claim + 1)), seed + claim)
        counter.seconds = (deadline - time.monotonic()) / 4
        try:
            return counter.seconds > 0 and bool(
                problem.meets(index, counter.count(decision, accuracy))
            )
        except OutOfTimeError:
            return False

    room = {x: margins(problem, checks) for x, (_, checks) in plans.items()}
    verdicts = {x: True for x, (_, checks) in plans.items() if all(s.exact for s in checks)}
    least = 0.0
    while True:
        alive = [x for x in plans if verdicts.get(x, min(room[x]) >= least)]
        archive = Archive(len(problem.objectives))
        archive.add(alive, np.array([plans[x][0] for x in alive]))
        untried = [x for x in archive.decisions if x not in verdicts]
        for x in sorted(untried, key=lambda x: -min(room[x])):
            tests = zip(problem.requirements, plans[x][1], room[x], strict=True)
            verdicts[x] = all(holds(i, x, rough, margin) for i, rough, margin in tests)
        if all(verdicts[x] for x in untried):
            return archive.decisions
        if time.monotonic() > deadline:
            verdicts = dict.fromkeys(plans, False) | verdicts
        least = max(2 * least, 2 * _FINEST)
