"""Formulas as rules and weights as distributions, against enumeration."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest
import truth

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count
from xor_smoo.structure.distribution import as_distribution
from xor_smoo.structure.exogenous import exogenous
from xor_smoo.structure.recognition.translation import as_rules


def by_rules(count, rules, decision):
    distribution = as_distribution(count)
    values, weights = distribution.scenarios(2**12)
    total = 0
    for scenario, weight in zip(values.T.tolist(), weights, strict=True):
        derived = rules.derived(2 * k + bit for k, bit in enumerate((*decision, *scenario)))
        total += weight * sum(r for atom, r in rules.terms if (atom in derived) == rules.positive)
    return float(total * distribution.scale)


def check(count):
    rules = as_rules(count)
    forms = [rules, rules.narrowed(2), *([] if rules.cyclic else [rules.dual()])]
    for decision, form in product(truth.decisions(count.formula.decisions), forms):
        assert by_rules(count, form, decision) == pytest.approx(float(truth.value(count, decision)))


def renumbered(rng, formula):
    """The same formula, with its existential variables shuffled and some negated."""
    hidden = list(range(formula.decisions + len(formula.counted) + 1, formula.variables + 1))
    new = {
        v: u * rng.choice((1, -1))
        for v, u in zip(hidden, rng.sample(hidden, len(hidden)), strict=True)
    }
    new |= {-v: -u for v, u in new.items()}
    clauses = [[new.get(x, x) for x in clause] for clause in formula.clauses]
    return replace(formula, clauses=rng.sample(clauses, len(clauses)))


def random_horn(rng):
    clauses = [
        (rng.randint(6, 9), *(-v for v in rng.sample(range(1, 10), rng.randint(1, 2))))
        for _ in range(rng.randint(3, 12))
    ]
    return Formula(2, 9, (3, 4, 5), [*clauses, (-rng.randint(6, 9), rng.randint(1, 5))])


def test_circuits_and_horn_clauses_translate_under_any_numbering():
    rng = Random(0)
    for _ in range(25):
        check(Count("gates", renumbered(rng, truth.random_circuit(rng, 2, 3, 4))))
        check(Count("horn", renumbered(rng, random_horn(rng))))
        check(Count("rewards", random_horn(rng), rewards=[(-6, 2.5), (-8, 1), (3, 0.5), (-1, 1)]))


def test_whatever_translates_keeps_its_values():
    rng, translated = Random(1), 0
    for _ in range(120):
        formula = truth.random_formula(rng, 2, rng.randint(1, 3), rng.randint(0, 3))
        rewards = [(rng.randint(1, formula.variables) * rng.choice((1, -1)), r) for r in (1, 3)]
        count = Count("any", formula, rewards=rng.choice(((), rewards)))
        if as_rules(count) is not None:
            check(count)
            translated += 1
    assert translated > 60


@pytest.mark.parametrize("unstated", [None, 0, 3])
@pytest.mark.parametrize("joint_capacity", [False, True])
def test_a_unit_flow_becomes_reachability(unstated, joint_capacity):
    links = [(0, 1), (0, 2), (1, 2), (1, 3)]
    arcs = {
        6 + 2 * k + back: link[:: 1 - 2 * back] for k, link in enumerate(links) for back in (0, 1)
    }
    rows = []
    for node in {0, 1, 2, 3} - {unstated}:
        sign, supply = (-1) ** node, {0: 1, 3: -1}.get(node, 0)
        terms = [(v, sign * ((a == node) - (b == node))) for v, (a, b) in arcs.items()]
        rows.append(Row(terms, sign * supply, sign * supply))
    for k in range(len(links)):
        pair, works = [(6 + 2 * k, 1), (7 + 2 * k, 1)], [(2 + k, -1), (1, -(k == 0))]
        rows += [
            Row([*used, *works], upper=0) for used in ([pair] if joint_capacity else zip(pair))
        ]
    count = Count("flow", Formula(1, 13, (2, 3, 4, 5), rows=rows))
    assert as_rules(count).positive
    check(count)


def test_weights_become_a_distribution_that_no_decision_sways():
    rng, sampled = Random(2), 0
    for _ in range(60):
        formula = truth.random_circuit(rng, 2, 3, 2)
        count = Count("weighted", formula, truth.random_factors(rng, formula))
        if rng.random() < 0.5:
            chances = [[rng.choice((0, 1, 0.2, rng.random())) for _ in range(4)] for _ in range(2)]
            tables = [[w for p in row for w in (1 - p, p)] for row in chances]
            count = replace(count, factors=map(Factor.over, [(1, 3, 4), (2, 4, 5)], tables))
            assert exogenous(count) is not None
        if (found := exogenous(count)) is not None:
            plain = found[0]
            sampled += 1
            for decision in truth.decisions(2):
                expected = float(truth.value(count, decision))
                assert by_rules(plain, as_rules(plain), decision) == pytest.approx(expected)
    assert sampled > 40
