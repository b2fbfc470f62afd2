"""Scoring one decision in every objective."""

import math
import time
from dataclasses import replace

from xor_smoo.counting.select import counter_for
from xor_smoo.errors import InputError
from xor_smoo.model.objectives import Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Score, reported

_FINAL = Accuracy()


def evaluate(
    problem: Problem,
    decision: Decision,
    *,
    counter: CounterName = "auto",
    accuracy: Accuracy = _FINAL,
    time_limit: float = math.inf,
) -> tuple[Score, ...]:
    """Score a decision, feasible or not. The intervals hold together with the confidence asked."""
    if len(decision) != len(problem.decisions) or not set(decision) <= {0, 1}:
        raise InputError(f"a decision is {len(problem.decisions)} zeros and ones")
    deadline = time.monotonic() + time_limit
    share = replace(accuracy, delta=accuracy.delta / max(len(problem.counts), 1))
    scores = []
    for objective in problem.objectives:
        if isinstance(objective, Linear):
            scores.append(Score(reported(objective.value(decision))))
        else:
            chosen = counter_for(objective, counter, seconds=deadline - time.monotonic())
            scores.append(chosen.count(decision, share))
    return tuple(scores)
