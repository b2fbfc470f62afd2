"""Folding a decision and its private random variables into one variable that it sways.

A basic event and its upgrade become one event with two probabilities. The diagram then tests that
event alone, and the decision stays out of it.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import prod

from xor_smoo.counting.bdd.coins import Coin, CoinModel, Pair
from xor_smoo.model.formula import Clause, Parity, Row, is_true

_Constraint = Clause | Parity | Row

_MOST_PRIVATE = 4  # random variables of one fold, whose states are enumerated


def folded(model: CoinModel) -> CoinModel:
    """Return a model with the same values, and as few coins as folding leaves."""
    folder = _Folder(model)
    folder.fold_gates()
    folder.fold_switches()
    left = folder.constraints.values()
    formula = replace(
        model.count.formula,
        counted=tuple(folder.coins),
        clauses=tuple(c for c in left if isinstance(c, tuple)),
        parities=tuple(c for c in left if isinstance(c, Parity)),
        rows=tuple(c for c in left if isinstance(c, Row)),
    )
    return CoinModel(replace(model.count, formula=formula), folder.coins, model.scale)


class _Folder:
    def __init__(self, model: CoinModel) -> None:
        count, formula = model.count, model.count.formula
        self.coins, self._decisions = dict(model.coins), formula.decisions
        self.constraints: dict[int, _Constraint] = {}
        self._scopes: list[set[int]] = []
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        self._required = {literal for literal, _ in count.rewards}
        self._values = [0] * formula.variables
        parts: list[_Constraint] = [*formula.clauses, *formula.parities, *formula.rows]
        for constraint, scope in zip(parts, formula.scopes(), strict=True):
            self._add(constraint, set(scope))

    def fold_gates(self) -> None:
        """Turn existential variables into coins, each in place of the coins that only it sees."""
        waiting = deque(self._hidden(sorted(self._users)))
        while waiting:
            v = waiting.popleft()
            if v not in self.coins and self._fold_gate(v):
                waiting += self._hidden(sorted(self._variables(self._users[v])))

    def fold_switches(self) -> None:
        """Join coins that meet the same variables, if they only pick one of two sets of clauses."""
        groups: defaultdict[frozenset[int], list[int]] = defaultdict(list)
        for v in self.coins:
            if self._users[v] and not {v, -v} & self._required:
                groups[frozenset(self._hidden(self._variables(self._users[v])))].append(v)
        for private in groups.values():
            if len(private) <= _MOST_PRIVATE:
                self._fold_switch(private)

    def _hidden(self, variables: Iterable[int]) -> list[int]:
        return [v for v in variables if v > self._decisions and v not in self.coins]

    def _variables(self, numbers: Iterable[int]) -> set[int]:
        return {v for number in numbers for v in self._scopes[number]}

    def _fold_gate(self, output: int) -> bool:
        group = {k for k in self._users[output] if len(self._hidden(self._scopes[k])) == 1}
        while True:
            private = sorted(v for v in self._variables(group) if v in self.coins)
            shared = [v for v in private if self._users[v] - group or {v, -v} & self._required]
            if not shared:
                break
            group.difference_update(*(self._users[v] for v in shared))
        if not 0 < len(private) <= _MOST_PRIVATE or (decision := self._sway(group, private)) < 0:
            return False
        off, on = (self._chances(output, group, private, decision, x) for x in (0, 1))
        if off is None or on is None:
            return False
        self._replace(group, private, output, Coin(decision, (off, on)))
        return True

    def _fold_switch(self, private: list[int]) -> None:
        group = set[int]().union(*(self._users[v] for v in private))
        clauses = [c for k in sorted(group) if isinstance(c := self.constraints[k], tuple)]
        decision = self._sway(group, private)
        if len(clauses) < len(group) or decision < 0 or len(private) + bool(decision) < 2:
            return
        fixed = {*private, decision}
        rests: defaultdict[frozenset[Clause], list[Fraction]] = defaultdict(
            lambda: [Fraction()] * 2
        )
        for x in (0, 1):
            for chance in self._states(private, decision, x):
                rest = frozenset(
                    tuple(sorted(literal for literal in clause if abs(literal) not in fixed))
                    for clause in clauses
                    if not any(abs(lit) in fixed and is_true(lit, self._values) for lit in clause)
                )
                rests[rest][x] += chance
        if len(rests) == 2:
            switch, (off, on) = private[0], zip(*rests.values(), strict=True)
            self._replace(group, private, switch, Coin(decision, (off, on)))
            for guard, rest in zip((switch, -switch), rests, strict=True):
                for clause in sorted(rest):
                    self._add((guard, *clause), {switch, *map(abs, clause)})

    def _sway(self, group: set[int], private: list[int]) -> int:
        """Return the one decision that these constraints and coins depend on, 0 or else -1."""
        decisions = {v for v in self._variables(group) if v <= self._decisions}
        decisions |= {self.coins[v].decision for v in private} - {0}
        return max(decisions, default=0) if len(decisions) < 2 else -1

    def _states(self, private: list[int], decision: int, x: int) -> Iterator[Fraction]:
        """Put each state of these coins into `_values`, and yield its chance."""
        if decision:
            self._values[decision - 1] = x
        for state in product((0, 1), repeat=len(private)):
            for v, bit in zip(private, state, strict=True):
                self._values[v - 1] = bit
            yield Fraction(prod(self.coins[v].chances[x][self._values[v - 1]] for v in private))

    def _add(self, constraint: _Constraint, scope: set[int]) -> None:
        self.constraints[len(self._scopes)] = constraint
        for v in scope:
            self._users[v].add(len(self._scopes))
        self._scopes.append(scope)

    def _replace(self, group: set[int], private: list[int], v: int, coin: Coin) -> None:
        for number in group:
            del self.constraints[number]
            for user in self._scopes[number]:
                self._users[user].remove(number)
        for old in private:
            del self.coins[old]
        self.coins[v] = coin

    def _chances(
        self, output: int, group: set[int], private: list[int], decision: int, x: int
    ) -> Pair | None:
        """Return the output's distribution, or None if its value would take a search."""
        totals, wanted = [Fraction(), Fraction()], self._wanted(output, self._users[output] - group)
        for chance in self._states(private, decision, x):
            allowed = []
            for bit in (0, 1):
                self._values[output - 1] = bit
                if all(_holds(self.constraints[number], self._values) for number in group):
                    allowed.append(bit)
            if not allowed or len(allowed) == len(wanted) == 2:
                return None
            totals[allowed[-1 if output in wanted else 0]] += chance
        return totals[0], totals[1]

    def _wanted(self, v: int, numbers: set[int]) -> set[int]:
        """Return the literals of v that may help these constraints, or a reward."""
        literals = set(self._required & {v, -v})
        for number in numbers:
            constraint = self.constraints[number]
            if isinstance(constraint, Row):
                literals.update(constraint.helpful_literals())
            else:
                literals.update(constraint if isinstance(constraint, tuple) else (v, -v))
        return literals & {v, -v}


def _holds(constraint: _Constraint, values: list[int]) -> bool:
    if isinstance(constraint, tuple):
        return any(is_true(literal, values) for literal in constraint)
    return constraint.holds(values)
