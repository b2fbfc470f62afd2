"""Sampled scores against enumeration and closed forms."""

import math
from dataclasses import replace
from random import Random

import networkx as nx
import numpy as np
import pytest
import truth

from xor_smoo import network_problem
from xor_smoo.counting.sampling.intervals import margin
from xor_smoo.counting.sampling.sampler import make_sampler
from xor_smoo.counting.select import all_scenarios, counter_for
from xor_smoo.errors import TooLargeError
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy
from xor_smoo.structure.description import Structure


@pytest.fixture(params=["rules", "solver"])
def either_engine(request, monkeypatch):
    if request.param == "solver":
        monkeypatch.setattr(Structure, "rules", None)


def loss(graph, failure, hardened):
    nx.set_node_attributes(graph, {v: {"supply": v == 0, "demand": 1 + v % 3} for v in graph})
    link = {"cost": 1, "failure": failure, "failure_hardened": hardened}
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, link))
    return network_problem(graph).objectives[0]


@pytest.mark.usefixtures("either_engine")
def test_every_scenario_gives_the_exact_value_and_a_sample_encloses_it():
    rng, exact, sampled = Random(0), 0, 0
    for seed in range(40):
        count, plans = truth.random_count(rng, 2, features=truth.ALL), truth.decisions(2)
        values = [float(truth.value(count, plan)) for plan in plans]
        if counter := all_scenarios(Structure(count)):
            exact += 1
            assert [counter.count(x, Accuracy()).value for x in plans] == pytest.approx(values)
        if sampler := make_sampler(count):
            sampled += 1
            sampler.seconds = 0.01
            scores = sampler.count_many(plans, Accuracy(0.05, 1e-6, seed))
            for score, value in zip(scores, values, strict=True):
                assert score.low <= value * (1 + 1e-11) <= score.high * (1 + 2e-11), seed
    assert min(exact, sampled) >= 25


def test_flips_and_walks_agree_with_a_fresh_start():
    count, rng = loss(nx.random_regular_graph(3, 20, seed=1), 0.5, 0.1), Random(0)
    sampler, rough = make_sampler(count), Accuracy(0.03, rough=True)
    for _ in range(4):
        plan = bytes(rng.getrandbits(1) for _ in range(30))
        flips = sampler.flips(plan, rough)
        for i in rng.sample(range(30), 3):
            other = plan[:i] + bytes([1 - plan[i]]) + plan[i + 1 :]
            afresh = make_sampler(count).count(other, rough).value
            assert 2 ** flips[i] == pytest.approx(afresh)
            assert sampler.count(other, rough).value == pytest.approx(afresh)


@pytest.mark.parametrize("failure", [0.2, 1e-5])
def test_a_ring_is_estimated_to_its_tolerance_however_rarely_it_fails(failure):
    sampler = make_sampler(loss(nx.cycle_graph(12), failure, failure / 10))
    for bit, p in ((0, failure), (1, failure / 10)):
        cut = [-math.expm1(links * math.log1p(-p)) for links in range(13)]
        expected = sum((1 + v % 3) * cut[v] * cut[12 - v] for v in range(1, 12))
        score = sampler.count(bytes([bit]) * 12, Accuracy(0.05, 1e-3))
        assert score.low <= expected <= score.high
        assert score.width <= 0.1


def test_a_long_bayesian_chain_is_drawn_from_its_root():
    steps = [Factor.over((v, v + 1), (0.99, 0.01, 0.02, 0.98)) for v in range(1, 60)]
    formula = Formula(0, 60, range(1, 61), [(60, 30)])
    score = make_sampler(Count("chain", formula, [Factor.over((1,), (0, 1)), *steps])).count(
        b"", Accuracy(0.01)
    )
    move = np.array([[0.99, 0.01], [0.02, 0.98]])
    neither = np.linalg.matrix_power(move, 29)[1, 0] * np.linalg.matrix_power(move, 30)[0, 0]
    assert score.low <= 1 - neither <= score.high
    assert score.width <= 0.02


@pytest.mark.parametrize("mean", [0.002, 0.3])
def test_intervals_hold_however_often_they_are_looked_at(mean):
    rng, sizes = np.random.default_rng(0), np.diff(np.geomspace(10, 10**5, 40).astype(int))
    misses = np.zeros(2)
    for _ in range(100):
        hits, seen = np.cumsum(rng.binomial(sizes, mean)), np.cumsum(sizes)
        errors = [
            abs(m - mean) / margin(m, m, n, 0.1) for m, n in zip(hits / seen, seen, strict=True)
        ]
        misses += max(errors) > 1, max(errors) > 0.5
    assert misses[0] <= 10 < misses[1]  # and half the margin would not do


def test_weights_whose_total_follows_the_decisions_are_refused_by_name():
    count = Count("swayed", Formula(1, 2, (2,)), [Factor.over((1, 2), (1, 1, 5, 2))])
    with pytest.raises(TooLargeError, match="depends on the decisions"):
        counter_for(count, "sampling")
    assert counter_for(replace(count, factors=()), "sampling").count(b"\0", Accuracy()).high == 2
