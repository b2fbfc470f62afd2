"""Writing down a probability: decisions, independent events and clauses."""

from collections.abc import Iterable, Sequence
from random import Random

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Clause, Formula
from xor_smoo.model.objectives import Count, Linear, Sense
from xor_smoo.model.problem import Problem


def draw_cost(rng: Random) -> int:
    return rng.randint(3, 20)


def against_cost(count: Count, costs: Sequence[int]) -> Problem:
    return Problem([str(i) for i in range(1, len(costs) + 1)], [count, Linear("cost", costs)])


class Clauses:
    """A formula in the making. Variables 1 to `decisions` are the decisions."""

    def __init__(self, decisions: int) -> None:
        self._decisions = self._top = decisions
        self._factors: list[Factor] = []
        self._clauses: list[Clause] = []

    def event(self, probability: float) -> int:
        """Return a new counted variable that is true with this probability."""
        self._top += 1
        self._factors.append(Factor.over((self._top,), (1 - probability, probability)))
        return self._top

    def require(self, clause: Iterable[int]) -> None:
        self._clauses.append(tuple(clause))

    def only_if(self, *clauses: Iterable[int]) -> int:
        """Return a new variable that can be true only where all these clauses hold."""
        self._top += 1
        for clause in clauses:
            self.require((-self._top, *clause))
        return self._top

    def all_of(self, literals: Sequence[int]) -> int:
        """Return a literal that is true exactly where all of these are."""
        gate = self.only_if(*([literal] for literal in literals))
        self.require((gate, *(-literal for literal in literals)))
        return gate

    def any_of(self, literals: Sequence[int]) -> int:
        """Return a literal that is true exactly where one of these is, or more."""
        gate = self.only_if(literals)
        for literal in literals:
            self.require((gate, -literal))
        return gate

    def count(self, name: str, sense: Sense = "max") -> Count:
        counted = tuple(factor.variables[0] for factor in self._factors)
        formula = Formula(self._decisions, self._top, counted, tuple(self._clauses))
        return Count(name, formula, tuple(self._factors), sense=sense)
