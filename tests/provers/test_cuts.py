"""The bound from a network's cuts, against enumeration."""

from dataclasses import replace
from itertools import islice, product
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hazards import Study
from side_rows import KINDS, rows_of, small_network

from xor_smoo import Accuracy, ChanceConstraint, Constraint, Problem, network_problem
from xor_smoo.counting.select import counter_for
from xor_smoo.frontier.geometry import inside
from xor_smoo.model.settings import Settings
from xor_smoo.provers.cuts import prover, terms, weights
from xor_smoo.runtime.context import Context
from xor_smoo.structure import structure_of
from xor_smoo.work import finished


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(terms, "_STEPS", 50_000)


def boxes(problem):
    steps = prover._passes(Context(problem, Settings()))
    return [box for found in islice((s for s in steps if isinstance(s, list)), 4) for box in found]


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


def test_the_bound_counts_detours_where_failures_are_common():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_node_attributes(graph, 1, "demand")
    graph.nodes[0, 0]["supply"] = 1
    for name, value in {"cost": 1, "failure": 0.3, "failure_hardened": 0.03}.items():
        nx.set_edge_attributes(graph, value, name)
    problem = network_problem(nx.convert_node_labels_to_integers(graph))
    loss, refuted = (
        counter_for(problem.counts[0]).count(bytes(12), Accuracy()).value,
        boxes(problem),
    )
    assert not any(inside((-loss, 0), box) for box in refuted)
    assert any(inside((-0.999 * loss, 0), box) for box in refuted)


def enumerated_weight(graph, bond, failure, demands):
    """Add up, over all outcomes inside the bond, the demand that is joined to each of its links."""
    links, whole = set(bond[:-1].tolist()), nx.MultiGraph()
    whole.add_nodes_from(range(graph.nodes))
    whole.add_edges_from((graph.tails[k], graph.heads[k], k) for k in {*range(graph.links)} - links)
    part = whole.subgraph(nx.node_connected_component(whole, bond[-1]))
    ends = {v for k in links if 0 <= k < graph.links for v in (graph.tails[k], graph.heads[k])}
    ends = (ends | {k - graph.links for k in links}) & set(part)
    total, edges = 0, list(part.edges(keys=True))
    for works in product((False, True), repeat=len(edges)):
        up = nx.Graph([(u, v) for (u, v, _), bit in zip(edges, works, strict=True) if bit])
        up.add_nodes_from(part)
        if ends <= (joined := nx.node_connected_component(up, min(ends))):
            chances = [abs(bit - failure[k]) for (*_, k), bit in zip(edges, works, strict=True)]
            total += np.prod(chances, axis=0) * demands[list(joined)].sum(axis=0)
    return total


@pytest.mark.parametrize("seed", range(4))
def test_weights_are_those_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    network = nx.MultiGraph(nx.connected_watts_strogatz_graph(6, 4, 0.5, seed=seed))
    network.remove_edges_from(list(network.edges)[::4])
    network.add_edges_from([(1, 2), (1, 2), (3, 3)])
    nx.set_node_attributes(network, {0: {"supply": 1}, 4: {"supply": seed % 2}, 5: {"demand": 1}})
    for name, value in {"cost": 1, "failure": 0.4, "failure_hardened": 0.1}.items():
        nx.set_edge_attributes(network, value, name)
    graph = structure_of(network_problem(network).counts[0]).reachability
    cuts = terms.Cuts(graph, np.zeros(1, np.int64))
    finished(cuts.search(rng, 1))
    rooted, bonds = cuts._rooted, cuts._bonds[cuts._bonds[:, -1] >= 0]
    failure, demands = rng.random((graph.assets, 2)), rng.random((graph.nodes + 1, 2))
    by_paths = weights.weigh_by_paths(rooted, bonds, failure, demands)
    exact = by_paths.copy()
    for bond, weight in zip(bonds, exact, strict=True):
        assert weights.weigh_exactly(rooted, bond, failure, demands, 1000, weight)[0]
        assert weight == pytest.approx(enumerated_weight(graph, bond, failure, demands))
    assert (by_paths <= exact * (1 + 1e-12)).all()
    assert (by_paths < 0.9 * exact).any()
    for most in range(1, 40, 3):  # with too few states, a weight is left as it was
        for bond, before, after in zip(bonds, by_paths, exact, strict=True):
            done, _ = weights.weigh_exactly(
                rooted, bond, failure, demands, most, kept := before.copy()
            )
            assert kept == pytest.approx(after if done else before)


def test_a_budget_that_buys_half_of_a_dominant_link_gains_nothing():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: {"supply": 1}, 2: {"demand": 1}})
    for name, value in {"cost": 10, "failure": 1e-3, "failure_hardened": 1e-5}.items():
        nx.set_edge_attributes(graph, value, name)
    assert any(inside((-0.00198, -9), box) for box in boxes(network_problem(graph)))


@pytest.mark.parametrize("kind", KINDS)
def test_rows_raise_the_bound_but_never_above_a_plan_that_meets_them(kind):
    raised = 0
    for seed in range(3):
        problem, values = small_network(rng := Random(seed), 0.01)
        problem = replace(problem, constraints=rows_of(kind, problem.decisions, rng))
        refuted = set(boxes(problem))
        for plan, (loss, cost) in values.items():
            if any(inside((-loss, -cost), box) for box in refuted):
                assert not problem.feasible(plan)
                raised += 1
    assert raised or kind == "balance"  # which any budget nearly allows


@pytest.mark.parametrize("seed", range(14))
def test_rows_on_assets_with_several_options(seed):
    study = Study(rng := Random(seed), table=seed % 2, nodes=True)
    problem = study.problem()
    rows = rows_of(KINDS[seed // 2], problem.decisions, rng)
    refuted = boxes(problem := replace(problem, constraints=[*problem.constraints, *rows]))
    for plan in study.plans():
        if problem.feasible(problem.decision(plan)):
            assert not any(inside((-study.risk(plan), -study.cost(plan)), box) for box in refuted)


def test_a_row_may_be_met_by_either_option_of_an_asset():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {0: {"supply": 1}, 3: {"demand": 100}})
    nx.set_edge_attributes(graph, {(0, 1): "near", (1, 2): "middle", (2, 3): "far"}, "name")
    nx.set_edge_attributes(graph, {(0, 1): 1e-4, (1, 2): 0.1, (2, 3): 0.1}, "failure")
    offers = [("near", "paint", 1, 9e-5), ("near", "bury", 9, 0)]
    offers += [(link, "bury", 5, 1e-3) for link in ("middle", "far")]
    options = pd.DataFrame(offers, columns=["asset", "option", "cost", "failure"])
    problem = network_problem(graph, options=options)
    paint, bury, middle, far = problem.decisions
    after = Constraint({middle: 1, far: 1, paint: -2, bury: -2}, at_most=0)
    problem = replace(problem, constraints=[*problem.constraints, after])
    plan = problem.decision([paint, middle, far])
    loss = counter_for(problem.counts[0]).count(plan, Accuracy()).value
    assert not any(inside((-loss, -11), box) for box in boxes(problem))


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_on_the_loss_rules_out_the_budgets_that_are_too_small(seed):
    problem, values = small_network(Random(seed), 0.01)
    limit = np.quantile([loss for loss, _ in values.values()], 0.1)
    least = min(cost for loss, cost in values.values() if loss <= limit)
    chance = ChanceConstraint(problem.counts[0], at_most=limit)
    refuted = boxes(Problem(problem.decisions, [problem.linears[1]], [chance]))
    assert not any(inside((-least,), box) for box in refuted)
    assert any(inside((-0.7 * least,), box) for box in refuted)
