"""The mini-bucket prover against enumeration, with buckets and beams so small that both bind."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
import truth

from xor_smoo import Count, Factor, Formula, Problem, Score, read_problem
from xor_smoo.counting.graphical import simplify
from xor_smoo.frontier.front import oriented
from xor_smoo.frontier.geometry import inside
from xor_smoo.methods.select import search as solve
from xor_smoo.model.factor import Digit
from xor_smoo.model.objectives import ChanceConstraint, Constraint
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.model.values import log2
from xor_smoo.provers import select
from xor_smoo.provers.buckets import guides, prover, search, shifting
from xor_smoo.provers.buckets.minibuckets import mini_buckets
from xor_smoo.provers.buckets.models import Models
from xor_smoo.provers.buckets.most_probable import MostProbable
from xor_smoo.runtime.context import Context
from xor_smoo.structure.tables import Table


def graphical(rng, n, name="value", sense="max"):
    """A Markov network with zeros, a three-state decision, and perhaps an existential variable."""
    digits = [Digit((1, 2), 3), *(Digit((v,)) for v in range(3, n + 3)), Digit((n + 3, n + 4), 3)]
    factors = []
    for _ in range(8):
        scope = rng.sample(digits, rng.randint(2, 3))
        size = math.prod(digit.size for digit in scope)
        table = [0 if rng.random() < 0.06 else rng.randint(1, 20) for _ in range(size)]
        factors.append(Factor(scope, table))
    top = n + 4 + (rng.random() < 0.2)
    clauses = [(-top, rng.randint(1, n), n + 1)][: rng.randint(0, 1)]
    count = Count(name, Formula(n, top, range(n + 1, n + 5), clauses), factors, sense=sense)
    enumerated = SimpleNamespace(count=lambda x, accuracy: Score(float(truth.value(count, x))))
    return replace(count, counter=enumerated)


def random_problem(rng, n=4):
    counts = [graphical(rng, n, f"f{i}", rng.choice(("max", "max", "min"))) for i in range(2)]
    objectives = [*counts[: rng.choice((1, 1, 2))], truth.random_linear(rng, n)]
    constraints = [
        Constraint(
            [rng.choice((-1, 1, 2, 3, 10**30)) for _ in range(n)], at_most=rng.randint(0, 5)
        ),
        ChanceConstraint(graphical(rng, n), **{rng.choice(("at_least", "at_most")): 10**9}),
    ]
    return Problem(
        [f"x{i}" for i in range(n)],
        objectives[: rng.choice((-1, 3))],
        [constraint for constraint in constraints if rng.random() < 0.3],
    )


@pytest.mark.parametrize("operation", ["max", "sum", "negated sum"])
def test_mini_buckets_bound_what_they_eliminate(operation):
    split = 0
    for seed in range(40):
        rng, sizes = np.random.default_rng(seed), [2, 3, 2, 4, 2]
        scopes = [tuple(map(int, rng.choice(5, 2, replace=False))) for _ in range(7)]
        tables = [Table(s, rng.normal(size=[sizes[v] for v in s]) * 3) for s in scopes]
        gains = np.array(
            [
                sum(logs[tuple(states[v] for v in scope)] for scope, logs in tables)
                for states in product(*map(range, sizes))
            ]
        )
        expected = {
            "max": gains.max(),
            "sum": np.log(np.exp(gains).sum()),
            "negated sum": -np.log(np.exp(-gains).sum()),
        }[operation]
        loose, exact = (mini_buckets(tables, sizes, range(5), e, operation) for e in (4, 96))
        assert exact.exact
        assert abs(exact.root - expected) <= exact.round_off < 1e-9
        assert loose.root + loose.round_off >= expected
        split += loose.root > expected + 0.01
    assert split > 10


def test_shifted_tables_bound_the_slack_and_see_the_budget(monkeypatch):
    def total(tables, x):
        return sum(logs[tuple(x[v] for v in scope)] for scope, logs in tables)

    priced = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(shifting, "_COLUMNS", (1, 1000)[seed % 2])
        scopes = [tuple(map(int, rng.choice(6, 3, replace=False))) for _ in range(8)]
        tables = [Table(s, rng.normal(size=(2, 2, 2)) + np.indices((2, 2, 2))[0]) for s in scopes]
        goals = [shifting.Goal(tables[:4], -1), shifting.Goal(tables[4:], -2, ranks=seed % 3 > 0)]
        row = shifting.Inequality(tuple(map(int, rng.integers(1, 5, 6))), 4)
        if (joint := shifting.shifted(goals, [row], 6)) is None:
            continue
        for x in truth.decisions(6):
            slacks = [total(goal.tables, x) - goal.floor for goal in goals]
            if np.dot(row.coefficients, list(x)) <= row.limit and min(slacks) > 0:
                assert total(joint.tables, x) >= min(slacks[: 1 + goals[1].ranks]), seed
        free = shifting.shifted(goals, [], 6)
        peaks = [sum(logs.max() for _, logs in found.tables) for found in (joint, free)]
        priced += peaks[0] < peaks[1] - 0.1
    assert priced > 8


def test_every_box_refuted_on_the_way_is_empty(monkeypatch):
    monkeypatch.setattr(guides, "_FIRST_ENTRIES", 2)
    monkeypatch.setattr(search, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(search, "_FIRST_BLOCKS", 1)
    monkeypatch.setattr(search, "_MOST_BLOCKS", 1)
    closed = raised = 0
    for seed in range(30):
        rng = Random(seed)
        monkeypatch.setattr(simplify, "_LARGEST_ABSORBED", rng.choice((0, 2**15)))
        monkeypatch.setattr(shifting, "_COLUMNS", rng.choice((1, 1000)))
        problem = random_problem(rng)
        gains = [oriented(problem, values) for values in truth.all_values(problem).values()]
        context = Context(problem, Settings())
        if not gains or not (searches := prover._Searches(context)).apply:
            continue
        best = max(gains)
        for point in (rng.choice(gains), best, [None] * len(best)):
            box = tuple(g and g + abs(g) * Fraction(rng.choice((1, -1)), 10**6) for g in point)
            running = searches.of(box)
            list(islice(running.steps, 2000))
            assert all(map(problem.feasible, running.found))
            for refuted in running.refuted:
                assert not any(inside(g, refuted) for g in gains), seed
            closed += box in running.refuted
            raised += len(running.refuted) > 1
    assert closed > 15
    assert raised > 15


def test_alone_it_proves_the_optimum_and_no_claim_is_false_when_cut_short(inline, monkeypatch):
    monkeypatch.setattr(select, "PROVERS", (prover.MiniBuckets,))
    monkeypatch.setattr(guides, "_FIRST_ENTRIES", 2)
    monkeypatch.setattr(search, "_FIRST_WIDTH", 1)
    for seed in range(4):
        rng = Random(seed)
        budget = [Constraint([1, 2, 3, 2, 1], at_most=4)][: seed % 2]
        problem = Problem(list("abcde"), [graphical(rng, 5)], budget)
        values = truth.all_values(problem)
        settings = Settings(
            work_limit=60, workers=1, tuning=Tuning(without=("local-search", "enumeration"))
        )
        whole = solve(problem, settings)
        assert whole.gamma == 1
        for outcome in (whole, solve(problem, replace(settings, work_limit=1))):
            assert not truth.faults(problem, outcome, values), seed


def test_blocks_find_the_most_probable_assignment_of_a_frustrated_torus():
    """Its couplings are built around a known assignment, and its fields break the symmetry."""
    rng, side = Random(0), 10
    planted = [rng.randint(0, 1) for _ in range(side**2)]
    factors = [Factor.over((1,), (2, 1) if not planted[0] else (1, 2))]
    for row, column in product(range(side), repeat=2):
        if (row + column) % 2 == 0:  # each such square has one weak coupling that is broken
            corners = [(0, 0), (0, 1), (1, 1), (1, 0)]
            ring = [(row + i) % side * side + (column + j) % side for i, j in corners]
            broken = rng.randrange(4)
            for k, (a, b) in enumerate(zip(ring, ring[1:] + ring[:1], strict=True)):
                alike, weight = (planted[a] == planted[b]) != (k == broken), 3 if k == broken else 4
                table = (weight, 1, 1, weight) if alike else (1, weight, weight, 1)
                factors.append(Factor.over((a + 1, b + 1), table))
    models = Models({0: Count("torus", Formula(side**2, side**2, ()), factors)}, side**2)
    plans = MostProbable(models.models[0], models.sizes, side**2).plans((), 10)
    with pytest.raises(StopIteration) as end:
        while True:
            next(plans)
    assert end.value.value == [bytes(planted)]


@pytest.mark.parametrize(("name", "best"), [("Segmentation_14", -39.279), ("Promedas_62", -4.653)])
def test_published_marginal_map_values_are_proved(shared, name, best):
    problem = read_problem(shared / "cases/mmap" / name / "problem.toml")
    context = Context(problem, Settings(tuning=Tuning(counter="elimination")))
    running = prover._Searches(context).of((None,))
    while not running.refuted:
        next(running.steps, None)
    assert log2(running.refuted[0][0]) * math.log10(2) == pytest.approx(best, abs=1e-3)
