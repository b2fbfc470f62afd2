"""The bound from sampled minimum cuts, against enumeration and networkx's flows."""

import math
from dataclasses import replace
from random import Random

import networkx as nx
import numpy as np
import pytest
from hazards import Study
from side_rows import small_network

from xor_smoo import Accuracy, ChanceConstraint, Constraint, Problem, network_problem, solve
from xor_smoo.counting.graph.outages import Outages
from xor_smoo.counting.select import counter_for
from xor_smoo.frontier.geometry import inside
from xor_smoo.model.settings import Settings
from xor_smoo.provers.mincuts import prover
from xor_smoo.provers.mincuts.averaging import Relaxation, Stream
from xor_smoo.provers.mincuts.separation import add_cuts, digraph_of
from xor_smoo.runtime.context import Context
from xor_smoo.structure import structure_of


def graph_of(problem):
    return structure_of(problem.counts[0]).reachability


def mixed_study(rng, **fixed):
    return Study(
        rng, **{name: rng.random() < 0.6 for name in ("table", "directed", "nodes")} | fixed
    )


def cuts_of_one_word(graph, works, shares, rate):
    cut_off = Outages(graph).cut_off(works, bytes((shares >= 1).tolist()))[:, 0].copy()
    slopes, rates = np.zeros(len(shares)), np.full(64, rate)
    return add_cuts(digraph_of(graph), works[:, 0].copy(), cut_off, shares, rates, slopes)[
        0
    ], slopes


@pytest.mark.parametrize("seed", range(20))
def test_scaled_cuts_are_below_the_scaled_loss_of_every_plan(seed):
    study = mixed_study(Random(seed), within=3 if seed % 4 == 0 else None)
    problem, rng = study.problem(), np.random.default_rng(seed)
    graph, plans = graph_of(problem), list(map(problem.decision, study.plans()))
    works = graph.draw(rng, Outages.grain)
    losses = Outages(graph).outcomes(works, plans)[:, :64]
    for rate in (1e-6, 2.0):
        shares = rng.choice([0, 0.1, 0.3, 0.6, 1], graph.decisions)
        intercept, slopes = cuts_of_one_word(graph, works, shares, rate)
        cuts = intercept - np.array(list(map(list, plans))) @ slopes
        assert (cuts <= np.log1p(rate * losses).sum(axis=1) + 1e-12 * rate).all()


def relaxed_loss(graph, works, lane, shares):
    """Each node loses the part of its demand that a flow under the shares cannot bring."""
    up, flows = works[:, 0] >> np.uint64(lane) & np.uint64(1), nx.DiGraph()
    mended = np.bincount(graph.option_assets, shares * up[graph.assets :], graph.assets)
    capacities = mended + 2.0 * up[: graph.assets]
    for node in range(graph.nodes):
        flows.add_edge(("in", node), node, capacity=capacities[graph.links + node])
        flows.add_edge("source", ("in", node), capacity=2 * graph.supplies[node])
    for link, ends in enumerate(zip(graph.tails, graph.heads, strict=True)):
        for tail, head in (ends, ends[::-1])[: 2 - graph.one_way[link]]:
            nx.add_path(flows, [tail, (link, tail), ("in", head)], capacity=capacities[link])
    served = [min(nx.maximum_flow_value(flows, "source", v), 1) for v in range(graph.nodes)]
    return graph.demands @ (1 - np.array(served))


@pytest.mark.parametrize("seed", range(6))
def test_at_their_own_shares_the_cuts_are_the_linear_relaxation(seed):
    graph, rng = graph_of(mixed_study(Random(seed)).problem()), np.random.default_rng(seed)
    works, shares = graph.draw(rng, Outages.grain), rng.random(graph.decisions) * 0.7
    intercept, slopes = cuts_of_one_word(graph, works, shares, 1e-9)
    truth = sum(relaxed_loss(graph, works, lane, shares) for lane in range(64))
    assert (intercept - slopes @ shares) * 1e9 == pytest.approx(truth, rel=1e-6)


def test_a_bound_is_false_no_more_often_than_its_share_of_delta():
    study = Study(Random(3), table=True)
    graph, truth = graph_of(study.problem()), study.risk([])
    costs, budget, bounds = np.ones(graph.decisions), np.array([1e-6]), []
    relaxation = Relaxation(graph, costs, np.full(graph.decisions, np.nan), math.log(10))
    for seed in range(40):
        stream, rng = Stream(relaxation, budget[0], None), np.random.default_rng(seed)
        for _ in range(6):
            stream.advance(rng)
        bounds.append(relaxation.least_loss(stream.cuts, budget)[0])
    assert np.mean(np.array(bounds) > truth) <= 0.1
    assert min(bounds) > 0.85 * truth


def boxes(problem, seconds=0.02):
    """Run one job, to which every cost has the same gap and nothing is proved yet."""
    corners = np.zeros((60, len(problem.objectives)))
    for index in problem.linears:
        corners[:, index] = np.arange(60)
    context = Context(problem, Settings(work_limit=1))
    return prover._attempt(context, (0, 1), 1e-3, corners, np.ones(60), seconds).refuted


@pytest.mark.parametrize("seed", range(20))
def test_no_plan_lies_in_a_box(seed):
    rng, risk = Random(seed), "cvar:0.8" if seed % 5 == 0 else "mean"
    study = mixed_study(rng, within=rng.choice([None, None, 3]))
    problem = study.problem(risk, budget=rng.choice([None, 9]))
    if seed % 3 == 0:
        fixed = [Constraint({problem.decisions[-bit]: 1}, equals=bit) for bit in (0, 1)]
        problem = replace(problem, constraints=[*problem.constraints, *fixed])
    assert (refuted := boxes(problem))
    for plan in study.plans():
        gains = -study.risk(plan, risk), -study.cost(plan)
        if problem.feasible(problem.decision(plan)):
            assert not any(inside(gains, box) for box in refuted)


def feeder(links):
    graph = nx.path_graph(links + 1)
    nx.set_node_attributes(graph, 1, "demand")
    graph.nodes[0]["supply"] = 1
    for name, value in {"cost": 1, "failure": 0.1, "failure_hardened": 0.01}.items():
        nx.set_edge_attributes(graph, value, name)
    return network_problem(graph)


@pytest.mark.parametrize("required", [0, 6])
def test_the_bound_is_tight_at_the_one_budget_of_a_long_feeder(required):
    problem = feeder(20)
    best = counter_for(problem.counts[0]).count(bytes(k < 12 for k in range(20)), Accuracy()).value
    rows = [Constraint({name: 1}, equals=1) for name in problem.decisions[:required]]
    rows.append(Constraint([1] * 20, at_most=12))
    refuted = boxes(Problem(problem.decisions, [problem.counts[0]], rows))
    assert not any(inside((-best,), box) for box in refuted)
    assert any(inside((-0.9 * best,), box) for box in refuted)


def test_a_limit_on_the_loss_rules_out_the_budgets_that_are_too_small():
    problem, values = small_network(Random(0), 0.2)
    limit = np.quantile([loss for loss, _ in values.values()], 0.1)
    least = min(cost for loss, cost in values.values() if loss <= limit)
    chance = ChanceConstraint(problem.counts[0], at_most=limit)
    refuted = boxes(Problem(problem.decisions, [problem.linears[1]], [chance]), 0.1)
    assert not any(inside((-least,), box) for box in refuted)
    assert any(inside((-0.5 * least,), box) for box in refuted)


def test_a_run_lets_it_refute_boxes():
    assert solve(feeder(60), work_limit=12, workers=1).statistics["closed_by_min-cuts"]
