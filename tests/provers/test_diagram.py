import math
from dataclasses import replace
from random import Random

import networkx as nx
import pytest
import truth
from hardening import random_hardening
from hazards import Study

from experiments.planning.families import generate
from xor_smoo import network_problem
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import oriented
from xor_smoo.frontier.geometry import inside
from xor_smoo.model.objectives import ChanceConstraint, Constraint
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.provers.diagram import refinement
from xor_smoo.provers.diagram.prover import attempt
from xor_smoo.runtime.context import Context


def attempts(context, most=math.inf):
    """Yield the jobs that end a pass. All are cut short, after a layer or two."""
    passes = 0
    while passes < most and not (result := attempt(context, 0.002, 0)).retired:
        if result.tallies:
            passes += 1
            yield result


def context_of(problem, **tuning):
    return Context(problem, Settings(work_limit=1, tuning=Tuning(**tuning)))


def all_gains(context):
    plans = filter(context.problem.feasible, truth.decisions(len(context.problem.decisions)))
    entries = context.score_many(list(plans), context.common)
    return [entry.gains for entry in entries if entry.feasible]


def random_planning(rng, n):
    count = random_hardening(rng, n, n + rng.choice((0, 0, 2)), 2 * n)
    objectives, constraints = [count, truth.random_linear(rng, n)], []
    if rng.random() < 0.3:
        costs = [rng.randint(-1, 4) for _ in range(n)]
        constraints.append(Constraint(costs, **{rng.choice(("at_most", "equals")): n}))
    if rng.random() < 0.3:
        limit = rng.choice(all_gains(context_of(Problem(range(n), [replace(count, sense="max")]))))
        side = rng.choice(("at_most", "at_least"))
        constraints.append(ChanceConstraint(objectives.pop(0), **{side: limit[0]}))
    return Problem(range(n), objectives, constraints)


def assert_empty(boxes, gains):
    for box in boxes:
        eased = tuple(t + abs(t) * 1e-11 if isinstance(t, float) else t for t in box)
        assert not any(inside(point, eased) for point in gains), box


def test_no_refuted_box_holds_a_plan_of_any_small_problem():
    boxes = 0
    for seed in range(50):
        problem = truth.random_problem(Random(seed), 4, truth.ALL[seed % 2 :])
        gains = [oriented(problem, values) for values in truth.all_values(problem).values()]
        for result in attempts(context_of(problem), 4):
            assert_empty(result.refuted, gains)
            assert all(map(problem.feasible, result.found))
            boxes += len(result.refuted)
    assert boxes > 100


@pytest.mark.parametrize(("tolerance", "room"), [(0.3, 500), (1e-3, 4)])
def test_coarse_passes_stay_true(monkeypatch, tolerance, room):
    monkeypatch.setattr(refinement, "_FIRST_TOLERANCE", tolerance)
    monkeypatch.setattr(refinement, "_FIRST_ROOM", room)
    problems = [random_planning(Random(seed), 7) for seed in range(20)]
    problems += [generate(*kind, 1) for kind in (("power", 10), ("tree", 10), ("lookouts", 10))]
    boxes = 0
    for context in map(context_of, problems):
        gains = all_gains(context)
        for result in attempts(context, 3):
            assert_empty(result.refuted, gains)
            boxes += len(result.refuted)
    assert boxes > 100


@pytest.mark.parametrize(("family", "size"), [("power", 30), ("tree", 25), ("grid", 3)])
def test_it_finds_and_proves_a_whole_front_alone(family, size):
    context = context_of(problem := generate(family, size, 1))
    certificate, reached = Certificate(problem, 0.01), []
    for result in attempts(context):
        reached += [entry.gains for entry in context.score_many(result.found, context.common)]
        for box in result.refuted:
            certificate.refute(box)
    assert certificate.gamma(reached) == 1


def test_it_retires_where_the_count_is_only_estimated():
    context = context_of(generate("grid", 3, 1), counter="sampling")
    result = attempt(context, 1, 0)
    assert result.retired
    assert not result.refuted


@pytest.mark.parametrize(("tolerance", "room"), [(3e-3, 500), (0.3, 4)])
def test_a_narrow_network_is_bounded_from_its_frontier_states(monkeypatch, tolerance, room):
    monkeypatch.setattr(refinement, "_FIRST_TOLERANCE", tolerance)
    monkeypatch.setattr(refinement, "_FIRST_ROOM", room)
    layered = 0
    for seed in range(25):
        problem, gains = random_network(Random(seed))
        context = context_of(problem, counter="sampling")  # which has no diagram to offer
        certificate = Certificate(problem, 0.01)
        for result in attempts(context, 4):
            assert_empty(result.refuted, gains)
            certificate.refute(*result.refuted)
        layered += (certificate.gamma(gains) or math.inf) < 1.02
    assert layered >= (23 if tolerance < 0.01 else 1)


def random_network(rng):
    """Return a problem with new, fixed and parallel links, and all its gains by enumeration."""
    graph = nx.MultiGraph()
    for node in range(6):
        graph.add_node(node, supply=node < rng.randint(1, 2), demand=rng.choice((0, 1, 2, 5)))
    graph.nodes[5]["demand"], links = 3, []
    for number in range(7):
        failure, ends = rng.choice((0.05, 0.3, 0.6, 1)), rng.sample(range(6), 2)
        link = {"failure": failure, "name": f"link {number}"}
        if number < 5:
            link |= {"cost": rng.randint(1, 9), "failure_hardened": failure * rng.choice((0, 0.1))}
        graph.add_edge(*ends, **link)
        links.append((ends, link))
    supplies = [node for node, supply in graph.nodes(data="supply") if supply]
    losses = {}
    for up in truth.decisions(7):
        left = nx.Graph([ends for (ends, _), bit in zip(links, up, strict=True) if bit])
        left.add_edges_from(("root", node) for node in supplies)
        served = nx.node_connected_component(left, "root")
        losses[up] = sum(d for node, d in graph.nodes(data="demand") if node not in served)
    gains = []
    for plan in truth.decisions(5):
        taken = [*zip(links, (*plan, 0, 0), strict=True)]
        fails = [link["failure_hardened" if bit else "failure"] for (_, link), bit in taken]
        loss = sum(
            lost * math.prod(1 - q if bit else q for q, bit in zip(fails, up, strict=True))
            for up, lost in losses.items()
        )
        gains.append((-loss, -sum(link["cost"] for (_, link), bit in taken if bit)))
    return network_problem(graph), gains


@pytest.mark.parametrize("seed", range(8))
def test_options_scenarios_and_failing_nodes_are_bounded_until_the_front_is_proved(seed):
    study = Study(Random(seed), table=seed % 2, nodes=seed % 4 > 1)
    problem = study.problem()
    gains = [(-study.risk(plan), -study.cost(plan)) for plan in study.plans()]
    certificate = Certificate(problem, 0.01)
    for result in attempts(context_of(problem, counter="sampling"), 6):
        assert_empty(result.refuted, gains)
        certificate.refute(*result.refuted)
    assert certificate.gamma(gains) < 1.001


def test_a_network_whose_options_may_be_combined_has_no_layers():
    problem = Study(Random(0), table=True).problem()
    assert problem.constraints
    unconstrained = Problem(problem.decisions, problem.objectives)
    assert not list(attempts(context_of(unconstrained, counter="sampling")))
