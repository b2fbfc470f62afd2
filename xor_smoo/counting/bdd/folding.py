"""Folding a decision and its private random variables into one variable that it sways.

A basic event and its upgrade become one event with two probabilities. The diagram then tests that
event alone, and the decision stays out of it.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from math import prod

from xor_smoo.counting.polarity import row_literals
from xor_smoo.encoding.literal_weights import as_probabilities, literal_weights
from xor_smoo.model.formula import Clause, Parity, Row, is_true
from xor_smoo.model.objectives import Count

Pair = tuple[Fraction, Fraction]
_Constraint = Clause | Parity | Row

_MOST_PRIVATE = 4  # random variables of one fold, whose states are enumerated


@dataclass(frozen=True)
class Coin:
    """A variable that is b with probability `chances[x][b]`, where x is the value of `decision`.

    Decisions are numbered from 1, and 0 stands for none.
    """

    decision: int
    chances: tuple[Pair, Pair]


@dataclass(frozen=True)
class Folded:
    """A count without factors, whose counted variables are independent `coins`, times `scale`."""

    count: Count
    coins: dict[int, Coin]
    scale: Fraction


def folded(count: Count) -> Folded:
    """Return an equivalent of the count, with as few counted variables as folding leaves."""
    count, coins, scale = _conditionals(count)
    formula, weights = literal_weights(count)
    chances, total = as_probabilities(formula, weights)
    count = replace(count, formula=formula, factors=())
    folder = _Folder(count, {v: Coin(0, (pair, pair)) for v, pair in chances.items()} | coins)
    folder.run()
    left = folder.constraints.values()
    formula = replace(
        formula,
        counted=tuple(folder.coins),
        clauses=tuple(c for c in left if isinstance(c, tuple)),
        parities=tuple(c for c in left if isinstance(c, Parity)),
        rows=tuple(c for c in left if isinstance(c, Row)),
    )
    return Folded(replace(count, formula=formula), folder.coins, scale * total)


def _conditionals(count: Count) -> tuple[Count, dict[int, Coin], Fraction]:
    """Take out each factor that is a variable's distribution given one decision."""
    uses: defaultdict[int, int] = defaultdict(int)
    for factor in count.factors:
        for v in factor.variables:
            uses[v] += 1
    coins, kept, scale = {}, [], Fraction(1)
    for factor in count.factors:
        if len(factor.variables) == 2:
            x, y = sorted(factor.variables)
            table = {frozenset(cube): Fraction(weight) for cube, weight in factor.entries()}
            off, on = ([table.get(frozenset((a, b)), 0) for b in (-y, y)] for a in (-x, x))
            total = Fraction(sum(off))
            # Floats that are meant to sum to 1 do so only up to round-off.
            level = abs(sum(on) - total) < total / 2**51
            if x <= count.formula.decisions < y and uses[y] == 1 and level:
                pairs = [(a / Fraction(a + b), b / Fraction(a + b)) for a, b in (off, on)]
                coins[y] = Coin(x, (pairs[0], pairs[1]))
                scale *= total / 2  # the variable will still count twice, as one without weights
                continue
        kept.append(factor)
    return replace(count, factors=tuple(kept)), coins, scale


class _Folder:
    """Turns existential variables into coins, each in place of the coins that only it sees."""

    def __init__(self, count: Count, coins: dict[int, Coin]) -> None:
        formula = count.formula
        self.coins, self._decisions = coins, formula.decisions
        parts: list[_Constraint] = [*formula.clauses, *formula.parities, *formula.rows]
        self.constraints = dict(enumerate(parts))
        self._scopes = [set(scope) for scope in formula.scopes()]
        self._required = {literal for literal, _ in count.rewards}
        self._values = [0] * formula.variables
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        for number, scope in enumerate(self._scopes):
            for v in scope:
                self._users[v].add(number)

    def run(self) -> None:
        waiting = deque(self._hidden(sorted(self._users)))
        while waiting:
            v = waiting.popleft()
            if v not in self.coins and self._fold(v):
                waiting += self._hidden(sorted(self._variables(self._users[v])))

    def _hidden(self, variables: Iterable[int]) -> list[int]:
        return [v for v in variables if v > self._decisions and v not in self.coins]

    def _variables(self, numbers: Iterable[int]) -> set[int]:
        return {v for number in numbers for v in self._scopes[number]}

    def _fold(self, output: int) -> bool:
        group = {k for k in self._users[output] if len(self._hidden(self._scopes[k])) == 1}
        while True:
            private = sorted(v for v in self._variables(group) if v in self.coins)
            shared = [v for v in private if self._users[v] - group or {v, -v} & self._required]
            if not shared:
                break
            group.difference_update(*(self._users[v] for v in shared))
        decisions = {v for v in self._variables(group) if v <= self._decisions}
        decisions |= {self.coins[v].decision for v in private} - {0}
        if not 0 < len(private) <= _MOST_PRIVATE or len(decisions) > 1:
            return False
        decision = max(decisions, default=0)
        off, on = (self._chances(output, group, private, decision, x) for x in (0, 1))
        if off is None or on is None:
            return False
        for number in group:
            del self.constraints[number]
        self._users[output] -= group
        for v in private:
            del self.coins[v]
        self.coins[output] = Coin(decision, (off, on))
        return True

    def _chances(
        self, output: int, group: set[int], private: list[int], decision: int, x: int
    ) -> Pair | None:
        """Return the output's distribution, or None if its value would take a search."""
        values, totals = self._values, [Fraction(0), Fraction(0)]
        wanted = self._wanted(output, self._users[output] - group)
        if decision:
            values[decision - 1] = x
        for state in product((0, 1), repeat=len(private)):
            for v, bit in zip(private, state, strict=True):
                values[v - 1] = bit
            allowed = []
            for bit in (0, 1):
                values[output - 1] = bit
                if all(_holds(self.constraints[number], values) for number in group):
                    allowed.append(bit)
            if not allowed or len(allowed) == len(wanted) == 2:
                return None
            chance = prod(self.coins[v].chances[x][values[v - 1]] for v in private)
            totals[allowed[-1 if output in wanted else 0]] += chance
        return totals[0], totals[1]

    def _wanted(self, v: int, numbers: set[int]) -> set[int]:
        """Return the literals of v that may help these constraints, or a reward."""
        literals = set(self._required & {v, -v})
        for number in numbers:
            constraint = self.constraints[number]
            if isinstance(constraint, Row):
                literals.update(row_literals(constraint))
            else:
                literals.update(constraint if isinstance(constraint, tuple) else (v, -v))
        return literals & {v, -v}


def _holds(constraint: _Constraint, values: list[int]) -> bool:
    if isinstance(constraint, tuple):
        return any(is_true(literal, values) for literal in constraint)
    return constraint.holds(values)
