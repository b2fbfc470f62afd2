"""An attached counter that is not its formula's gives no false γ."""

from itertools import product

import pytest

from xor_smoo import Count, Formula, Linear, Problem, Score, solve

N = 6
COST = Linear("cost", range(1, N + 1))
GATES = Formula(N, 2 * N, tuple(range(N + 1, 2 * N + 1)), [(v, -v - N) for v in range(1, N + 1)])
ALL_BUT_ONE = Formula(N, 2 * N, GATES.counted, GATES.clauses[1:])


class Function:
    def __init__(self, function):
        self.function = function

    def count(self, decision, accuracy):
        return Score(self.function(decision))


def exact_front(function, sign):
    points = {(function(bytes(x)), COST.value(x)) for x in product((0, 1), repeat=N)}
    beats = lambda a, b: a != b and sign * a[0] >= sign * b[0] and a[1] <= b[1]  # noqa: E731
    return {point for point in points if not any(beats(other, point) for other in points)}


@pytest.mark.parametrize(
    ("formula", "function", "sense", "evidence"),
    [
        (Formula(N, N, ()), lambda x: 100 / (1 + COST.value(x)), "min", "at most 1"),
        (ALL_BUT_ONE, lambda x: 2 ** sum(x), "max", "where the formula gives"),
        (GATES, lambda x: 2 ** (N - sum(x)), "min", "where the formula gives"),
        (GATES, lambda x: 60 if x == b"\0\1\0\0\0\0" else 2 ** sum(x), "max", "gives 60"),
    ],
)
def test_a_mismatch_is_said_and_the_front_is_the_counters(formula, function, sense, evidence):
    count = Count("value", formula, counter=Function(function), sense=sense)
    result = solve(Problem("abcdef", [count, COST]), workers=1)
    assert {point.values for point in result.front} == exact_front(function, count.gain(1))
    assert result.gamma == 1
    assert evidence in result.notes[0]


def test_a_counter_that_agrees_is_left_alone():
    count = Count("value", GATES, counter=Function(lambda x: 2 ** sum(x)))
    result = solve(Problem("abcdef", [count, COST]), workers=1)
    assert (result.gamma, result.notes) == (1, ())


def test_too_many_plans_to_try_get_no_gamma():
    simulator = Function(lambda x: 100 / (1 + sum(i * on for i, on in enumerate(x, 1))))
    loss = Count("loss", Formula(14, 14, ()), counter=simulator, sense="min")
    problem = Problem(list(map(str, range(14))), [loss, Linear("cost", range(1, 15))])
    result = solve(problem, work_limit=12, workers=1)
    assert (len(result.front), result.gamma) == (106, None)
