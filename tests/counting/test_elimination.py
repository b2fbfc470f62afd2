import math
import pickle
from fractions import Fraction
from itertools import product
from random import Random

import pytest
import truth

from experiments.planning.families import generate
from xor_smoo.counting import compilation
from xor_smoo.counting.graphical import elimination, simplify
from xor_smoo.counting.graphical.elimination import eliminate
from xor_smoo.counting.select import counter_for
from xor_smoo.formats.uai import uai_count
from xor_smoo.formats.uai_companions import read_evidence
from xor_smoo.formats.uai_syntax import parse_uai
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Accuracy
from xor_smoo.model.values import log2


def flipped(x, i):
    return x[:i] + bytes([1 - x[i]]) + x[i + 1 :]


def check(count, counter):
    n = count.formula.decisions
    values = {x: truth.value(count, x) for x in truth.decisions(n)}
    for x, expected in values.items():
        assert counter.count(x, Accuracy()).value == pytest.approx(expected, rel=1e-10, abs=0)
        after = [log2(values[flipped(x, i)]) for i in range(n)]
        assert list(counter.flips(x, Accuracy())) == pytest.approx(after, abs=1e-9)
    for partial in (bytes([FREE] * n), bytes([1] + [FREE] * (n - 1))):
        best = max(count.gain(v) for x, v in values.items() if partial[0] in (FREE, x[0]))
        assert count.gain(counter.relaxed(partial)) >= best - abs(best) * 1e-10


@pytest.mark.parametrize("absorbed", [0, 8, 2**15])
def test_values_flips_and_bounds_match_enumeration(absorbed, monkeypatch):
    monkeypatch.setattr(simplify, "_LARGEST_ABSORBED", absorbed)
    built = 0
    for seed in range(absorbed, absorbed + 70):
        count = truth.random_count(Random(seed), 3, "count", truth.ALL)
        if (counter := eliminate(count, 1)) is not None:
            check(count, pickle.loads(pickle.dumps(counter)))
            built += 1
    assert built > 30


def test_digits_may_be_decisions_share_bits_and_appear_in_long_constraints():
    rng = Random(1)
    choice, a, b = Digit((1, 2), 3), Digit((3, 4, 5), 5), Digit((6, 7), 3)
    scopes = [(choice, a), (a, b), (Digit((7, 8), 3), Digit((), 1)), (Digit((9, 1), 4),)]
    factors = [
        Factor(scope, [rng.random() for _ in range(math.prod(d.size for d in scope))])
        for scope in scopes
    ]
    clauses = ((1, -2, 3, 6, 7, -8, 9, 10), (-3, 5, 9))
    rows = (Row(((3, 2), (4, -1), (6, 1), (2, 1)), 1, 2, guard=-5),)
    count = Count("digits", Formula(2, 11, tuple(range(3, 12)), clauses, rows=rows), factors)
    check(count, eliminate(count, 1))


@pytest.mark.parametrize("power", [-200, -2000, 1326])
def test_no_weight_is_too_small_or_too_large(power):
    weight = Fraction(10) ** power
    factors = (Factor.over((2, 3), (1 / weight, 0, 0, weight)), Factor.over((1, 2), (1, 0, 0, 1)))
    counter = eliminate(Count("far", Formula(1, 3, (2, 3)), factors), 1)
    for x, expected in ((b"\0", 1 / weight), (b"\1", weight)):
        assert float(Fraction(counter.count(x, Accuracy()).value) / expected) == pytest.approx(1)


def test_a_wide_model_is_declined():
    pairs = [(a, b) for a, b in product(range(2, 42), repeat=2) if a < b]
    factors = [Factor.over(pair, (1, 2, 2, 1)) for pair in pairs]
    assert eliminate(Count("dense", Formula(1, 41, tuple(range(2, 42))), factors), 1) is None


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cases/uai/cancer.uai", -0.49485002),
        ("cases/uai/simple5.uai", 4.97784930),
        ("cases/uai/CSP_12.uai", 16.45357201),
        ("cases/uai/uai-test-model.uai", -math.inf),
        ("faults/uai-five-states/in.uai", math.log10(2.29318e123)),
    ],
)
def test_published_partition_functions(shared, name, expected):
    path, observed = shared / name, shared / f"{name}.evid"
    model = parse_uai(path.read_text(), path)
    evidence = read_evidence(observed, model) if observed.exists() else {}
    score = eliminate(uai_count("z", model, evidence, 0, {}), 0.3).count(b"", Accuracy())
    assert log2(score.value) * math.log10(2) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("slow", [False, True])
def test_only_slow_elimination_waits_for_a_diagram_that_lacked_time(slow, monkeypatch):
    monkeypatch.setattr(compilation, "compile_count", lambda *_: None)
    monkeypatch.setattr(elimination, "ENTRIES_PER_SECOND", 1 if slow else 1e12)
    counter = counter_for(generate("tree", 12).counts[0])
    assert (counter.name, counter.provisional) == ("elimination", slow)
