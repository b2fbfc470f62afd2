"""The bound from a network's cuts, against enumeration."""

from dataclasses import replace
from itertools import islice
from random import Random

import networkx as nx
import pytest
from hazards import Study

from xor_smoo import Accuracy, Constraint, network_problem
from xor_smoo.counting.select import counter_for
from xor_smoo.frontier.geometry import inside
from xor_smoo.model.settings import Settings
from xor_smoo.provers.cuts import prover, terms
from xor_smoo.runtime.context import Context


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(terms, "_STEPS", 50_000)


def boxes(problem):
    steps = prover._passes(Context(problem, Settings()))
    return [box for found in islice((s for s in steps if isinstance(s, list)), 2) for box in found]


@pytest.mark.parametrize("seed", range(30))
def test_no_plan_lies_in_a_box(seed):
    rng, risk = Random(seed), "cvar:0.8" if seed % 5 == 0 else "mean"
    features = {name: rng.random() < 0.5 for name in ("table", "directed", "nodes")}
    study = Study(rng, within=rng.choice([None, None, 3]), **features)
    problem = study.problem(risk, budget=rng.choice([None, 9]))
    if seed % 3 == 0:
        fixed = [Constraint({problem.decisions[-bit]: 1}, equals=bit) for bit in (0, 1)]
        problem = replace(problem, constraints=[*problem.constraints, *fixed])
    refuted = boxes(problem)
    for plan in study.plans():
        gains = -study.risk(plan, risk), -study.cost(plan)
        if problem.feasible(problem.decision(plan)):
            assert not any(inside(gains, box) for box in refuted)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_nearly_the_loss_where_failures_are_rare(seed):
    graph = nx.connected_watts_strogatz_graph(14, 4, 0.5, seed=seed)
    graph.remove_edges_from(list(graph.edges)[::3])
    nx.set_node_attributes(graph, 1, "demand")
    graph.nodes[0]["supply"] = 1
    for name, value in {"cost": 1, "failure": 1e-3, "failure_hardened": 1e-4}.items():
        nx.set_edge_attributes(graph, value, name)
    problem = network_problem(graph)
    counter, refuted, n = counter_for(problem.counts[0]), boxes(problem), len(problem.decisions)
    for bit in (0, 1):
        loss = counter.count(bytes([bit] * n), Accuracy()).value
        assert not any(inside((-loss, -bit * n), box) for box in refuted)
        assert any(inside((-0.98 * loss, -bit * n), box) for box in refuted)


def test_a_budget_that_buys_half_of_a_dominant_link_gains_nothing():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: {"supply": 1}, 2: {"demand": 1}})
    for name, value in {"cost": 10, "failure": 1e-3, "failure_hardened": 1e-5}.items():
        nx.set_edge_attributes(graph, value, name)
    assert any(inside((-0.00198, -9), box) for box in boxes(network_problem(graph)))
