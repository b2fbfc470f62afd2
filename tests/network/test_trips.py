"""Limits on trips whose lengths are measured, so that almost every walk has its own."""

from random import Random

import networkx as nx
import numpy as np
import pytest
from hazards import Study

from xor_smoo import TooLargeError, Tuning, network_problem, solve, write_problem
from xor_smoo.counting.graph.outages import Outages
from xor_smoo.provers import bounding_means, select
from xor_smoo.provers.benders.prover import Benders
from xor_smoo.structure import structure_of
from xor_smoo.structure.lowering import as_formula
from xor_smoo.structure.trips import takes_more_rules, with_coarser_lengths

pytestmark = pytest.mark.usefixtures("inline")


def streets(side, within, seed=0, sound_share=0.0):
    rng, graph = Random(seed), nx.grid_2d_graph(side, side)
    for link in graph.edges.values():
        failure = 0 if rng.random() < sound_share else 0.2
        link.update(cost=1, failure=failure, failure_hardened=failure / 10)
        link["length"] = rng.uniform(0.5, 1.5)
    nx.set_node_attributes(graph, 1, "demand")
    graph.nodes[0, 0]["supply"] = 1
    return network_problem(graph, within=within)


def graph_of(problem):
    return structure_of(problem.counts[0]).reachability


@pytest.mark.parametrize("sound_share", [0, 0.3, 0.7])
def test_the_rules_are_counted_without_being_made(sound_share):
    graph, plain = (graph_of(streets(5, within, 1, sound_share)) for within in (6, 0.1))
    made = len(as_formula(graph).formula.clauses) - len(as_formula(plain).formula.clauses)
    assert takes_more_rules(graph, int(0.7 * made))
    assert not takes_more_rules(graph, int(1.1 * made))


def test_coarser_lengths_take_few_rules_and_lose_no_more_in_any_scenario():
    graph = graph_of(streets(6, 9))
    coarser = with_coarser_lengths(graph, 5000)
    assert takes_more_rules(graph, 10_000)
    assert not takes_more_rules(coarser, 5000)
    sample, plans = Outages(graph).draw(np.random.default_rng(0), 16), [bytes(graph.decisions)]
    true, bound = (Outages(each).outcomes(sample, plans) for each in (graph, coarser))
    assert (bound <= true).all()
    assert 0.7 * true.sum() < bound.sum() < true.sum()


@pytest.mark.parametrize("most_rules", [1, 10**6])
@pytest.mark.parametrize("certain", [False, True])
def test_the_scenario_prover_bounds_the_loss_under_a_limit(certain, most_rules, monkeypatch):
    monkeypatch.setattr(select, "PROVERS", (Benders,))
    monkeypatch.setattr(bounding_means, "_MOST_RULES", most_rules)
    tuning, useful = Tuning(without=("enumeration", "exact-bounds")), 0
    for seed in range(3):
        study = Study(Random(seed), table=certain, certain=certain, within=3)
        result = solve(study.problem(), work_limit=12, workers=1, tuning=tuning, delta=1e-6)
        for plan in study.plans():
            value, cost = study.risk(plan) + 1e-9, study.cost(plan)
            assert any(v <= value and c <= cost for v, c in result.outer)
        useful += min(v for v, c in result.outer if c <= 0) > 0.5 * study.risk([])
    assert useful >= 2


def test_a_network_with_no_formula_is_solved_and_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(bounding_means, "_MOST_RULES", 1000)
    problem = streets(5, 30)
    with pytest.raises(TooLargeError, match="1,000,000 clauses"):
        write_problem(problem, tmp_path)
    result = solve(problem, work_limit=18, workers=1, tuning=Tuning(without=("exact-bounds",)))
    assert next(task.boxes for task in result.tasks if task.name == "scenarios")
    assert all(
        any(v <= p.intervals[0][1] and c <= p.values[1] for v, c in result.outer)
        for p in result.front
    )
