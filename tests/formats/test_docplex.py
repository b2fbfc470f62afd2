"""A docplex model means to us what it means to CPLEX."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from docplex.mp.model import Model

import xor_smoo
from xor_smoo import ChanceConstraint, InputError, Problem, count_from_docplex
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.roundoff import intended

COEFFICIENTS = (1, 2, -1, -3, 1 / 3, -2 / 3, 1 / 7, 0.1, 0.1 * 3, 0.1 + 0.7, 1 - 0.9, math.sqrt(2))


@pytest.fixture
def value(counted_by_sat):
    return lambda count, *x: counted_by_sat(replace(count, formula=to_cnf(count.formula)), x)


def by_cplex(model, listed):
    """Return the assignments of `listed` that CPLEX can extend to a solution."""
    model.parameters.threads = 1
    found = []
    for values in product(*(range(int(v.lb), int(v.ub) + 1) for v in listed)):
        fixed = model.add_constraints(v == value for v, value in zip(listed, values, strict=True))
        if model.solve():
            found.append(values)
        model.remove_constraints(fixed)
    return found


def random_model(rng):
    model = Model()
    x, a, b, spare = binaries = model.binary_var_list(4)
    load, stock = model.integer_var(-1, 1), model.integer_var(1, rng.randint(1, 5))
    variables = [*binaries, load, stock]

    def term(whole, depth):
        kind = rng.randrange(6) if depth else 0
        if kind < 2:
            shares = COEFFICIENTS[:4] if whole else COEFFICIENTS
            return model.sum(rng.choice(shares) * v for v in rng.sample(variables, 2))
        if kind == 2:
            return model.abs(term(whole, depth - 1) - 1)
        if kind == 3:
            return truth(depth - 1) + 0
        parts = [term(whole, depth - 1), rng.choice((*variables, 1))]
        return model.min(parts) if kind == 4 else model.max(parts)

    def comparison(whole, depth):
        limit = rng.choice((0, 1, 2) if whole else (0, 1, 0.3, 2 / 3, 0.8, 1.1, 4 / 3))
        return model.linear_constraint(
            term(whole, depth), limit, rng.choice(("le", "ge") * 2 + ("eq",))
        )

    def truth(depth):
        parts = [rng.choice(binaries), comparison(True, 0)]
        if depth:
            parts.append(truth(depth - 1))
        if (kind := rng.randrange(3)) == 0:
            return model.logical_not(rng.choice(parts))
        return model.logical_and(*parts) if kind == 1 else model.logical_or(*parts)

    statements = [
        lambda: model.add(comparison(False, 2)),
        lambda: model.add_range(-0.3, term(False, 1), 4 / 3),
        lambda: model.add_indicator(rng.choice(binaries), comparison(False, 1), rng.randrange(2)),
        lambda: model.add_equivalence(rng.choice(binaries), comparison(True, 0), rng.randrange(2)),
        lambda: model.add_if_then(comparison(True, 0), comparison(False, 1), rng.random() < 0.3),
        lambda: model.add(truth(1) == rng.choice((1, x, spare))),
        lambda: model.add(term(True, 0) != stock - 2),
        lambda: model.add_sos(rng.sample([a, b, spare, load], 3), rng.randint(1, 2)),
    ]
    for state in rng.choices(statements, k=2):
        state()
    return model, x, [a, b, load]


@pytest.mark.parametrize("seed", range(24))
def test_random_models_have_the_solutions_that_cplex_finds(value, seed):
    model, x, counted = random_model(random.Random(seed))
    # These odds make a probability name its set of outcomes.
    odds = [(1, 2), (1, 2**2), (1, 2**4, 2**8)]
    chances = [[Fraction(w, sum(weights)) for w in weights] for weights in odds]
    count = count_from_docplex(
        "f",
        model,
        decisions=[x],
        counted=counted,
        probabilities=dict(zip(counted, chances, strict=True)),
    )
    expected = [0, 0]
    for bit, a, b, load in by_cplex(model, [x, *counted]):
        expected[bit] += chances[0][a] * chances[1][b] * chances[2][load + 1]
    assert [value(count, 0), value(count, 1)] == expected


@pytest.mark.parametrize(
    ("state", "solutions"),
    [
        (lambda m, a, b, c: (a + b + c) / 3 >= 1, 1),
        (lambda m, a, b, c: m.logical_not(a + b + c >= 1) == 1, 1),
        (lambda m, a, b, c: 0.1 * 3 * a <= 0.3, 8),
        (lambda m, a, b, c: 0.1 * a + 0.2 * b == 0.1 + 0.2, 2),
        (lambda m, a, b, c: 0.33333333 * (a + b + c) >= 1, 1),
        (lambda m, a, b, c: 0.3333 * (a + b + c) >= 1, 0),
        (lambda m, a, b, c: a + b + c <= 1.99999999, 7),
        (lambda m, a, b, c: math.pi * a + math.e * b == math.pi + math.e, 2),
        (lambda m, a, b, c: 1e-4 * a + 1e-4 * b >= 2e-4, 2),
        (lambda m, a, b, c: 0.01 * a + 0.0137 * b >= 0.0237 + 5e-7, 2),
        (lambda m, a, b, c: 0.01 * a + 0.0137 * b >= 0.0237 + 2e-6, 0),
        (lambda m, a, b, c: 1e9 / 3 * (a + b + c) >= 1e9, 1),
        (lambda m, a, b, c: m.integer_var() + a + 3 == 2 * b + 2 * c, 2),
        (lambda m, a, b, c: m.continuous_var(0.5, 1) == a / 2 + b / 4 + c, 3),
    ],
)
def test_round_off_and_implied_variables(value, state, solutions):
    model = Model()
    counted = model.binary_var_list(3)
    model.add(state(model, *counted))
    assert value(count_from_docplex("f", model, decisions=[], counted=counted)) == solutions
    assert len(by_cplex(model, counted)) == solutions


def test_only_round_off_is_undone():
    simple = [Fraction(1, 3), Fraction(3, 10), Fraction(-22, 7), 3, Fraction(3, 10**12)]
    assert [intended(v) for v in (1 / 3, 0.1 * 3, -22 / 7, 0.3 / 0.1, 0.1 * 3e-11)] == simple
    assert [float(intended(v)) for v in (math.pi, 0.3333333, 5e-324)] == [
        math.pi,
        0.3333333,
        5e-324,
    ]


def test_a_flow_keeps_its_rows():
    model = Model()
    x, *arcs = model.binary_var_list(5)
    model.add(arcs[0] + arcs[1] == arcs[2] + arcs[3])
    formula = count_from_docplex("f", model, decisions=[x], counted=arcs).formula
    assert formula.rows == (xor_smoo.Row(((2, 1), (3, 1), (4, -1), (5, -1)), 0, 0),)
    assert formula.variables == 5


def test_sense_rewards_and_a_chance_constraint(value):
    model = Model()
    dike, wet = model.binary_var_list(2)
    level = model.integer_var(1, 3)
    model.add_equivalence(wet, level >= 2 + dike)
    roles = {
        "decisions": [dike],
        "counted": [level],
        "probabilities": {level: {1: 0.7, 2: 0.2, 3: 0.1}},
    }
    rewards = [(wet, 100), (1 - dike, 1), (level == 2, 10), (model.logical_not(wet), 1000)]
    loss = count_from_docplex("loss", model, **roles, sense="min", rewards=rewards)
    assert (loss.sense, value(loss, 0), value(loss, 1)) == ("min", 733, 912)
    dry = count_from_docplex("dry", model, **roles, rewards={1 - wet: 1})
    problem = Problem(["dike"], [loss], [ChanceConstraint(dry, at_least=0.9)])
    assert xor_smoo.evaluate(problem, ["dike"])["loss"].value == pytest.approx(912)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        (lambda m, x, n: {"decisions": [n], "counted": []}, "the decision n .* is not binary"),
        (lambda m, x, n: {"counted": [m.integer_var(name="k")]}, "k .* give it lb and ub"),
        (lambda m, x, n: {"probabilities": {n: 0.5}}, "for each value from 0 to 2"),
        (lambda m, x, n: {"probabilities": {n: [0.5, 0.2, 0.2]}}, "sum to 0.9"),
        (lambda m, x, n: {"probabilities": {n: {3: 1}}}, "for 3, outside its bounds"),
        (lambda m, x, n: {"rewards": {n: 1}}, "n has a reward, but is not a binary"),
        (lambda m, x, n: {"rewards": {x: -1}}, "not negative"),
        (lambda m, x, n: {"rewards": {}}, "are empty"),
        (lambda m, x, n: m.add(x * n >= 1) is None or {}, "not a linear"),
        (lambda m, x, n: m.add(m.continuous_var(name="z") >= n) is None or {}, "no equation"),
    ],
)
def test_refusals(roles, message):
    model = Model()
    x, n = model.binary_var("x"), model.integer_var(0, 2, "n")
    options = {"decisions": [x], "counted": [n]} | roles(model, x, n)
    with pytest.raises(InputError, match=message):
        count_from_docplex("f", model, **options)
