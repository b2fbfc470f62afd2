"""Small counts of the kinds that planners bring: covers, and things that spread over links."""

from dataclasses import replace

import truth

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count


def coins(rng, variables):
    return tuple(Factor.over((v,), (1 - (p := rng.randint(3, 9) / 10), p)) for v in variables)


def cover(rng, n, name="cover"):
    """Each site needs a built tower with a clear view. Two of the views may be correlated."""
    views, sees = range(n + 1, 2 * n + 1), range(2 * n + 1, 3 * n + 1)
    clauses = [(-s, v) for k, s in enumerate(sees) for v in (k + 1, views[k])]
    clauses += [tuple(rng.sample(sees, rng.randint(1, min(n, 3)))) for _ in range(n)]
    factors = coins(rng, views)
    if rng.random() < 0.5:
        factors = (Factor.over((views[0], views[-1]), (0.9, 0.1, 0.05, 0.95)), *factors[:-1])
    return Count(name, Formula(n, 3 * n, tuple(views), tuple(clauses)), factors)


def spread(rng, n, name="spread"):
    """Something spreads over cycles of links, which decisions open or close. Spared nodes count."""
    events, nodes = range(n + 1, n + 4), range(n + 4, n + 8)
    clauses = [(nodes[0],)]
    for _ in range(5):
        a, b = rng.sample(nodes, 2)
        needs = [rng.randint(1, n) * rng.choice((1, -1)), -rng.choice(events)][rng.random() < 0.2 :]
        clauses += [(-a, b, *needs), (-b, a, *needs)]
    formula = Formula(n, nodes[-1], tuple(events), tuple(clauses))
    rewards = tuple((-node, rng.randint(1, 9)) for node in nodes[1 : rng.randint(2, 4)])
    return Count(
        name, formula, coins(rng, events), sense=rng.choice(("min", "max")), rewards=rewards
    )


def any_count(rng, n, name="count"):
    kind = rng.choice((cover, spread, None, None))
    return kind(rng, n, name) if kind else truth.random_count(rng, n, name, truth.ALL)


def any_problem(rng):
    """A random problem with every feature, in which some counts are of the kinds above."""
    problem = truth.random_problem(rng, 4, truth.ALL)
    objectives = [
        any_count(rng, len(problem.decisions), o.name) if isinstance(o, Count) else o
        for o in problem.objectives
    ]
    return replace(problem, objectives=objectives)
