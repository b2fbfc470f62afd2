"""Generated streets under rows, or under several hazards."""

from dataclasses import replace
from fractions import Fraction
from random import Random

from experiments.planning.networks import city
from xor_smoo.model.objectives import Constraint
from xor_smoo.model.problem import Problem
from xor_smoo.network.model import Failure
from xor_smoo.network.problem import hardening_problem

_GROUP = 4


def five_hazards(links: int, rng: Random) -> Problem:
    network, hazards = city(links, rng), ("flood", "wind", "fire", "ice", "quake")
    streets = tuple(
        replace(
            link,
            failures=tuple(
                Failure(Fraction(rng.randint(5, 50), 100), Fraction(3, 100)) for _ in hazards
            ),
        )
        for link in network.links
    )
    return hardening_problem(replace(network, links=streets, hazards=hazards))


def grouped(links: int, rng: Random) -> Problem:
    """Exactly one link of each group of four is hardened."""
    problem = hardening_problem(city(links, rng))
    order = rng.sample(range(links), links)
    groups = (order[start : start + _GROUP] for start in range(0, links, _GROUP))
    rows = [Constraint([int(k in group) for k in range(links)], equals=1) for group in groups]
    return replace(problem, constraints=rows)


def ordered(links: int, rng: Random) -> Problem:
    """Half of the links can be hardened only after some other one."""
    problem = hardening_problem(city(links, rng))
    order = rng.sample(range(links), links)
    pairs = ((order[k], order[rng.randrange(k)]) for k in range(1, links, 2))
    rows = [Constraint([(k == a) - (k == b) for k in range(links)], at_most=0) for a, b in pairs]
    return replace(problem, constraints=rows)


def packed(links: int, rng: Random) -> Problem:
    """Thirty resources each suffice for about two fifths of the links."""
    problem = hardening_problem(city(links, rng))
    uses = ([rng.randint(0, 20) for _ in range(links)] for _ in range(30))
    return replace(problem, constraints=[Constraint(u, at_most=2 * sum(u) // 5) for u in uses])
