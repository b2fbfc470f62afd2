"""The pieces of the bound from scenarios, each against enumeration."""

from collections import Counter
from fractions import Fraction
from random import Random

import numpy as np
import pytest
import spread
import truth
from scipy.stats import binom

from xor_smoo import Count, Formula, Linear, Problem
from xor_smoo.frontier.geometry import inside
from xor_smoo.provers.benders import product
from xor_smoo.provers.benders.confidence import Margin
from xor_smoo.provers.benders.grid import Cells
from xor_smoo.provers.benders.source import Source


def finished(steps):
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def shortfall(relaxation, point, decision):
    constants, slopes = relaxation.cuts(point)
    return float(np.maximum(constants + slopes @ np.array(list(decision)), 0).sum())


@pytest.mark.parametrize("solver", [False, True])
def test_cuts_hold_at_every_decision_and_are_exact_where_they_are_made(solver, monkeypatch):
    monkeypatch.setattr(product, "_LARGEST_PART", 2)
    seen = Counter()
    for seed in range(60):
        rng = Random(seed)
        count = spread.any_count(rng, n := rng.randint(2, 4))
        if (source := Source.of(count)) is None:
            continue
        if solver:
            source.rules = None
        votes = finished(source.listed())
        seen["cyclic"] += bool(source.rules and source.rules.cyclic)
        gains = {x: count.gain(truth.value(count, x)) for x in truth.decisions(n)}
        hair = source.margin.top * Fraction(source.margin.slack + 1e-6)
        points = [np.array([rng.random() for _ in range(n)]) for _ in range(3)]
        for relaxation in (votes, *source.certain()):
            seen[type(relaxation).__name__] += 1
            for point in (*points, np.array(list(plan := rng.choice(list(gains))), float)):
                relaxation.refine(point)
                for x, gain in gains.items():
                    lost = shortfall(relaxation, point, x)
                    assert lost <= relaxation.limit(gain - abs(gain) / 10**9 - hair / 10**6) + 1e-12
                    assert gain <= relaxation.ceiling(lost - 1e-9), seed
            if relaxation is votes:
                assert votes.ceiling(shortfall(votes, point, plan)) <= gains[plan] + hair, seed
    assert min(seen["Votes"], seen["Possibility"]) >= 20
    assert solver or min(seen["Product"], seen["cyclic"]) >= 5


def test_the_product_is_exact_where_the_parts_are_apart(monkeypatch):
    monkeypatch.setattr(product, "_LARGEST_PART", 2)
    clauses = tuple(c for k in range(1, 5) for c in ((k, 2 * k + 3), (2 * k + 3, 2 * k + 4)))
    count = Count(
        "all", Formula(4, 12, tuple(range(5, 13)), clauses), spread.coins(Random(0), range(5, 13))
    )
    *_, parts = Source.of(count).certain()
    parts.refine(point := np.array([1.0, 0, 1, 0]))
    ceiling = parts.ceiling(shortfall(parts, point, b"\1\0\1\0"))
    assert ceiling == pytest.approx(float(truth.value(count, b"\1\0\1\0")), rel=1e-6)


@pytest.mark.parametrize("sense", ["max", "min"])
def test_the_margin_misleads_as_often_as_its_risk_and_no_more(sense):
    size, risk = 200, 0.05
    margin, failures = Margin(Fraction(3), sense, 0.0, size, risk), np.arange(size + 1)
    ceilings, worst = np.array([margin.ceiling(k - 1) for k in failures]), 0
    for chance in np.linspace(0.001, 0.999, 200):
        gain = 3 * (1 - chance if sense == "max" else -chance)
        worst = max(worst, binom.pmf(failures[ceilings < gain], size, chance).sum())
        assert margin.allowed(gain) == failures[ceilings > gain].max(initial=-1)
    assert 0.9 * risk < worst <= risk


def test_boxes_on_the_grid_are_few_and_close():
    rng, n = Random(0), 60
    objectives = [
        Count("ways", Formula(n, n + 9, tuple(range(n + 1, n + 10))), sense="min"),
        Count("more", Formula(n, n + 9, tuple(range(n + 1, n + 10)))),
        Linear("short", [rng.randint(-3, 5) for _ in range(n)]),
        Linear("long", [rng.uniform(-1, 9) for _ in range(n)], "max"),
    ]
    cells = Cells(Problem(range(n), objectives))
    for _ in range(100):
        x = bytes(rng.getrandbits(1) for _ in range(n))
        box = (
            -rng.uniform(1, 500),
            rng.uniform(1, 500),
            -objectives[2].value(x),
            objectives[3].value(x),
        )
        outer, inner = cells.outer(box), cells.inner(box)
        assert all(a <= t <= b for a, t, b in zip(outer, box, inner, strict=True))
        assert outer == pytest.approx(inner, rel=2e-3)
        assert cells.inner(outer) == outer
        assert inside([t + 1e-9 for t in box], outer)
    cells = Cells(Problem(range(n), [objectives[2], objectives[0]]))
    assert (
        len(
            {
                cells.inner((t / 3, -1.0))
                for t in range(-900, 900)
                if t / 3 <= -sum(min(c, 0) for c in objectives[2].coefficients)
            }
        )
        == cells.count
    )
