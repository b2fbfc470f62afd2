from dataclasses import replace
from random import Random

import pytest
import truth
from gated import gated_formula
from pysat.solvers import Minisat22

from xor_smoo import Count, Factor, Formula, Linear, Problem, Row
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.errors import TooLargeError
from xor_smoo.methods.grid import Grid
from xor_smoo.methods.progressive import embedding, method
from xor_smoo.methods.progressive.completion import completed
from xor_smoo.methods.progressive.embedding import embed_roughly
from xor_smoo.methods.progressive.lanes import Size, new_lane
from xor_smoo.methods.progressive.selection import Selection
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.oracles.cplex import is_free_edition
from xor_smoo.oracles.select import Reply
from xor_smoo.runtime.run import Stop

pytestmark = pytest.mark.usefixtures("inline")
PROGRESSIVE = Settings(method="progressive", workers=1, work_limit=20)


def models(formula, decision):
    fixed = [v if bit else -v for v, bit in enumerate(decision, start=1)]
    outcomes = truth.decisions(len(formula.counted))
    with Minisat22() as solver:
        solver.append_formula([*map(list, to_cnf(formula).clauses)])
        return sum(
            solver.solve(
                fixed + [y if bit else -y for y, bit in zip(formula.counted, bits, strict=True)]
            )
            for bits in outcomes
        )


def test_without_weights_the_embedding_is_exact():
    for seed in range(40):
        count = replace(
            truth.random_count(Random(seed), 2, features=("untidy",) * (seed % 2)), factors=()
        )
        embedded = embed_roughly(count)
        for x in truth.decisions(2):
            assert embedded.unit * models(embedded.formula, x) == truth.value(count, x), seed


def test_a_bayesian_network_is_hashed_on_the_bits_that_matter():
    """Event 4 has the parents 1, a decision, and 3. Nothing depends on 5 or 6."""
    chances = (1 / 8, 3 / 4, 0, 5 / 8)
    factors = [
        Factor.over((3,), (3, 1)),
        Factor.over((1, 3, 4), tuple(w for p in chances for w in (1 - p, p))),
        Factor.over((3, 5), (0.999, 0.001, 0.3, 0.7)),
    ]
    count = Count("safe", Formula(2, 6, (3, 4, 5, 6), ((2, -4),)), factors)
    embedded = embed_roughly(count)
    assert embedded.levels == 2 + 3
    for x in truth.decisions(2):
        assert embedded.unit * models(embedded.formula, x) == pytest.approx(truth.value(count, x))


def test_rewards_and_markov_networks_are_embedded_to_the_tolerance(monkeypatch):
    monkeypatch.setattr(embedding, "_TOLERANCE", 0.1)
    checked = 0
    for seed in range(60):
        count = truth.random_count(Random(seed), 2, features=("rewards",))
        embedded = embed_roughly(count)
        if count.weighted and embedded.levels <= 9:
            checked += 1
            for x in truth.decisions(2):
                found = embedded.unit * models(embedded.formula, x)
                assert found == pytest.approx(truth.value(count, x), rel=0.3), seed
    assert checked >= 15


def test_a_lane_finds_the_boundary_from_below_and_from_a_guess_above():
    count = Count("ways", gated_formula((90,)))
    grid, size, rng = Grid(Problem("x", [count]), (embed_roughly(count),)), Size(1, 1), Random(0)
    finished, asked = [], []
    for highest in (70, 69, 12):
        lane, going = new_lane(0, size, grid, finished, rng), True
        asked.append(0)
        while going:
            levels, axis = lane.next_point(rng)
            going = lane.answer(levels, axis, "sat" if levels[0] <= highest else "unsat")
            asked[-1] += 1
        assert lane.levels == (highest,)
        finished.append(lane)
    assert asked[1] <= asked[0] / 2


def test_only_true_points_are_returned():
    for seed in range(12):
        problem = truth.random_problem(Random(seed), 4, ("untidy", "rewards"))
        values, outcome = truth.all_values(problem), search(problem, PROGRESSIVE)
        assert not truth.faults(problem, outcome, values), seed
        assert (bool(outcome.front), outcome.gamma) == (bool(values), None), seed


def test_queries_grow_as_far_as_the_licence_allows():
    if not is_free_edition():
        pytest.skip("this CPLEX has a full licence")
    formula = Formula(1, 3, (2, 3), ((1, 2, 3),) * 300, rows=(Row(((2, 1),), 0),))
    problem = Problem("x", [Count("ways", formula), Linear("cost", [1])])
    settings = replace(PROGRESSIVE, backend="cplex", work_limit=100)
    outcome = search(problem, settings)
    assert (outcome.backends, outcome.parameters["copies"]) == (("cplex",), 3)
    with pytest.raises(TooLargeError, match="cpsat"):
        search(problem, replace(settings, tuning=Tuning(copies=5)))


def gates():
    """Gate i multiplies the ways by 2^(3 + i), and costs 4 - i."""
    return Problem("abc", [Count("ways", gated_formula((3, 4, 5))), Linear("cost", [4, 3, 2])])


def test_auto_asks_cplex_as_far_as_the_licence_allows_and_then_cpsat():
    if not is_free_edition():
        pytest.skip("this CPLEX has a full licence")
    assert search(gates(), PROGRESSIVE).backends == ("cplex",)
    outcome = search(gates(), replace(PROGRESSIVE, tuning=Tuning(copies=101), work_limit=14))
    assert "cpsat" in outcome.backends
    assert any("licence" in note for note in outcome.notes)


def test_the_front_holds_only_the_witnesses_with_most_xors_for_their_cap(monkeypatch):
    offers, offer = [], Selection.offer

    def spy(self, levels, copies, witness):
        offers.append((levels[1], levels[0] and 1 + copies * (levels[0] - 1), witness))
        offer(self, levels, copies, witness)

    monkeypatch.setattr(Selection, "offer", spy)
    monkeypatch.setattr(method, "ask", lambda query, *_, **__: arbitrary_reply(query, rng))
    rng, sizes = Random(0), range(1, 9)
    problem = Problem("abcdefgh", [Count("ways", gated_formula(sizes)), Linear("cost", sizes)])
    outcome = search(problem, replace(PROGRESSIVE, tuning=Tuning(copies=3), work_limit=400))
    chosen = {
        cap: max((o for o in offers if o[0] == cap), key=lambda o: o[1])[2] for cap, _, _ in offers
    }

    def front(plans):
        return set(map(problem.objectives[1].value, plans))  # the ways rise with the cost

    costs = {point.values[1] for point in outcome.front}
    assert len(costs ^ front(chosen.values())) <= 2  # the last witness may be unscored
    assert len(front(witness for _, _, witness in offers) - costs) > 2


def arbitrary_reply(query, rng):
    """Stand in for a solver whose witnesses do not improve with the XORs."""
    if rng.random() < 0.3 and query.groups:
        return Reply("unsat", None, "cpsat")
    plans = [bytes(x) for x in truth.decisions(query.decisions) if query.required.holds(x)]
    return Reply("sat", rng.choice(plans), "cpsat")


def test_a_completion_fills_the_budget_in_its_order():
    budget = [Row(((1, 5), (2, 1), (3, 2), (4, 3)), upper=6)]

    def plans(completion):
        return {completed(bytes(4), budget, [1, 2, 3, 4], completion, Random(s)) for s in range(30)}

    assert plans("none") == {bytes(4)}
    assert plans("cheapest") == {bytes((0, 1, 1, 1))}
    assert plans("random") == {bytes((0, 1, 1, 1)), bytes((1, 1, 0, 0))}


def test_the_control_asks_nothing_and_completes_the_empty_plan():
    tuning = Tuning(without=("hashing",), completion="cheapest")
    outcome = search(gates(), replace(PROGRESSIVE, tuning=tuning, work_limit=100))
    assert (outcome.stopped, outcome.statistics["queries"]) == ("complete", 0)
    assert [point.selected for point in outcome.front] == [(), ("c",), ("b", "c"), ("a", "b", "c")]


def test_the_control_returns_only_true_points_under_any_constraints():
    tuning = Tuning(without=("hashing",), completion="random")
    for seed in range(12):
        problem = truth.random_problem(Random(seed), 4, ("untidy",))
        values = truth.all_values(problem)
        outcome = search(problem, replace(PROGRESSIVE, tuning=tuning))
        assert not truth.faults(problem, outcome, values), seed
        assert bool(outcome.front) == bool(values), seed


def test_the_time_limit_does_not_set_a_querys_limit(monkeypatch):
    """So a longer run starts as a shorter one does, and goes on to ask more."""
    limits = []

    def spy(query, backend, effort, proof):
        limits.append(effort.seconds)
        raise Stop("interrupted")

    monkeypatch.setattr(method, "ask", spy)
    for seconds in (30, 3600):
        search(gates(), replace(PROGRESSIVE, work_limit=None, time_limit=seconds))
    assert limits[0] == limits[1]
