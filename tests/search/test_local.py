"""Where Pareto local search starts from, on a sampled circuit."""

import math
from random import Random

import numpy as np
import pytest

from experiments.planning.families import generate
from xor_smoo.frontier.front import Entry
from xor_smoo.model.ranges import as_odds
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.model.values import Score
from xor_smoo.runtime.context import Context
from xor_smoo.search.local.landscape import Landscape
from xor_smoo.search.local.pareto import ParetoLocalSearch


def sampled_grid():
    problem = generate("grid", 4, 1)
    return Context(problem, Settings(work_limit=10, tuning=Tuning(counter="sampling")))


def test_the_height_of_a_probability_is_its_log_odds_and_stays_finite_at_one():
    context, chances = sampled_grid(), [0.0, 0.01, 0.5, 0.99, 1.0]
    problem, landscape = context.problem, Landscape(context)
    plan = bytes(len(problem.decisions))
    entries = [Entry.of(problem, plan, (Score(chance), Score(0))) for chance in chances]
    heights = landscape.heights(np.array([landscape.of(entry) for entry in entries]))
    assert math.isnan(heights[0])
    assert heights[1:4] == pytest.approx([-math.log2(99), 0, math.log2(99)], abs=1e-6)
    assert heights[4] == pytest.approx(math.log2(as_odds(1.0, 1.0)))


@pytest.mark.parametrize(("lane", "walks"), [(0, True), (1, False)])
def test_where_there_are_gradients_only_the_first_lane_makes_a_greedy_walk(lane, walks):
    search = ParetoLocalSearch(sampled_grid(), lane)
    openings = [search.improve([], [], 0.002, Random(turn)).opening for turn in range(60)]
    assert any(openings) == walks
    assert not any(openings[-10:])
