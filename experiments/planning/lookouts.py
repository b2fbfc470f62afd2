"""Where to build towers, so that every site is seen."""

import heapq
import math
from random import Random

from experiments.planning.clauses import Clauses, against_cost, draw_cost
from xor_smoo.model.problem import Problem

_IN_SIGHT = 9


def lookouts(sites: int, rng: Random) -> Problem:
    """Each random site must be seen from one of its nine nearest, itself included.

    A tower sees if it is built and its view is clear, which is an independent event.
    """
    places = [(rng.random(), rng.random()) for _ in range(sites)]
    formula = Clauses(sites)
    clear = [formula.event(rng.randint(60, 95) / 100) for _ in places]
    sees = [formula.only_if([built], [view]) for built, view in enumerate(clear, start=1)]
    for place in places:
        distances = ((math.dist(place, other), i) for i, other in enumerate(places))
        formula.require(sees[i] for _, i in heapq.nsmallest(_IN_SIGHT, distances))
    return against_cost(formula.count("works"), [draw_cost(rng) for _ in places])
