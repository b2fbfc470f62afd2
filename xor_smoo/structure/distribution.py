"""A count's weights as a scale times a probability distribution over scenarios."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from heapq import heapify, heappop, heappush

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.objectives import Count
from xor_smoo.structure.drawing import Words, packed, toss, unpacked
from xor_smoo.structure.marginal import clause_table, factor_table, product
from xor_smoo.structure.tables import Table

_WIDEST_TABLE = 16  # variables; a wider model is no cheaper to sample than to sum
_FEW_PARENTS = 5  # up to here, tossing for every state of them beats one scenario at a time
_NEARLY_CONSTANT = 1e-4  # so that rows which were rounded in print still count as summing to 1
_ROUND_OFF = 1e-15


@dataclass(frozen=True)
class Conditional:
    """`chances[state]` holds Pr(false) and Pr(true), where the last parent changes fastest."""

    variable: int
    parents: tuple[int, ...]
    chances: NDArray[np.float64]

    def draw(self, parents: Words, rng: np.random.Generator) -> Words:
        if len(parents) > _FEW_PARENTS:
            states = 2 ** np.arange(len(parents))[::-1] @ unpacked(parents)
            return packed(rng.random(len(states)) < self.chances[states, 1])
        tosses = toss(self.chances, rng, parents.shape[1])
        for parent in parents[::-1]:
            tosses = tosses[0::2] & ~parent | tosses[1::2] & parent
        chosen: Words = tosses[0]
        return chosen


@dataclass(frozen=True)
class Distribution:
    """A count is `scale` times the mean outcome of a scenario, within the factor 1 + `slack`.

    Each conditional comes after those of its parents. Rows of scenarios follow `counted`.
    """

    counted: tuple[int, ...]
    conditionals: tuple[Conditional, ...]
    scale: Fraction
    slack: float

    def draw(self, rng: np.random.Generator, words: int) -> Words:
        """Return 64 × `words` independent scenarios."""
        bits, rows = np.empty((len(self.counted), words), np.uint64), self.rows
        bits[self._roots[0]] = toss(self._roots[1], rng, words)
        for step in self.conditionals:
            if step.parents:
                bits[rows[step.variable]] = step.draw(bits[[rows[v] for v in step.parents]], rng)
        return bits

    def scenarios(self, most: int) -> tuple[NDArray[np.bool_], NDArray[np.float64]] | None:
        """List the possible scenarios, a column each, and their probabilities, if they are few."""
        if 2 ** sum(bool(step.chances.all()) for step in self.conditionals) > most:
            return None
        values, weights = np.zeros((len(self.counted), 1), np.bool_), np.ones(1)
        for conditional in self.conditionals:
            states = np.zeros(len(weights), np.intp)
            for parent in conditional.parents:
                states = 2 * states + values[self.rows[parent]]
            chances = conditional.chances[states]
            columns, outcomes = np.nonzero(chances)
            if len(columns) > most:
                return None
            values, weights = values[:, columns], weights[columns] * chances[columns, outcomes]
            values[self.rows[conditional.variable]] = outcomes
        return (values, weights) if weights.min() > 1e-290 else None

    @cached_property
    def rows(self) -> dict[int, int]:
        """The row of each counted variable."""
        return {v: row for row, v in enumerate(self.counted)}

    @cached_property
    def _roots(self) -> tuple[list[int], NDArray[np.float64]]:
        roots = [step for step in self.conditionals if not step.parents]
        chances = np.array([step.chances for step in roots]).reshape(-1, 2)
        return [self.rows[step.variable] for step in roots], chances


def as_distribution(count: Count) -> Distribution | None:
    """Return the distribution, or None if it cannot be sampled or depends on the decisions.

    A Bayesian network of any size will do, and so will a Markov network of small width. Evidence
    is built in where that keeps it narrow; otherwise the formula rejects scenarios against it.
    """
    formula = count.formula
    counted = set(formula.counted)
    if not all(counted.issuperset(factor.variables) for factor in count.factors):
        return None
    evidence = [clause_table(c) for c in formula.clauses if len(c) == 1 and abs(c[0]) in counted]
    built_in = factorised(count, evidence) if evidence else None
    return built_in or factorised(count, [])


def factorised(count: Count, evidence: Sequence[Table]) -> Distribution | None:
    """Sum the counted variables out, leaves first, and keep each one's conditional.

    A decision may be a parent, if the total weight does not depend on it.
    """
    if any(len(factor.variables) > _WIDEST_TABLE for factor in count.factors):
        return None
    model, conditionals = _Model(), []
    try:
        with np.errstate(under="raise"):
            for table, scale in map(factor_table, count.factors):
                model.add(table, scale)
            for table in evidence:
                model.add(table)
            waiting = set(count.formula.counted)
            queue = [(model.difficulty(v), v) for v in waiting]
            heapify(queue)
            while waiting:
                difficulty, v = heappop(queue)
                if v in waiting and difficulty == model.difficulty(v):
                    if len(model.scope(v)) > _WIDEST_TABLE:
                        return None
                    waiting.remove(v)
                    conditionals.append(model.eliminate(v))
                    for parent in waiting.intersection(conditionals[-1].parents):
                        heappush(queue, (model.difficulty(parent), parent))
    except FloatingPointError:
        return None
    if model.tables:
        return None
    scale = Fraction(model.mantissa) * Fraction(2) ** model.exponent
    return Distribution(count.formula.counted, tuple(conditionals[::-1]), scale, model.slack)


class _Model:
    """A product of tables, from which every constant is taken out into mantissa × 2 ** exponent."""

    def __init__(self) -> None:
        self.tables: dict[int, Table] = {}
        self.mantissa, self.exponent, self.slack = 1.0, 0, 0.0
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        self._added = 0

    def add(self, table: Table, scale: Fraction | int = 1) -> None:
        variables, array = table
        most, least = float(array.max()), float(array.min())
        shift = scale.numerator.bit_length() - scale.denominator.bit_length()
        self.mantissa, carry = math.frexp(
            self.mantissa * float(scale / Fraction(2) ** shift) * most
        )
        self.exponent += shift + carry
        self.slack += _ROUND_OFF * (1 + self.slack)
        if most > least * (1 + _NEARLY_CONSTANT):
            self._added += 1
            self.tables[self._added] = Table(variables, array / most)
            for v in variables:
                self._users[v].add(self._added)
        elif most:
            self.slack += (most / least - 1) * (1 + self.slack)

    def scope(self, v: int) -> list[int]:
        return sorted({v}.union(*(self.tables[number].scope for number in self._users[v])))

    def difficulty(self, v: int) -> int:
        """Return 0 for a leaf, and else the width of the table that eliminating `v` makes."""
        users = len(self._users[v])
        return 0 if users < 2 else len(self.scope(v)) if users < 50 else users

    def eliminate(self, v: int) -> Conditional:
        parents = tuple(u for u in self.scope(v) if u != v)
        joint = product([self._take(number) for number in sorted(self._users[v])], (*parents, v))
        total = joint.sum(axis=-1, keepdims=True)
        self.add(Table(parents, total[..., 0]))
        chances = np.divide(joint, total, out=np.full(joint.shape, 0.5), where=total > 0)
        return Conditional(v, parents, chances.reshape(-1, 2))

    def _take(self, number: int) -> Table:
        for v in self.tables[number].scope:
            self._users[v].remove(number)
        return self.tables.pop(number)
