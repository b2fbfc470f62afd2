"""Scoring one decision in every objective."""

import math
import threading
from dataclasses import dataclass, replace

from xor_smoo import clock, sat
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import InputError
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Score, reported

_FINAL = Accuracy()
_KEPT_COUNTERS = 16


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
    deadline = clock.now() + time_limit
    share = replace(accuracy, delta=accuracy.delta / max(len(problem.counts), 1))
    scores = []
    for objective in problem.objectives:
        if isinstance(objective, Linear):
            scores.append(Score(reported(objective.value(decision))))
        else:
            with sat.time_limit(deadline - clock.now()):
                chosen = prepared_counter(objective, counter, deadline - clock.now())
                chosen.seconds = deadline - clock.now()
                scores.append(chosen.count(decision, share))
    return tuple(scores)


@dataclass
class _Prepared:
    """A counter, and the time that it was given. Holding `count` keeps its id from being reused."""

    count: Count
    counter: Scorer
    seconds: float


_prepared: dict[tuple[int, CounterName, int], _Prepared] = {}


def prepared_counter(count: Count, name: CounterName, seconds: float) -> Scorer:
    """Return this thread's counter from an earlier call, unless more time may buy an exact one."""
    key = id(count), name, threading.get_ident()
    kept = _prepared.pop(key, None)
    if kept is None or (kept.counter.provisional and seconds > 2 * kept.seconds):
        kept = _Prepared(count, counter_for(count, name, seconds=seconds), seconds)
    _prepared[key] = kept
    for oldest in list(_prepared)[:-_KEPT_COUNTERS]:
        _prepared.pop(oldest, None)
    kept.counter.seconds = seconds
    return kept.counter
