"""The bound on 0/1 flows, and its prover, against enumeration."""

from dataclasses import replace
from itertools import combinations, permutations
from random import Random

import numpy as np
import pytest
import truth

from xor_smoo import Constraint, Count, Formula, Linear, Problem, Row
from xor_smoo.frontier.geometry import inside
from xor_smoo.methods.certified import searching
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.provers import select
from xor_smoo.provers.flows import prover
from xor_smoo.provers.flows.norms import log_norm, log_norms
from xor_smoo.provers.flows.prover import Flows
from xor_smoo.provers.flows.search import candidates
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.structure.recognition.flows import FlowGraph, find_counted_flows


def random_graph(rng, nodes, arcs):
    """Some of the arcs, with the balances of one random flow."""
    chosen = rng.sample(list(permutations(range(nodes), 2)), arcs)
    used = rng.sample(chosen, rng.randint(0, 3))
    balances = (sum((a == v) - (b == v) for a, b in used) for v in range(nodes))
    return FlowGraph(tuple(chosen), tuple(range(arcs)), tuple(balances))


def as_count(graph):
    n = len(graph.arcs)
    rows = [
        Row([(n + 1 + i, (a == v) - (b == v)) for i, (a, b) in enumerate(graph.arcs)], net, net)
        for v, net in enumerate(graph.balances)
    ]
    gates = [(x, -(n + x)) for x in range(1, n + 1)]
    return Count("flows", Formula(n, 2 * n, range(n + 1, 2 * n + 1), gates, rows=rows))


def all_counts(graph):
    """Return every plan, and the number of balanced subsets of each."""
    n, nodes = len(graph.arcs), range(len(graph.balances))
    plans = np.array([list(x) for x in truth.decisions(n)])
    incidence = [[(a == v) - (b == v) for v in nodes] for a, b in graph.arcs]
    counts = (plans @ incidence == graph.balances).all(axis=1).astype(int).reshape([2] * n)
    for axis in range(n):
        counts = counts.cumsum(axis)
    return plans, counts.ravel()


def test_tabulated_norms_err_slightly_upwards():
    rng, circle = Random(0), np.exp(2j * np.pi * (np.arange(20_000) + 0.5) / 20_000)
    for _ in range(100):
        drop, share = rng.gauss(0, 1) ** 3, rng.choice((1, rng.uniform(0.002, 1)))
        sizes = np.abs(1 + np.exp(drop) * circle)
        norm = sizes.max() * np.mean((sizes / sizes.max()) ** (1 / share)) ** share
        assert -1e-8 < log_norm(log_norms(), drop, share)[0] - np.log(norm) < 2e-3


def test_no_plan_with_enough_flows_is_pruned_and_most_others_are():
    kept = affordable = 0
    for seed in range(30):
        rng = Random(seed)
        graph = random_graph(rng, rng.randint(4, 6), 12)
        plans, counts = all_counts(graph)
        costs = np.array([rng.choice((0, 1, 2, 3, 5, 8, 30)) for _ in graph.arcs]) / 512
        left = costs.sum() * rng.uniform(0.2, 1)
        within = plans @ costs <= left
        least = max(int(counts[within].max()) - rng.randint(0, 1), 1)
        found = set(candidates(graph, costs, left, least, set()))
        assert {bytes(x.tolist()) for x in plans[within & (counts >= least)]} <= found, seed
        kept, affordable = kept + len(found), affordable + within.sum()
    assert kept < affordable / 3


def test_only_a_plain_count_of_flows_is_recognised():
    graph = random_graph(Random(0), 4, 7)
    count = as_count(graph)
    formula, (first, *rest) = count.formula, count.formula.rows
    assert find_counted_flows(count) == graph
    for other in (
        replace(count, formula=replace(formula, rows=[replace(first, upper=None), *rest])),
        replace(count, formula=replace(formula, clauses=[(-1, -8), *formula.clauses[1:]])),
        replace(count, formula=replace(formula, clauses=[(1, 8), *formula.clauses[1:]])),
    ):
        assert find_counted_flows(other) is None


@pytest.mark.parametrize("seed", range(3))
def test_alone_it_tightens_gamma_and_no_claim_is_false_when_cut_short(seed, inline, monkeypatch):
    monkeypatch.setattr(select, "PROVERS", (Flows,))
    monkeypatch.setattr(searching, "_FIRST_SECONDS", 4e-4)
    rng = Random(seed)
    graph = random_graph(rng, 4, 9)
    cost = Linear("cost", [rng.randint(1, 9) for _ in graph.arcs])
    problem = Problem(list("abcdefghi"), [as_count(graph), cost])
    plans, counts = all_counts(graph)
    values = {
        bytes(x): (int(c), cost.value(x)) for x, c in zip(plans.tolist(), counts, strict=True)
    }
    tuning = Tuning(without=("enumeration",))
    for work in (4, 10, 200):
        outcome = search(problem, Settings(work_limit=work, workers=1, tuning=tuning))
        assert not truth.faults(problem, outcome, values)
    assert outcome.gamma == 1


def test_one_job_finds_a_cheap_plan_that_the_front_lacks_however_narrow_the_hole():
    rng = Random(1)
    graph = random_graph(rng, 4, 11)
    cost = Linear("cost", [rng.randint(100, 900) for _ in graph.arcs])
    problem = Problem(list("abcdefghijk"), [as_count(graph), cost])
    plans, counts = all_counts(graph)
    gains = {
        bytes(x): (int(c), -cost.value(x)) for x, c in zip(plans.tolist(), counts, strict=True)
    }
    front = []
    for point in sorted(gains.values(), key=lambda point: point[::-1], reverse=True):
        front += [point] if not front or point[0] > front[-1][0] else []
    lacking, top = front.pop(2), (2**11, 0)
    context = Context(problem, Settings(work_limit=1))
    attempt = prover._attempt(0, graph, Target(top, 1.4, 0.0, front), [top], 1.0, context)
    between = [gains[x] for x in attempt.found if front[2][1] < gains[x][1] <= lacking[1]]
    assert [count for count, _ in between] == [lacking[0]]
    assert not any(inside(point, box) for point in gains.values() for box in attempt.refuted)


def freely_written(rng):
    """Flows on four nodes with two-way links, standing arcs, a spare decision and loose rows."""
    arcs, gates = [], []
    for a, b in combinations(range(4), 2):
        first = 1 + max(filter(None, gates), default=0)
        arcs += [(a, b), (b, a)]
        gates += rng.choice([(first, first), (first, first), (first, None), (first, first + 1)])
    n = max(filter(None, gates)) + 1
    rows = []
    for node, net in rng.sample(list(enumerate((1, 0, 0, -1))), rng.choice((3, 4))):
        sign = rng.choice((1, -1))
        terms = [(n + 1 + k, sign * ((a == node) - (b == node))) for k, (a, b) in enumerate(arcs)]
        rows.append(Row(terms, sign * net, sign * net))
    gated = [(gate, n + 1 + k) for k, gate in enumerate(gates) if gate]
    clauses = [(gate, -flow) for gate, flow in gated[::2]]
    rows += [Row([(flow, 1), (gate, -1)], upper=0) for gate, flow in gated[1::2]]
    count = Count("flows", Formula(n, n + 12, range(n + 1, n + 13), clauses, rows=rows))
    cost = Linear("cost", [rng.randint(1, 9) for _ in range(n)])
    spare_or_first = Constraint([1, *[0] * (n - 2), 1], at_least=1)
    used = np.array([list(x) for x in truth.decisions(12)])
    incidence = [[(a == v) - (b == v) for v in range(4)] for a, b in arcs]
    flows = used[(used @ incidence == (1, 0, 0, -1)).all(axis=1)]
    values = {
        x: (int((flows <= [x[g - 1] if g else 1 for g in gates]).all(axis=1).sum()), cost.value(x))
        for x in truth.decisions(n)
        if x[0] or x[-1]
    }
    return Problem([f"x{k}" for k in range(n)], [count, cost], [spare_or_first]), values


@pytest.mark.parametrize("seed", range(6))
def test_flows_that_are_written_in_other_ways_are_bounded_too(seed, inline, monkeypatch):
    monkeypatch.setattr(select, "PROVERS", (Flows,))
    monkeypatch.setattr(searching, "_FIRST_SECONDS", 4e-4)
    problem, values = freely_written(Random(seed))
    tuning = Tuning(without=("enumeration",))
    for work in (6, 120):
        outcome = search(problem, Settings(work_limit=work, workers=1, tuning=tuning))
        assert not truth.faults(problem, outcome, values)
    assert outcome.recognised["flows"].startswith("0/1 flows over 12 arcs and 4 nodes")
    assert outcome.statistics["closed_by_flows"] > 0
