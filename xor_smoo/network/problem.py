"""A network as an ordinary Problem: the demand that is cut off, against the cost of hardening."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Clause, Formula
from xor_smoo.model.numbers import rational
from xor_smoo.model.objectives import Constraint, Count, Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value, show
from xor_smoo.network.model import Failure, Network, Number


def hardening_problem(network: Network, budget: Value | None = None) -> Problem:
    """Minimise each hazard's loss, and then the cost, which may be at most `budget`."""
    nodes, hardenable = network.nodes.values(), network.hardenable
    if not any(node.supplies for node in nodes):
        raise InputError("no node has a supply above 0")
    if not any(node.demand and not node.supplies for node in nodes):
        raise InputError("no node without a supply has a demand above 0, so nothing can be lost")
    if not hardenable:
        raise InputError("no link can be hardened: none has both a cost and a failure_hardened")
    if budget is not None and rational(budget) < 0:
        raise InputError(f"the budget {show(budget)} is negative")
    costs = [link.cost or 0 for link in hardenable]
    losses = [_loss(network, hazard) for hazard in range(len(network.hazards))]
    return Problem(
        [link.name for link in hardenable],
        [*losses, Linear("cost", costs)],
        [] if budget is None else [Constraint(costs, at_most=budget)],
    )


def _loss(network: Network, hazard: int) -> Count:
    """Return the expected demand that no supply reaches.

    The clauses are Horn: a supply is fed, and a fed node feeds the next over a link that works.
    They force just the nodes that a supply reaches, so a node can be unfed only if it is cut off.
    """
    decisions = len(network.hardenable)
    numbers, choices = itertools.count(decisions + 1), itertools.count(1)
    chances: list[Factor] = []

    def coin(fails: Number) -> list[int]:
        """Return the literals that say that a new random event happens: none, if it must."""
        if fails == 0:
            return []
        chances.append(Factor.over((next(numbers),), (float(fails), float(1 - fails))))
        return [*chances[-1].variables]

    def ways(failure: Failure, decision: int | None) -> Iterator[list[int]]:
        """Yield each set of literals that makes a link work.

        Hardening gives a second chance, so that no weight depends on a decision, and a plan
        with more links hardened does at least as well in every scenario.
        """
        if failure.plain < 1:
            yield coin(failure.plain)
        if decision is not None and failure.hardened < failure.plain:
            yield [decision, *coin(Fraction(failure.hardened, failure.plain))]

    conditions = [
        list(ways(link.failures[hazard], None if link.cost is None else next(choices)))
        for link in network.links
    ]
    fed = {name: next(numbers) for name in network.nodes}
    clauses: list[Clause] = [(fed[name],) for name, node in network.nodes.items() if node.supplies]
    for link, alternatives in zip(network.links, conditions, strict=True):
        if not alternatives or link.start == link.end:
            continue
        works, start, end = next(numbers), fed[link.start], fed[link.end]
        clauses += [(*(-literal for literal in way), works) for way in alternatives]
        clauses.append((-start, -works, end))
        if not link.one_way:
            clauses.append((-end, -works, start))

    counted = tuple(factor.variables[0] for factor in chances)
    return Count(
        "loss" if len(network.hazards) == 1 else f"loss_{network.hazards[hazard]}".rstrip("_"),
        Formula(decisions, next(numbers) - 1, counted, tuple(clauses)),
        tuple(chances),
        sense="min",
        rewards=tuple(
            (-fed[name], node.demand)
            for name, node in network.nodes.items()
            if node.demand and not node.supplies
        ),
    )
