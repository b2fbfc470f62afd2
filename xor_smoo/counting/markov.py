"""A count as a Markov network, whose partition function sums over every variable."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.errors import InputError
from xor_smoo.model.factor import Digit
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count

_WIDEST_CLAUSE_TABLE = 6


@dataclass
class Network:
    """Variables of the given `sizes`, and tables in which the last variable changes fastest.

    The count is `scale` times the partition function. No table entry is above 1.
    """

    sizes: list[int] = field(default_factory=list)
    tables: list[tuple[list[int], list[float]]] = field(default_factory=list)
    scale: Fraction = Fraction(1)
    digits: dict[Digit, int] = field(default_factory=dict)

    def variable(self, size: int) -> int:
        self.sizes.append(size)
        return len(self.sizes) - 1

    def digit(self, digit: Digit) -> int:
        if digit not in self.digits:
            self.digits[digit] = self.variable(digit.size)
        return self.digits[digit]

    def boolean(self, literal: int) -> int:
        return self.digit(Digit((abs(literal),)))

    def require(self, scope: Sequence[int], allowed: Callable[..., object]) -> None:
        states = product(*(range(self.sizes[v]) for v in scope))
        self.tables.append((list(scope), [float(bool(allowed(*state))) for state in states]))

    def require_sum(
        self, terms: Iterable[tuple[int, int]], modulus: int = 0
    ) -> tuple[int, list[int]]:
        """Add a chain of partial sums. Return its last variable and the sum each state means."""
        last, sums = self.variable(1), [0]
        for v, coefficient in terms:
            after = {(s, bit): s + coefficient * bit for s in sums for bit in (0, 1)}
            if modulus:
                after = {key: total % modulus for key, total in after.items()}
            reached = sorted(set(after.values()))
            scope = [last, self.boolean(v), self.variable(len(reached))]
            table = [float(after[key] == total) for key in after for total in reached]
            self.tables.append((scope, table))
            last, sums = scope[-1], reached
        return last, sums


def markov_network(count: Count) -> Network:
    """Translate a count whose existential variables all follow from the others."""
    formula, network = count.formula, Network()
    if not _existentials_are_determined(formula):
        raise InputError(
            f"Toulbar2 cannot score {count.name!r}: it sums over every variable, and this formula "
            "has existential ones that the counted ones do not determine; use Ganak"
        )
    for v in range(1, formula.decisions + 1):
        network.boolean(v)
    for factor in count.factors:
        largest = Fraction(max(factor.table)) or Fraction(1)
        network.scale *= largest
        scope = [network.digit(digit) for digit in factor.scope] or [network.variable(1)]
        network.tables.append((scope, [float(Fraction(w) / largest) for w in factor.table]))
    for clause in formula.clauses:
        _add_clause(network, set(clause))
    for parity in formula.parities:
        last, sums = network.require_sum(((v, 1) for v in parity.variables), modulus=2)
        network.tables.append(([last], [float(total == parity.odd) for total in sums]))
    for row in formula.rows:
        _add_row(network, row)
    used = _link_shared_bits(network)
    network.scale *= 2 ** len(set(formula.counted) - used)
    return network


def _add_clause(network: Network, literals: set[int]) -> None:
    if any(-literal in literals for literal in literals):
        return
    if not 0 < len(literals) <= _WIDEST_CLAUSE_TABLE:
        terms = tuple((abs(literal), 1 if literal > 0 else -1) for literal in literals)
        _add_row(network, Row(terms, lower=1 - sum(literal < 0 for literal in literals)))
        return
    falsifying = tuple(int(literal < 0) for literal in literals)
    network.require(list(map(network.boolean, literals)), lambda *state: state != falsifying)


def _add_row(network: Network, row: Row) -> None:
    last, sums = network.require_sum(row.terms)
    if row.guard:
        network.require(
            [last, network.boolean(row.guard)],
            lambda state, on: on != (row.guard > 0) or row.admits(sums[state]),
        )
    else:
        network.require([last], lambda state: row.admits(sums[state]))


def _link_shared_bits(network: Network) -> set[int]:
    """Make digits agree on the bits that they share. Return every bit that is in a digit."""
    holders: dict[int, tuple[int, int]] = {}
    for digit, variable in network.digits.items():
        for place, bit in enumerate(digit.bits):
            first, at = holders.setdefault(bit, (variable, place))
            if first != variable:
                network.require(
                    [first, variable], lambda a, b, i=at, j=place: a >> i & 1 == b >> j & 1
                )
    return set(holders)


def _existentials_are_determined(formula: Formula) -> bool:
    """Ask whether two models can agree on decisions and counted variables, yet differ."""
    from pysat.solvers import Cadical153

    shared = {*range(1, formula.decisions + 1), *formula.counted}
    hidden = {v for scope in formula.scopes() for v in scope} - shared
    cnf = to_cnf(formula)
    if not hidden or () in cnf.clauses:
        return True
    top = cnf.variables

    def twin(literal: int) -> int:
        return literal if abs(literal) in shared else literal + (top if literal > 0 else -top)

    with Cadical153(bootstrap_with=cnf.clauses) as solver:
        solver.append_formula([list(map(twin, clause)) for clause in cnf.clauses])
        for v in sorted(hidden):
            if solver.solve([v, -twin(v)]):
                return False
            solver.append_formula([[v, -twin(v)], [-v, twin(v)]])
    return True
