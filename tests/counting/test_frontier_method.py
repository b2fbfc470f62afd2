"""The frontier method's scores, flips and gradients, against enumeration."""

from random import Random

import networkx as nx
import numpy as np
import pytest
from hazards import Study

from xor_smoo import Accuracy, evaluate, network_problem
from xor_smoo.counting.graph.frontier import build_frontier, declines
from xor_smoo.counting.graph.states import States
from xor_smoo.search.gradients.select import gradient_for
from xor_smoo.structure import structure_of


@pytest.mark.parametrize("seed", range(16))
def test_scores_with_options_scenarios_and_failing_nodes(seed):
    study = Study(Random(seed), table=seed % 2, nodes=seed % 4 > 1)
    problem = study.problem()
    counter = build_frontier(structure_of(problem.counts[0]).reachability, 1)
    for plan in list(study.plans())[::3]:
        score = counter.count(problem.decision(plan), Accuracy())
        assert score.value == pytest.approx(study.risk(plan), 1e-10)


def sparse_network(rng):
    """Seven nodes, some of which fail, supply or lie apart, with loops and one-way links."""
    graph = nx.MultiDiGraph()
    for node in range(7):
        supply, demand = node == 0 or rng.random() < 0.2, rng.choice([0, 0, 1, 2.5])
        graph.add_node(node, supply=int(supply), demand=demand, failure=rng.choice([0, 0, 0.2, 1]))
    graph.add_node(1, supply=0, demand=3)
    for ends in [(0, 1), *(rng.choices(range(7), k=2) for _ in range(7))]:
        figures = {"cost": 1, "failure": rng.choice([0.3, 0.6, 1]), "failure_hardened": 0.1}
        graph.add_edge(*ends, two_way=rng.random() < 0.7, **figures)
    return graph


def test_every_network_that_is_taken_is_scored_as_the_sum_over_all_states():
    taken_with_directions = declined = 0
    for seed in range(150):
        rng = Random(seed)
        structure = structure_of(network_problem(sparse_network(rng)).counts[0])
        graph = structure.reachability
        if declines(graph):
            declined += 1
            continue
        taken_with_directions += graph.one_way.any()
        plan = bytes(rng.choices((0, 1), k=graph.decisions))
        ours, truth = build_frontier(graph, 1), States(graph, structure.risk)
        expected = truth.count(plan, Accuracy()).value
        assert ours.count(plan, Accuracy()).value == pytest.approx(expected), seed
    assert min(taken_with_directions, declined) > 25


def test_a_town_behind_a_pump_and_a_failing_tank_is_scored_exactly():
    graph = nx.DiGraph(list(nx.grid_2d_graph(6, 6).edges))
    nx.set_node_attributes(graph, 1, "demand")
    graph.add_node("river", supply=1)
    graph.add_node("tank", supply=1, failure=0.3)
    graph.add_edges_from([("river", "inlet"), ("inlet", (0, 0)), ("tank", (5, 5))])
    for tail, _, link in graph.edges(data=True):
        link.update(cost=1, failure=0.2, failure_hardened=0.02, two_way=tail != "inlet")
    problem = network_problem(graph)
    exact, sampled = (evaluate(problem, [], counter=c)["loss"] for c in ("auto", "sampling"))
    assert exact.exact
    assert sampled.low < exact.value < sampled.high


@pytest.mark.parametrize("seed", range(8))
def test_one_pass_gives_every_flip_even_where_an_asset_has_two_options_taken(seed):
    rng = Random(seed)
    problem = Study(rng, table=seed % 2, nodes=seed % 4 > 1).problem()
    counter = build_frontier(structure_of(problem.counts[0]).reachability, 1)
    size = len(problem.decisions)
    for plan in (bytes(size), bytes([1] * size), bytes(rng.choices((0, 1), k=size))):
        flipped = np.frombuffer(plan, np.uint8) ^ np.eye(size, dtype=np.uint8)
        values = [counter.count(row.tobytes(), Accuracy()).value for row in flipped]
        assert np.exp2(counter.flips(plan, Accuracy())) == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_gradient_is_that_of_the_mean_over_plans_drawn_by_their_shares(seed):
    study, rng = Study(Random(seed), table=seed % 2, nodes=seed > 1), np.random.default_rng(seed)
    problem = study.problem()
    counter = build_frontier(structure_of(problem.counts[0]).reachability, 1)
    risks = [(set(plan), study.risk(plan)) for plan in study.plans()]

    def mean(shares):
        share, total = dict(zip(problem.decisions, shares, strict=True)), 0
        for plan, risk in risks:
            chance = 1
            for asset, options in study.options.items():
                own = {name: share[name] for name in (f"{asset}:{each}" for each in options)}
                taken = plan & own.keys()
                chance *= own[taken.pop()] if taken else 1 - sum(own.values())
            total += chance * risk
        return total

    shares = rng.random(len(problem.decisions)) / 2
    value, slopes = gradient_for(problem.counts[0], counter).at(shares, 1, rng)
    assert value == pytest.approx(mean(shares))
    assert slopes == pytest.approx([mean(shares + step) - value for step in np.eye(len(shares))])
