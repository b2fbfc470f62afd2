"""Which searches a large network gets, by its rows."""

from dataclasses import replace
from random import Random

from experiments.planning.variants import grouped
from xor_smoo import Constraint
from xor_smoo.model.settings import Settings
from xor_smoo.search.select import SEARCHES


def searches(problem):
    return {kind.name for kind in SEARCHES if not kind.declines(problem, Settings())}


def test_local_search_is_kept_only_where_the_ascent_has_no_plan_to_start_from():
    problem = grouped(320, Random(0))
    assert "mirror ascent" in searches(problem)
    assert "local search" not in searches(problem)
    first_half = Constraint([k < 160 for k in range(320)], at_least=70)
    assert "local search" in searches(
        replace(problem, constraints=[*problem.constraints, first_half])
    )
