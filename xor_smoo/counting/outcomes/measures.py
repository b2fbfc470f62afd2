"""A risk's value from weighted outcomes, and its confidence interval from a sample of them."""

import math

import numpy as np

from xor_smoo.counting.outcomes.protocol import Floats
from xor_smoo.counting.sampling.intervals import margin
from xor_smoo.model.risk import Risk


def measured(risk: Risk, outcomes: Floats, weights: Floats) -> float:
    """Return the risk of outcomes with these weights. Missing weight has the outcome 0."""
    if risk.kind == "mean":
        return float(outcomes @ weights)
    if risk.kind == "exceed":
        return float(weights[outcomes > risk.threshold].sum())
    return float(outcomes @ tail_weights(outcomes, weights, 1 - risk.level))


def tail_weights(outcomes: Floats, weights: Floats, tail: float) -> Floats:
    """Return the weights under which the mean is that of the worst `tail` of the outcomes."""
    order = np.argsort(-outcomes)
    before = np.cumsum(weights[order]) - weights[order]
    inside = np.empty(len(order))
    inside[order] = np.clip(tail - before, 0, weights[order])
    return inside / tail


def sample_cvar(outcomes: Floats, tail: float) -> float:
    """Return the mean of the worst share `tail` of equally likely outcomes."""
    size = tail * len(outcomes)
    value_at_risk = _kth_largest(outcomes, math.ceil(size))
    return value_at_risk + float(np.maximum(outcomes - value_at_risk, 0).sum()) / size


def cvar_interval(outcomes: Floats, tail: float, top: float, delta: float) -> tuple[float, float]:
    """Bound the CVaR from a sample of fixed size, whose outcomes lie between 0 and `top`.

    CVaR is the least value of h(t) = t + E max(X − t, 0) / tail, which it takes at the value at
    risk. Two order statistics enclose that, by Bernstein's inequality for the number of draws
    beyond it. The sample's h is convex, so there it lies between its own least value and its
    larger one at those two. It is then off by at most the margin of one fixed mean.
    """
    size, evidence = len(outcomes), math.log(4 / delta)
    spread = evidence / 3 + math.sqrt(evidence**2 / 9 + 2 * evidence * size * tail * (1 - tail))
    most, fewest = math.ceil(size * tail + spread), math.floor(size * tail - spread)
    low = _kth_largest(outcomes, most) if most <= size else 0.0
    high = _kth_largest(outcomes, fewest) if fewest >= 1 else top
    excess = np.maximum(outcomes - low, 0) / top
    error = top * margin(0, float(excess @ excess) / size, size, delta / 2) / tail
    ends = (t + float(np.maximum(outcomes - t, 0).mean()) / tail for t in (low, high))
    return max(sample_cvar(outcomes, tail) - error, low), max(ends) + error


def _kth_largest(outcomes: Floats, k: int) -> float:
    """Most outcomes can be the least one, and a partition among so many ties is slow."""
    larger = outcomes[outcomes > (least := outcomes.min())]
    return float(np.partition(larger, -k)[-k] if k <= len(larger) else least)
