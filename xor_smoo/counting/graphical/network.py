"""A count as a Markov network, whose partition function at a decision is the count's value."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from xor_smoo.counting.graphical.tables import LN2, indicator, ln, multiplied
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.errors import TooLargeError
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Clause, Row
from xor_smoo.model.objectives import Count
from xor_smoo.structure.tables import Table

_WIDEST_CLAUSE = 6  # variables in one table; a longer clause becomes a chain
_ENTRIES_PER_FACTOR, _ENTRIES_PER_LINK = 30, 100  # what making a table costs, however small


@dataclass
class Network:
    """Variables with `sizes` states, of which the first `decisions` are not summed."""

    decisions: int
    sizes: list[int]
    tables: list[Table]

    @property
    def chance(self) -> range:
        """The variables that are summed."""
        return range(self.decisions, len(self.sizes))

    def entries(self, scope: Iterable[int]) -> int:
        return math.prod(self.sizes[v] for v in scope)


def is_graphical(count: Count) -> bool:
    """Tell whether factors, more than constraints, tie the variables together."""
    if count.origin is not None or count.opaque or count.risk != "mean":
        return False
    ties = sum(len(factor.scope) > 1 for factor in count.factors)
    return ties > 0 and ties >= sum(len(scope) > 1 for scope in count.formula.scopes())


def markov_network(count: Count, most_entries: float = math.inf) -> Network:
    """Translate a count, or raise `TooLargeError`.

    Existential variables are summed too, so this is the count only if `sums_like_it_projects`.
    """
    return _Translation(with_selector(count), most_entries - least_entries(count)).network


def least_entries(count: Count) -> int:
    """Return what a translation costs at the least, as table entries."""
    formula = count.formula
    links = len(formula.clauses) + len(count.rewards) + sum(len(r.terms) for r in formula.rows)
    return links * _ENTRIES_PER_LINK + sum(
        _ENTRIES_PER_FACTOR + len(f.table) for f in count.factors
    )


def sums_like_it_projects(count: Count, conflicts: int = -1) -> bool:
    """Tell whether the existential variables provably follow from the others."""
    formula = with_selector(count).formula
    shared = {*range(1, formula.decisions + 1), *formula.counted}
    hidden = {v for scope in formula.scopes() for v in scope} - shared
    if not hidden or () in (cnf := to_cnf(formula)).clauses:
        return True
    from pysat.solvers import Minisat22

    def twin(literal: int) -> int:
        return literal if abs(literal) in shared else literal + int(math.copysign(top, literal))

    top = cnf.variables
    with Minisat22(bootstrap_with=cnf.clauses) as solver:
        solver.append_formula([list(map(twin, clause)) for clause in cnf.clauses])
        solver.add_clause([2 * top, -2 * top])
        if conflicts > 0:
            solver.conf_budget(conflicts)
        for v in sorted(hidden):
            if solver.solve_limited([v, -twin(v)]) is not False:
                return False
            solver.append_formula([[v, -twin(v)], [-v, twin(v)]])
    return True


class _Translation:
    """A counted digit that shares no bit is one variable. Every other bit is a Boolean one."""

    def __init__(self, count: Count, entries: float) -> None:
        formula, self._name, self._entries_left = count.formula, count.name, entries
        self._spend(0)
        self.network = Network(formula.decisions, [2] * formula.decisions, [])
        self._places = {v + 1: (v, 0) for v in range(formula.decisions)}
        digits = dict.fromkeys(digit for factor in count.factors for digit in factor.scope)
        uses = Counter([*self._places, *(bit for digit in digits for bit in digit.bits)])
        self._whole = {d: self._variable(d) for d in digits if all(uses[b] == 1 for b in d.bits)}
        for factor in count.factors:
            self._add_factor(factor)
        for clause in formula.clauses:
            self._add_clause(clause)
        for parity in formula.parities:
            last, sums = self._chain([(v, 1) for v in parity.variables], lambda s, *_: s % 2)
            self._require([last], [total == parity.odd for total in sums])
        for row in formula.rows:
            self._add_row(row)
        unused = sum(v not in self._places for v in formula.counted)
        self.network.tables.append(Table((), np.array(unused * LN2)))

    def _spend(self, entries: int) -> None:
        self._entries_left -= entries
        if self._entries_left < 0:
            raise TooLargeError(f"{self._name!r} is too large to be written as tables")

    def _variable(self, digit: Digit) -> int:
        variable = self._helper(digit.size)
        self._places |= {bit: (variable, place) for place, bit in enumerate(digit.bits)}
        return variable

    def _helper(self, size: int) -> int:
        self.network.sizes.append(size)
        return len(self.network.sizes) - 1

    def _truth(self, literal: int) -> tuple[int, list[bool]]:
        """Return the variable that holds a literal, and the literal's value in each state."""
        if abs(literal) not in self._places:
            self._variable(Digit((abs(literal),)))
        v, place = self._places[abs(literal)]
        return v, [state >> place & 1 == (literal > 0) for state in range(self.network.sizes[v])]

    def _require(self, scope: Sequence[int], allowed: object) -> None:
        self.network.tables.append(Table(tuple(scope), indicator(allowed)))

    def _add_factor(self, factor: Factor) -> None:
        logs = np.reshape(list(map(ln, factor.table)), [digit.size for digit in factor.scope])
        scope: list[int] = []
        for axis, digit in enumerate(factor.scope):
            if digit in self._whole and digit.bits:
                scope.append(self._whole[digit])
                continue
            scope += [self._truth(bit)[0] for bit in reversed(digit.bits)]
            if unnamed := 2 ** len(digit.bits) - digit.size:
                self._spend(logs.size // digit.size * unnamed)
                widths = [(0, unnamed * (other == axis)) for other in range(logs.ndim)]
                logs = np.pad(logs, widths, constant_values=-np.inf)
        shape = [self.network.sizes[v] for v in scope]
        self.network.tables.append(Table(tuple(scope), logs.reshape(shape)))

    def _add_clause(self, clause: Clause) -> None:
        truths = [self._truth(literal) for literal in clause]
        scope = tuple(dict.fromkeys(v for v, _ in truths))
        if len(scope) > _WIDEST_CLAUSE:
            terms = tuple((abs(literal), 1 if literal > 0 else -1) for literal in clause)
            return self._add_row(Row(terms, lower=1 - sum(literal < 0 for literal in clause)))
        self._spend(self.network.entries(scope))
        true = multiplied(Table((v,), np.array(truth, float)).over(scope) for v, truth in truths)
        return self._require(scope, true > 0)

    def _add_row(self, row: Row) -> None:
        def merged(total: int, least: int, most: int) -> int:
            """Give one state to the sums that are sure to fail, and one to those sure to hold."""
            if row.lower is not None:
                total = max(total, row.lower - most - 1)
                total = min(total, row.lower - least) if row.upper is None else total
            if row.upper is not None:
                total = min(total, row.upper - least + 1)
                total = max(total, row.upper - most) if row.lower is None else total
            return total

        if row.lower is not None and row.upper is not None and row.lower > row.upper:
            row = Row((), lower=1, guard=row.guard)
        last, sums = self._chain(row.terms, merged)
        if not row.guard:
            return self._require([last], list(map(row.admits, sums)))
        guard, truth = self._truth(row.guard)
        return self._require([last, guard], [[row.admits(s) or not t for t in truth] for s in sums])

    def _chain(
        self, terms: Sequence[tuple[int, int]], merged: Callable[[int, int, int], int]
    ) -> tuple[int, list[int]]:
        """Add a chain of partial sums. Return its last variable and the sum each state means.

        `merged` gives a sum's state, from the least and the most that is yet to be added.
        """
        parts: defaultdict[int, list[list[int]]] = defaultdict(list)
        for bit, coefficient in terms:
            v, truth = self._truth(bit)
            parts[v].append([coefficient * true for true in truth])
        steps = {v: list(map(sum, zip(*rows, strict=True))) for v, rows in parts.items()}
        least, most = sum(map(min, steps.values())), sum(map(max, steps.values()))
        last, sums = self._helper(1), [0]
        for v, added in steps.items():
            least, most = least - min(added), most - max(added)
            after = [[merged(total + more, least, most) for more in added] for total in sums]
            state = {s: k for k, s in enumerate(sorted({s for line in after for s in line}))}
            self._spend(len(sums) * len(added) * len(state))
            reached = np.array([[state[total] for total in line] for line in after])
            scope = [last, v, self._helper(len(state))]
            self._require(scope, reached[..., None] == np.arange(len(state)))
            last, sums = scope[-1], list(state)
        return last, sums
