"""The values that an objective can take at all."""

import math
from collections import Counter, defaultdict
from fractions import Fraction

from xor_smoo.model.factor import Factor
from xor_smoo.model.objectives import Count, Objective
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score, Value, narrow, settled

_BEYOND_ANY_VALUE = 2**2**13  # so far that no factor can bridge the gap to it

LEAST_SHORTFALL = 1e-3
"""How near to 1 a probability counts in its odds, as a sample resolves no less."""


def value_range(objective: Objective) -> tuple[Value, Value]:
    """Return bounds on an objective that need no search. A probability's are 0 and 1."""
    if not isinstance(objective, Count):
        coefficients = objective.coefficients
        return sum(c for c in coefficients if c < 0), sum(c for c in coefficients if c > 0)
    if objective.opaque:
        return 0, _BEYOND_ANY_VALUE
    if not objective.weighted:
        return 0, 2 ** len(objective.formula.counted)
    weight, reward = totals(objective)
    kind = Risk.parse(objective.risk).kind
    return 0, settled(narrow({"mean": weight * reward, "exceed": weight, "cvar": reward}[kind]))


def probability_top(objective: Objective) -> float | None:
    """Return the most that a maximised probability or expectation can be, or None for others."""
    if isinstance(objective, Count) and objective.weighted and objective.sense == "max":
        top = value_range(objective)[1]
        return float(top) if 1e-100 < top < 1e100 else None
    return None


def as_odds(gain: Value, top: float | None) -> Value:
    """Return a probability as odds, and any other gain as it is.

    Near 1, a plan that fails half as often is hardly a factor ahead, but it is a large step.
    """
    return gain if top is None else gain / max(1 - gain / top, LEAST_SHORTFALL)


def totals(count: Count) -> tuple[Fraction, Fraction]:
    """Return bounds on the weight of all scenarios, and on the outcome of one."""
    if (origin := count.origin) is not None:
        return Fraction(origin.total_weight), Fraction(origin.total_reward)
    rewards = sum(Fraction(reward) for _, reward in count.rewards) if count.rewards else 1
    return _total_weight(count), Fraction(rewards)


def clipped(score: Score, most: Value) -> Score:
    """Cut an estimate, and its interval, down to the values from 0 to `most`."""
    if score.exact:
        return score
    value, low, high = (min(max(v, 0), most) for v in (score.value, score.low, score.high))
    return Score(value, (low, high))


def _total_weight(count: Count) -> Fraction:
    """Bound the weight of all outcomes, taking one factor out at a time.

    A factor is summed over the variables that no remaining one has, and maximised over the rest.
    Leaves go first, so a Bayesian network comes to 1.
    """
    decisions, factors = count.formula.decisions, dict(enumerate(count.factors))
    users: defaultdict[int, set[int]] = defaultdict(set)
    for number, factor in factors.items():
        for v in factor.variables:
            if v > decisions:
                users[v].add(number)
    shares = [Fraction(2) ** (len(count.formula.counted) - len(users))]
    leaves = [min(numbers) for numbers in users.values() if len(numbers) == 1]
    while factors:
        number = leaves.pop() if leaves else next(reversed(factors))
        if number in factors:
            factor, own = factors.pop(number), set()
            for v in users.keys() & factor.variables:
                users[v].remove(number)
                if not users[v]:
                    own.add(v)
                elif len(users[v]) == 1:
                    leaves += users[v]
            shares.append(_heaviest_row(factor, own))
    return _product(shares)


def _heaviest_row(factor: Factor, summed: set[int]) -> Fraction:
    rows: defaultdict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for cube, weight in factor.entries():
        rows[tuple(literal for literal in cube if abs(literal) not in summed)] += Fraction(weight)
    return max(rows.values())


def _product(shares: list[Fraction]) -> Fraction:
    """Multiply, rounding up to 128 bits so that the digits do not pile up."""
    total = Fraction(1)
    for share, times in Counter(shares).items():
        total *= share**times
        unit = Fraction(2) ** (total.numerator.bit_length() - total.denominator.bit_length() - 128)
        total = math.ceil(total / unit) * unit
    return total
