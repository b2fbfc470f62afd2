"""Netlists, components, traced gradients and cut sets, against enumeration."""

import math
from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest
from hardening import random_hardening

from experiments.planning.families import generate
from xor_smoo import Accuracy, Constraint, Count, Factor, Linear, Problem, solve
from xor_smoo.counting.netlist import derived, netlist_of
from xor_smoo.counting.select import counter_for
from xor_smoo.jit.rows import WIDTH
from xor_smoo.model.settings import Tuning
from xor_smoo.search.annealing import chain, on_cut_sets
from xor_smoo.search.gradients import tracing
from xor_smoo.search.gradients.circuit import CircuitGradient
from xor_smoo.search.gradients.diagram import DiagramGradient
from xor_smoo.structure import structure_of
from xor_smoo.structure.components import components_of
from xor_smoo.structure.drawing import unpacked
from xor_smoo.structure.rules import arranged


def random_rules(rng, *, cyclic):
    """Rules on two decisions and four events, with empty, long and repeated bodies."""
    ways = {}
    for atom in range(12, 24):
        parts = range(24 if cyclic else atom)
        sizes = rng.choices((0, 1, 2, 3, 5), (1, 20, 30, 15, 5), k=rng.randint(0, 4))
        ways[atom] = [rng.sample(parts, size) for size in sizes]
    terms = [(atom, 1) for atom in (23, 22, rng.randrange(24))]
    return ways, arranged(2, range(12), ways, terms, positive=True), [atom for atom, _ in terms]


def fixed_point(ways, given):
    known = set(given)
    while new := {a for a in ways.keys() - known if any(map(known.issuperset, ways[a]))}:
        known |= new
    return known


@pytest.mark.parametrize("cyclic", [False, True])
def test_a_netlist_reaches_the_least_fixed_point_under_any_rails(cyclic):
    bits = np.random.default_rng(0).integers(2**64, size=(4, WIDTH), dtype=np.uint64)
    rails = [np.array(given, np.uint8) for given in product((0, 1), repeat=4)]
    scenarios, cycles = unpacked(bits)[:, -24:].T.tolist(), 0
    for seed in range(60):
        ways, rules, terms = random_rules(Random(seed), cyclic=cyclic)
        cycles += rules.cyclic
        held = unpacked(derived(netlist_of(rules), rails, bits))[..., -24:]
        for plan, given in enumerate(rails):
            for place, scenario in enumerate(scenarios):
                events = (4 + 2 * k + bit for k, bit in enumerate(scenario))
                known = fixed_point(ways, [*np.flatnonzero(given).tolist(), *events])
                assert held[plan, :, place].tolist() == [atom in known for atom in terms], seed
    assert cycles > 15 if cyclic else not cycles


@pytest.mark.parametrize("family", ["grid", "flow"])
def test_a_link_and_its_second_chance_are_one_component(family):
    structure = structure_of(generate(family, 4, 1).counts[0])
    components = components_of(structure.rules, structure.distribution)
    swayed = components.chances[components.decisions >= 0]
    assert sorted(components.decisions[components.decisions >= 0]) == list(range(24))
    assert ((swayed[:, 0] > 0) & (swayed[:, 0] < swayed[:, 1]) & (swayed[:, 1] < 1)).all()


def gradients(count, shares):
    """Return the value and slopes by tracing, and exactly from a diagram."""
    structure, rng = structure_of(count), np.random.default_rng(0)
    traced = CircuitGradient(structure.rules, structure.distribution, rng).at(shares, 300, rng)
    return traced, DiagramGradient(counter_for(count).diagram).at(shares, 1, rng)


@pytest.mark.parametrize(("family", "size"), [("grid", 4), ("flow", 4), ("lookouts", 25)])
def test_tracing_has_no_bias_on_paths_or_on_covers(family, size):
    count = generate(family, size, 1).counts[0]
    shares = np.random.default_rng(1).uniform(0.1, 0.6, count.formula.decisions)
    (value, slopes), (true_value, true_slopes) = gradients(count, shares)
    assert value == pytest.approx(true_value, abs=0.003)
    assert slopes == pytest.approx(true_slopes, rel=0.04, abs=0.001)


@pytest.mark.parametrize("family", ["grid", "flow"])
def test_tracing_has_no_bias_where_it_gathers_rare_failures(family):
    count = generate(family, 4, 1).counts[0]
    shares = np.random.default_rng(1).uniform(0.85, 0.98, count.formula.decisions)
    (value, slopes), (true_value, true_slopes) = gradients(count, shares)
    assert 1 - true_value < tracing._SELDOM / 1.5
    assert 1 - value == pytest.approx(1 - true_value, rel=0.04)
    assert slopes == pytest.approx(true_slopes, rel=0.06, abs=3e-4)


def test_tracing_estimates_the_value_of_any_circuit():
    checked = 0
    for seed in range(60):
        count = replace(random_hardening(Random(seed), 5, 6, 6), rewards=())
        structure, counter = structure_of(count), counter_for(count)
        if structure.rules and structure.distribution and structure.distribution.scale == 1:
            plan = bytes(Random(seed).choices((0, 1), k=5))
            (value, _), _ = gradients(count, np.array(list(plan), np.float64))
            assert value == pytest.approx(counter.count(plan, Accuracy()).value, abs=0.004), seed
            checked += 1
    assert checked > 10


def test_the_sum_over_cut_sets_follows_the_exact_chance_through_a_whole_chain():
    problem, rng = generate("lookouts", 40, 1), np.random.default_rng(0)
    count, costs = problem.counts[0], np.array(problem.linears[1].coefficients, np.float64)
    model, counter = on_cut_sets.model_of(structure_of(count).cut_sets, 40), counter_for(count)
    records = chain.records_for(costs, 40)
    state = chain.start(
        costs[None], costs.sum(keepdims=True) / 3, np.ones(40, np.uint8), 0.01, 0.04
    )
    on_cut_sets.advance(state, model, np.geomspace(0.5, 0.05, 200), records, rng)
    kept = np.flatnonzero(records.merits > -1)
    assert len(kept) > 20
    for merit, plan in zip(records.merits[kept], records.plans[kept], strict=True):
        exact = math.log(counter.count(plan.tobytes(), Accuracy()).value)
        assert merit == pytest.approx(exact, rel=0.15)


def test_paths_have_too_many_cut_sets():
    assert structure_of(generate("grid", 5, 1).counts[0]).cut_sets is None


@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize(("family", "size"), [("lookouts", 30), ("grid", 4)])
def test_on_samples_alone_the_searches_come_near_the_exact_front(family, size):
    problem = generate(family, size, 2)
    exact = solve(problem, gamma=1.0005, work_limit=200, workers=1)
    tuning = Tuning(counter="sampling", without=("scenarios", "exact-bounds", "hashing"))
    found = solve(problem, work_limit=24, workers=1, tuning=tuning)
    counter = counter_for(problem.counts[0])
    for share in (0.12, 0.18, 0.25):
        budget = {"cost": share * sum(problem.linears[1].coefficients)}
        best, ours = (result.pick(best="works", at_most=budget) for result in (exact, found))
        works = counter.count(problem.decision(ours.selected), Accuracy()).value
        assert 1 - works <= 1.1 * (1 - best.values[0])


@pytest.mark.usefixtures("inline")
def test_annealing_finds_the_optimum_under_two_tight_budgets():
    rng, count = Random(0), generate("lookouts", 14, 3).counts[0]
    rows = [Constraint([rng.randint(10, 30) for _ in range(14)], at_most=75) for _ in range(2)]
    problem = Problem(range(14), [count], rows)
    best = solve(problem, work_limit=20, workers=1)
    tuning = Tuning(without=("scenarios", "exact-bounds", "hashing"))
    found = solve(problem, work_limit=8, workers=1, tuning=tuning)
    assert best.gamma == 1
    assert found.front[0].values == best.front[0].values
    assert any(task.name == "annealing" and task.jobs for task in found.tasks)


@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize("budget", [None, 250])
def test_a_large_cover_is_annealed_though_most_of_the_money_can_buy_nothing(budget):
    stated = generate("lookouts", 70, 1)
    count, costs = stated.counts[0], list(stated.linears[1].coefficients)
    formula = count.formula.renamed(
        lambda x: x if abs(x) <= 70 else x + (1 if x > 0 else -1), 71, count.formula.variables + 1
    )
    factors = [Factor.over([v + 1 for v in f.variables], f.table) for f in count.factors]
    padded, costs = Count("works", formula, factors), [*costs, 9 * sum(costs)]
    if budget is None:
        problem = Problem(range(71), [padded, Linear("cost", costs)])
    else:
        problem = Problem(range(71), [padded], [Constraint(costs, at_most=budget)])
    tuning = Tuning(counter="sampling", without=("scenarios", "exact-bounds", "hashing"))
    found = solve(problem, work_limit=20, workers=1, tuning=tuning)
    ours = found.pick(best="works", at_most={} if budget else {"cost": 250})
    best = solve(stated, work_limit=30, workers=1).pick(best="works", at_most={"cost": 250})
    works = counter_for(count).count(problem.decision(ours.selected)[:70], Accuracy()).value
    assert 1 - works <= 1.1 * (1 - best.values[0])
