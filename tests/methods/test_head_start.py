"""How long the provers leave the workers to the search."""

from types import SimpleNamespace

import pytest

from xor_smoo.methods.certified.head_start import HeadStart
from xor_smoo.model.settings import Settings


def end_of_wait(first_plan, *, sampled, limit=60, repeatable=False):
    run = SimpleNamespace(
        repeatable=repeatable,
        settings=Settings(time_limit=limit),
        pool=SimpleNamespace(status=SimpleNamespace(coupled=sampled)),
        problem=SimpleNamespace(linears={1: "cost"}),
    )
    head_start = HeadStart(run)
    for tenths in range(10 * limit):
        run.clock = tenths / 10
        run.front = run.clock >= first_plan
        if not head_start.lasts():
            return run.clock
    return None


def test_exact_scores_need_only_a_first_plan():
    assert end_of_wait(0.5, sampled=False) == 0.5


def test_a_sampled_front_gets_longer_where_its_first_plan_took_longer():
    quick, slow = (end_of_wait(first, sampled=True) for first in (1, 2))
    assert quick > 1
    assert slow == pytest.approx(2 * quick, abs=0.2)


@pytest.mark.parametrize("sampled", [False, True])
def test_a_search_that_finds_nothing_leaves_time_to_prove_that_there_is_nothing(sampled):
    assert end_of_wait(100, sampled=sampled, limit=3) < 3


def test_a_seeded_run_never_waits_on_the_clock():
    assert end_of_wait(2, sampled=True, repeatable=True) == 0
