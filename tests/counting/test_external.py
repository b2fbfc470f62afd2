"""Ganak, Toulbar2 and ApproxMC at the edges: risks, rewards, extreme weights and crashes."""

import os
from dataclasses import replace
from fractions import Fraction
from functools import partial
from random import Random

import pytest
import truth

from xor_smoo.counting import approxmc, ganak, toulbar2
from xor_smoo.errors import InputError
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy

TEN = Fraction(10)


@pytest.fixture(params=["ganak", "toulbar2"])
def exact(request, tmp_path):
    if request.param == "ganak":
        return lambda count: ganak._Encoded(count).count
    return lambda count: partial(toulbar2._Encoded(count).count, path=tmp_path / "model.uai")


def close(found, expected):
    return abs(Fraction(found) - expected) <= expected / 10**7


def extreme(count, rng):
    def scaled(factor):
        table = [Fraction(w) * TEN ** rng.choice((-700, -200, 0, 200, 400)) for w in factor.table]
        return replace(factor, table=table)

    return replace(count, factors=map(scaled, truth.random_factors(rng, count.formula)))


def test_risks_rewards_and_extreme_weights_match_enumeration(exact):
    scored = 0
    for seed in range(60):
        rng = Random(seed)
        count = truth.random_count(rng, 2, "count", truth.ALL)
        count = extreme(count, rng) if seed % 2 else count
        try:
            score = exact(count)
        except InputError:
            continue
        scored += 1
        for x in (b"\0\1", b"\1\1"):
            assert close(score(x), Fraction(truth.value(count, x))), seed
    assert scored > 30


def test_the_only_model_may_be_far_lighter_than_the_rest(exact):
    weights = (Factor.over((2,), (TEN**200, TEN**-200)),)
    score = exact(Count("tiny", Formula(1, 2, (2,), ((2,), (1,))), weights))
    assert close(score(b"\1"), TEN**-200)
    assert score(b"\0") == 0


def test_approxmc_takes_risks_and_rewards():
    for seed in range(25):
        count = truth.random_count(Random(seed), 2, "count", ("min", "rewards"))
        score, expected = (
            approxmc._Encoded(count).count(b"\1\0", Accuracy()),
            truth.value(count, b"\1\0"),
        )
        assert score.low * (1 - 1e-11) <= expected <= score.high * (1 + 1e-11)


def test_no_estimated_probability_exceeds_one():
    ys = tuple(range(2, 8))
    weights = [Factor.over((y,), (Fraction(1, 10), Fraction(9, 10))) for y in ys]
    likely = Count("likely", Formula(1, 7, ys, (ys,)), weights)
    score = approxmc._Encoded(likely).count(b"\0", Accuracy())
    assert 0.3 < score.low <= score.value <= score.high == 1


def test_a_crash_of_toulbar2_is_not_seen():
    def crash_on_next_count(encoded):
        toulbar2._log_partition = lambda path: os._exit(1)

    counter = toulbar2.Toulbar2(Count("either", Formula(1, 3, (2, 3), ((1, 2, 3),))))
    counter._worker.call(crash_on_next_count)
    assert counter.count(b"\0", Accuracy()).value == 3
