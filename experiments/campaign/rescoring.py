"""Scores every solver's final front again, with one counter and samples that no search saw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

from baselines.history import Front
from baselines.metrics import nondominated
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import XorSmooError
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score, log2

RESCORING_SEED = 2**31 - 1

_FINEST, _COARSEST = 0.02, 0.25
_VISIBLE_BITS = 10
_SECONDS_A_COUNT = 60.0


@dataclass(frozen=True)
class Rescored:
    """The points that stay non-dominated, in rising order. `tolerance` is None if all are exact."""

    decisions: tuple[Decision, ...]
    front: Front
    tolerance: float | None


def rescore(
    problem: Problem, decisions: Sequence[Decision], claimed: Front, *, time_limit: float
) -> Rescored:
    """Check and score `decisions`, whose values the solver gave as `claimed`.

    Estimates share a fixed effort, so a larger front gets a wider tolerance. The effort goes to
    the counts that show on a linear scale: those claimed within 2^10 of the front's largest.
    Smaller ones matter only through their logarithm, and get a rough estimate. A risk matters
    however small it is. A decision whose fresh score misses a chance constraint is dropped.
    """
    if not all(map(problem.feasible, decisions)):
        raise XorSmooError("the solver returned a decision that breaks a constraint")
    for i, (count, _) in problem.requirements.items():
        accuracy = Accuracy(_tolerance(len(decisions), time_limit), seed=RESCORING_SEED)
        scores = (_common_counter(count).count(decision, accuracy) for decision in decisions)
        met = [problem.meets(i, Score(score.value)) for score in scores]
        decisions, claimed = list(compress(decisions, met)), tuple(compress(claimed, met))
    columns: dict[int, list[Score]] = {
        i: [Score(linear.value(decision)) for decision in decisions]
        for i, linear in problem.linears.items()
    }
    tolerances = []
    for i, count in problem.counts.items():
        logs = [log2(point[i]) for point in claimed]
        floor = max(logs, default=0) - _VISIBLE_BITS if count.sense == "max" else -math.inf
        tolerance = _tolerance(sum(log >= floor for log in logs), time_limit)
        counter = _common_counter(count)
        fine = Accuracy(tolerance, seed=RESCORING_SEED)
        # A smooth rough score is the same that the search saw, and no fresh sample.
        coarse = Accuracy(_COARSEST, seed=RESCORING_SEED, rough=not counter.smooth)
        columns[i] = [
            counter.count(decision, coarse if log < floor else fine)
            for decision, log in zip(decisions, logs, strict=True)
        ]
        if not all(score.exact for score in columns[i]):
            tolerances.append(tolerance)

    points = list(zip(*([s.value for s in columns[i]] for i in sorted(columns)), strict=True))
    kept = nondominated(points, [objective.sense for objective in problem.objectives])
    kept.sort(key=points.__getitem__)
    return Rescored(
        tuple(decisions[k] for k in kept),
        tuple(points[k] for k in kept),
        max(tolerances, default=None),
    )


def rough_scores(problem: Problem, decisions: Sequence[Decision]) -> Front:
    """Return each decision's values, as a baseline would see them."""
    accuracy = Accuracy(rough=True)
    columns = {i: [line.value(x) for x in decisions] for i, line in problem.linears.items()}
    for i, count in problem.counts.items():
        columns[i] = [s.value for s in _common_counter(count).count_many(decisions, accuracy)]
    return tuple(zip(*(columns[i] for i in sorted(columns)), strict=True))


def _tolerance(points: int, time_limit: float) -> float:
    """Spend one finest estimate for every 1.5 s of the run. The cost goes as tolerance^-2."""
    affordable = max(time_limit / 1.5, 1)
    return round(min(_FINEST * math.sqrt(max(points / affordable, 1)), _COARSEST), 3)


@lru_cache(maxsize=4)
def _common_counter(count: Count) -> Scorer:
    return counter_for(count, "auto", seconds=_SECONDS_A_COUNT)
