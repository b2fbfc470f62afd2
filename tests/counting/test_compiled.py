import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from pickle import dumps, loads
from random import Random

import pytest
import truth
from hardening import random_hardening

from experiments.planning.families import generate
from experiments.planning.trips import as_flow, grid_of
from xor_smoo import network_problem, read_problem
from xor_smoo.counting import diagram
from xor_smoo.counting.diagram import compile_diagram
from xor_smoo.counting.table import compile_table
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Accuracy

EXACT = Accuracy()


@cache
def cases():
    counts = [
        truth.random_count(Random(seed), 3, "count", truth.ALL[seed % 2 :]) for seed in range(120)
    ]
    counts += [random_hardening(Random(seed), 3, 3, 2) for seed in range(120)]
    return [(count, {x: truth.value(count, x) for x in truth.decisions(3)}) for count in counts]


@pytest.mark.parametrize(("builder", "least"), [(compile_table, 30), (compile_diagram, 240)])
def test_values_and_bounds_in_either_sense_and_with_rewards(builder, least):
    built = [(count, values, c) for count, values in cases() if (c := builder(count, 1))]
    assert len(built) >= least
    for count, values, counter in built:
        counter = loads(dumps(counter))
        for x, value in values.items():
            assert counter.count(x, EXACT).value == pytest.approx(float(value), rel=1e-10, abs=0)
        for partial in product((0, 1, FREE), repeat=3):
            bound = count.gain(counter.relaxed(bytes(partial)))
            for x in product(*((0, 1) if bit == FREE else (bit,) for bit in partial)):
                assert bound + abs(bound) * 1e-10 >= count.gain(values[bytes(x)])


@pytest.mark.parametrize("interpreted", [0, math.inf])
def test_one_pass_gives_every_flip(monkeypatch, interpreted):
    monkeypatch.setattr(diagram, "_INTERPRETED_NODES", interpreted)
    for count, values in cases()[::2]:
        counter = compile_diagram(count)
        for x, value in values.items():
            flipped = [float(values[x[:i] + bytes([1 - x[i]]) + x[i + 1 :]]) for i in range(3)]
            found = 2 ** counter.flips(x, EXACT)
            assert found == pytest.approx(flipped, rel=1e-9, abs=2e-13 * value)


def test_an_upgrade_and_its_event_are_one_level():
    clauses = ((-4, 2), (-4, -1, 3), (4, -2, 1), (4, -2, -3), (-6, 4), (-6, 5), (6,))
    chances = tuple(Factor.over((v,), (1 - 1e-3, 1e-3)) for v in (2, 3, 5))
    counter = compile_diagram(Count("risk", Formula(1, 6, (2, 3, 5), clauses), chances))
    assert list(counter.diagram.graph.decisions) == [0]
    assert [counter.count(x, EXACT).value for x in (b"\0", b"\1")] == [1e-6, 1e-9]


def test_a_flow_has_one_level_for_each_link_and_the_values_of_its_clauses():
    trip = grid_of(layered := generate("grid", 3, 1))
    counters = [compile_diagram(p.objectives[0]) for p in (as_flow(trip, limit_hops=True), layered)]
    assert sorted(counters[0].diagram.graph.decisions) == list(range(12))
    for x in truth.decisions(12)[::100]:
        flow, clauses = (counter.count(x, EXACT).value for counter in counters)
        assert flow == pytest.approx(clauses, rel=1e-10)


def test_a_risk_below_every_float_is_not_zero():
    ys = tuple(range(2, 402))
    formula = Formula(1, 401, ys, ((-1,), *((y,) for y in ys)))
    chances = tuple(Factor.over((y,), (Fraction(9, 10), Fraction(1, 10))) for y in ys)
    counter = compile_diagram(Count("risk", formula, chances, sense="min"))
    assert float(counter.count(b"\0", EXACT).value * 10**400) == pytest.approx(1)
    assert counter.count(b"\1", EXACT).value == counter.relaxed(b"\2") == 0


def test_the_seconds_limit_the_work():
    rng, ys = Random(0), tuple(range(1, 41))
    clauses = tuple(tuple(y * rng.choice((1, -1)) for y in rng.sample(ys, 3)) for _ in range(60))
    count = Count("models", Formula(0, 40, ys, clauses))
    assert compile_diagram(count, 0.02) is None
    assert compile_diagram(count, 10) is not None
    huge = replace(count.formula, variables=10**6)
    assert compile_diagram(replace(count, formula=huge), 20) is None


def test_a_tiny_count_needs_no_numba():
    program = (
        "import sys; from xor_smoo import Accuracy, Count, Formula\n"
        "from xor_smoo.counting.compilation import compile_count\n"
        "counter = compile_count(Count('c', Formula(1, 3, (2, 3), ((1, 2), (1, 3)))), 0.3)\n"
        "counter.flips(b'\\0', Accuracy())\n"
        "print(counter.count(b'\\1', Accuracy()).value, 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"4", b"False"]


@pytest.mark.parametrize(
    ("name", "published"),
    [("baobab1", "1.01708e-04"), ("edfpa15r", "1.89750e-02")],
)
def test_published_fault_trees(shared, name, published):
    problem = read_problem(shared / "cases" / "faulttrees" / name / "problem.toml")
    score = compile_diagram(problem.objectives[0], 3).count(problem.decision(()), EXACT)
    assert f"{score.value:.5e}" == published


def test_a_power_grid(shared):
    folder = shared / "cases" / "networks" / "croatia"
    problem = network_problem(folder / "links.csv", folder / "nodes.csv")
    counter = compile_diagram(problem.objectives[0], 0.3)
    plans = (problem.decision(()), problem.decision(problem.decisions))
    assert [round(counter.count(x, EXACT).value, 3) for x in plans] == [5.788, 2.049]
