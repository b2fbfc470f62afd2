from fractions import Fraction
from random import Random

import pytest
import truth

from xor_smoo.counting import approxmc, ganak, toulbar2
from xor_smoo.counting.diagram import compile_diagram
from xor_smoo.counting.select import counter_for
from xor_smoo.counting.table import compile_table
from xor_smoo.errors import InputError
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Accuracy
from xor_smoo.structure.monotonicity import helpful_literals


def cases(how_many):
    for seed in range(how_many):
        count = truth.random_count(Random(seed), 3)
        yield count, {x: truth.value(count, x) for x in truth.decisions(3)}


def completions(partial, values):
    return [
        v for x, v in values.items() if all(p in (FREE, b) for p, b in zip(partial, x, strict=True))
    ]


@pytest.mark.parametrize(("compiler", "least"), [(compile_table, 100), (compile_diagram, 300)])
def test_compiled_counters_match_enumeration_and_bound_it(compiler, least):
    compiled = 0
    for count, values in cases(300):
        if (counter := compiler(count)) is None:
            continue
        compiled += 1
        for x, expected in values.items():
            assert counter.count(x, Accuracy()).value == pytest.approx(float(expected), rel=1e-10)
        for partial in (b"\2\2\2", b"\2\1\0", b"\0\2\2"):
            assert counter.relaxed(partial) >= max(completions(partial, values)) * (1 - 1e-10)
    assert compiled >= least


def test_ganak_matches_enumeration_and_bounds_it():
    for count, values in cases(80):
        encoded = ganak._Encoded(count)
        for x in (b"\1\1\1", b"\0\1\0"):
            assert encoded.count(x) == pytest.approx(float(values[x]), rel=1e-10)
        assert encoded.count(b"\2\1\2") >= max(completions(b"\2\1\2", values)) * (1 - 1e-10)


def test_toulbar2_matches_enumeration_or_refuses(tmp_path):
    scored = 0
    for count, values in cases(150):
        try:
            encoded = toulbar2._Encoded(count)
        except InputError:
            assert count.formula.variables > 3 + len(count.formula.counted)
            continue
        scored += 1
        for x, expected in values.items():
            found = encoded.count(x, tmp_path / "model.uai")
            assert found == pytest.approx(float(expected), rel=1e-7)
    assert scored > 80


def test_approxmc_intervals_hold():
    for count, values in cases(60):
        score = approxmc._Encoded(count).count(b"\1\0\1", Accuracy(delta=0.01))
        assert score.low * (1 - 1e-12) <= values[b"\1\0\1"] <= score.high * (1 + 1e-12)
        assert score.high <= 3.5 * score.low


def test_a_literal_that_is_not_helpful_never_helps():
    proved = 0
    for count, values in cases(300):
        helpful = helpful_literals(count)
        proved += 6 - len(helpful)
        for x, before in values.items():
            for i, bit in enumerate(x):
                if (-(i + 1) if bit else i + 1) not in helpful:
                    assert values[x[:i] + bytes([1 - bit]) + x[i + 1 :]] <= before
    assert proved > 300


@pytest.mark.parametrize("name", ["compiled", "ganak"])
def test_values_beyond_floats(name):
    ys = tuple(range(2, 1202))
    formula = Formula(1, 1201, ys, ((1, 2),))
    huge = counter_for(Count("huge", formula), name).count(b"\0", Accuracy())
    assert huge.value == 2**1199
    forced = Formula(1, 1201, ys, tuple((y,) for y in ys[:400]))
    weights = tuple(Factor.over((y,), (Fraction(9, 10), Fraction(1, 10))) for y in ys)
    tiny = counter_for(Count("tiny", forced, weights), name).count(b"\0", Accuracy())
    assert float(tiny.value * 10**400) == pytest.approx(1)
