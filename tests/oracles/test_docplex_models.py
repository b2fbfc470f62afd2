from dataclasses import replace
from itertools import product

import pytest
import truth
from docplex.mp.model import Model
from docplex.mp.model_reader import ModelReader

from xor_smoo import export_query
from xor_smoo.errors import InputError
from xor_smoo.formats.docplex import count_from_docplex
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem

STATEMENTS = [
    (lambda m, x, a, b, c: m.add(a + 2 * b - c <= x), lambda x, a, b, c: a + 2 * b - c <= x),
    (lambda m, x, a, b, c: m.add(0.1 * a + 0.2 * b <= 0.3 * x), lambda x, a, b, c: x or not a + b),
    (lambda m, x, a, b, c: m.add_range(1, a + b + c + x, 2), lambda *v: 1 <= sum(v) <= 2),
    (lambda m, x, a, b, c: m.add_indicator(x, a + b == 1, 0), lambda x, a, b, c: x or a != b),
    (
        lambda m, x, a, b, c: m.add_equivalence(x, a + b + c == 1),
        lambda x, a, b, c: x == (a + b + c == 1),
    ),
    (
        lambda m, x, a, b, c: m.add(m.if_then(a + b >= 2, c + x >= 1)),
        lambda x, a, b, c: a + b < 2 or c + x >= 1,
    ),
    (lambda m, x, a, b, c: m.add(a + b != c + x), lambda x, a, b, c: a + b != c + x),
    (
        lambda m, x, a, b, c: m.add(m.logical_or(m.logical_and(a, x), m.logical_not(b)) == 1),
        lambda x, a, b, c: (a and x) or not b,
    ),
    (
        lambda m, x, a, b, c: m.add((a + b >= 2) | (c + x <= 0)),
        lambda x, a, b, c: a + b >= 2 or c + x <= 0,
    ),
    (
        lambda m, x, a, b, c: m.add((a == b) + (b == c) + x >= 2),
        lambda x, a, b, c: (a == b) + (b == c) + x >= 2,
    ),
    (
        lambda m, x, a, b, c: m.add_lazy_constraint(a + b <= x),
        lambda x, a, b, c: a + b <= x,
    ),
    (lambda m, x, a, b, c: setattr(a, "lb", 1), lambda x, a, b, c: a),
]


@pytest.mark.parametrize(("state", "meaning"), STATEMENTS)
def test_a_model_counts_what_it_says(state, meaning):
    model = Model()
    a, b, x, c = model.binary_var_list(4)
    state(model, x, a, b, c)
    count = count_from_docplex("f", model, decisions=[x], counted=[a, b, c])
    for bit in (0, 1):
        expected = sum(bool(meaning(bit, *y)) for y in product((0, 1), repeat=3))
        assert truth.value(count, bytes([bit])) == expected


def test_probabilities_and_existential_variables():
    model = Model()
    x, storm, spare = model.binary_var_list(3)
    model.add_constraints([storm <= spare, spare <= x])
    count = count_from_docplex(
        "f", model, decisions=[x], counted=[storm], probabilities={storm: 0.3}
    )
    assert [float(truth.value(count, x)) for x in (b"\0", b"\1")] == [0.7, 1]


def test_what_cannot_be_counted_is_refused():
    model = Model()
    x, y = model.binary_var_list(2)
    with pytest.raises(InputError, match="listed twice"):
        count_from_docplex("f", model, decisions=[x], counted=[x])
    with pytest.raises(InputError, match="not a variable of the model"):
        count_from_docplex("f", model, decisions=[x], counted=[Model().binary_var()])
    model.add(model.continuous_var(name="level") <= y)
    with pytest.raises(InputError, match=r"level .* is not binary"):
        count_from_docplex("f", model, decisions=[x], counted=[y])


@pytest.mark.parametrize("encoding", ["tuned", "literal"])
def test_cplex_reads_an_exported_query(encoding, tmp_path):
    gated = Formula(2, 14, tuple(range(3, 15)), tuple((-y, 1 + y % 2) for y in range(3, 15)))
    problem = Problem(["a + b >= 1", "End\n"], [Count("ways", gated), Linear("cost", [1, 1])])
    for cap, solvable in ((2, True), (1, False)):
        path = tmp_path / f"{cap}.lp"
        export_query(problem, [2**9, cap], path, copies=3, encoding=encoding)
        assert ("<->" in path.read_text()) == (encoding == "literal")
        assert (ModelReader.read(str(path)).solve() is not None) == solvable


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_takes_rewards_and_large_coefficients_but_no_risk(suffix, tmp_path):
    gain = Count("gain", Formula(2, 3, (3,), ((1, -3),)), rewards=((3, 2),))
    cost, path = Linear("cost", [10**20 + 1, 10**20]), tmp_path / f"query.{suffix}"
    for cap, solvable in ((10**20 + 1, True), (10**20, False)):
        export_query(Problem("xy", [gain, cost]), [2, cap], path)
        assert ("ROWS" in path.read_text()) == (suffix == "mps")
        assert (ModelReader.read(str(path)).solve() is not None) == solvable
    with pytest.raises(InputError, match="'gain' is a minimised count"):
        export_query(Problem("xy", [replace(gain, sense="min")]), [1], path)
