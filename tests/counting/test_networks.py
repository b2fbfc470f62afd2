"""Every counter of networks and of tail risks, against enumeration."""

import math
from dataclasses import replace
from random import Random

import networkx as nx
import numpy as np
import pytest
from hazards import mixed

from xor_smoo import Accuracy, Count, Factor, Formula, Problem, evaluate, network_problem
from xor_smoo.counting.graph.frontier import build_frontier
from xor_smoo.counting.graph.rare import RareFailures
from xor_smoo.counting.graph.states import States
from xor_smoo.counting.outcomes.measures import cvar_interval
from xor_smoo.counting.select import counter_for
from xor_smoo.structure import structure_of

RISKS = ("mean", "exceed:2.5", "cvar:0.9", "cvar:0.3")


@pytest.mark.parametrize("seed", range(24))
def test_all_features_mixed(seed):
    study, risk = mixed(Random(seed)), RISKS[seed % 4]
    problem, plans = study.problem(risk), list(study.plans())[::3]
    count, decisions = problem.counts[0], [problem.decision(plan) for plan in plans]
    truth, structure = [study.risk(plan, risk) for plan in plans], structure_of(count)
    for exact in (counter_for(count), States(structure.reachability, structure.risk)):
        scores = exact.count_many(decisions, Accuracy())
        assert all(score.exact for score in scores)
        assert [score.value for score in scores] == pytest.approx(truth, 1e-10)
    sampler = counter_for(count, "sampling", seconds=0.1)
    for score, value in zip(
        sampler.count_many(decisions, Accuracy(0.05, 1e-4)), truth, strict=True
    ):
        assert score.low <= value * (1 + 1e-12) <= score.high * (1 + 1e-9)
        assert score.value == pytest.approx(value, rel=0.1, abs=0.02)


def grid(side, failure):
    graph = nx.grid_2d_graph(side, side)
    nx.set_edge_attributes(graph, 1, "cost")
    nx.set_edge_attributes(graph, failure, "failure")
    nx.set_edge_attributes(graph, failure / 10, "failure_hardened")
    return graph


def test_a_grid_is_counted_exactly_as_a_diagram_counts_it():
    problem = network_problem(grid(5, 0.3), source=(0, 0), target=(4, 4))
    plan = problem.decisions[::3]
    ours, theirs = (evaluate(problem, plan, counter=c)["loss"] for c in ("auto", "compiled"))
    assert (ours.exact, ours.value) == (True, pytest.approx(theirs.value))
    assert evaluate(network_problem(grid(8, 0.3), source=(0, 0), target=(7, 7)), [])["loss"].exact


@pytest.mark.parametrize(("failure", "most_paired"), [(1e-5, 1500), (0.02, 1500), (1e-3, 0)])
def test_rare_failures_get_a_narrow_interval_that_holds(failure, most_paired, monkeypatch):
    monkeypatch.setattr("xor_smoo.counting.graph.rare._MOST_PAIRED", most_paired)
    graph = grid(4, failure)
    nx.set_node_attributes(graph, 1, "demand")
    graph.nodes[1, 1]["supply"] = 1
    structure = structure_of(network_problem(graph).counts[0])
    exact = build_frontier(structure.reachability, 1)
    counter = RareFailures(structure.reachability, structure.risk)
    for plan in (bytes(24), bytes([1, 0, 0] * 8)):
        score = counter.count(plan, Accuracy(0.05, 1e-4))
        assert score.low <= exact.count(plan, Accuracy()).value <= score.high
        assert score.width < 0.1


@pytest.mark.parametrize("isolated", [False, True])
def test_a_cvar_of_rare_failures_is_a_scaled_mean(isolated):
    graph = grid(3, 0.004)
    graph.add_nodes_from(["island"] * isolated)
    nx.set_node_attributes(graph, 1, "demand")
    graph.nodes[0, 0]["supply"] = 1
    wide, narrow = (
        structure_of(network_problem(graph, risk=risk).counts[0])
        for risk in ("cvar:0.9", "cvar:0.99")
    )
    assert RareFailures.takes(wide.reachability, wide.risk)
    assert not RareFailures.takes(narrow.reachability, narrow.risk)
    for plan in (bytes(12), bytes([1, 0, 0] * 4)):
        score = RareFailures(wide.reachability, wide.risk).count(plan, Accuracy(0.05, 1e-4))
        exact = States(wide.reachability, wide.risk).count(plan, Accuracy()).value
        assert score.low <= exact <= score.high
        assert score.value - isolated == pytest.approx(exact - isolated, rel=0.05)


@pytest.mark.parametrize("risk", ["mean", "cvar:0.9", "exceed:1"])
def test_only_a_plan_that_cannot_lose_scores_zero(risk):
    # The corner has two links, and is cut off too rarely for a sample to show it.
    graph = grid(14, 0.3).to_directed()
    nx.set_edge_attributes(graph, 0, "failure_hardened")
    nx.set_node_attributes(graph, 2, "demand")
    graph.nodes[0, 0]["supply"], corner = 1, (13, 13)
    for _, _, link in graph.in_edges(corner, data=True):
        link["failure"] = 1e-5
    problem, edges = network_problem(graph, risk=risk), list(graph.edges)
    tree = set(nx.bfs_edges(graph, (0, 0)))
    plans = [bytes(e in tree and (whole or e[1] != corner) for e in edges) for whole in (1, 0)]
    counter = counter_for(problem.counts[0], seconds=0.05)
    for accuracy in (Accuracy(), Accuracy(rough=True)):
        safe, unsafe = counter.count_many(plans, accuracy)
        assert (safe.exact, safe.value) == (True, 0)
        assert unsafe.low < unsafe.value < 1e-5 < unsafe.high


def test_the_interval_of_a_cvar_holds_for_a_known_distribution():
    rng, truth = np.random.default_rng(0), 1 - math.log(0.05)  # of an exponential, at 0.95
    intervals = [cvar_interval(rng.exponential(size=20_000), 0.05, 30, 0.05) for _ in range(50)]
    assert all(low < truth < high < 2 * low for low, high in intervals)


@pytest.mark.parametrize("counter", ["auto", "sampling"])
@pytest.mark.parametrize(("risk", "value"), [("exceed:4", 0.2), ("cvar:0.9", 6.8)])
def test_any_count_with_rewards_has_a_tail(counter, risk, value):
    # Two events with the chances 0.2 and 0.3 cost 5 and 3. The decision stops the second.
    formula = Formula(1, 4, (2, 3), ((-4, 3), (-4, -1)))
    factors = Factor.over((2,), (0.8, 0.2)), Factor.over((3,), (0.7, 0.3))
    count = Count("loss", formula, factors, sense="min", rewards=((2, 5), (4, 3)))
    problem = Problem(["stop"], [replace(count, risk=risk)])
    score = evaluate(problem, [], counter=counter)["loss"]
    assert score.exact == (counter == "auto")
    assert score.low - 1e-9 <= value <= score.high + 1e-9
    assert score.value == pytest.approx(value, rel=0.03)
