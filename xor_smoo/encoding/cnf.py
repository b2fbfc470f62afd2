"""Linear rows and parities as clauses."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product

from xor_smoo.model.formula import Clause, Formula, Parity, Row

_PARITY_WIDTH = 4
_PAIRWISE_WIDTH = 24  # at most one of so few needs no new variable, which helps counters
_TOTALIZER_WIDTH = 64
_CARDINALITY_WIDTH = 512


def to_cnf(formula: Formula, *, keep_parities: bool = False) -> Formula:
    """Return a formula of clauses with the same counts. Its new variables are existential."""
    encoder = _Encoder(formula.variables)
    clauses = list(formula.clauses)
    for row in formula.rows:
        clauses += encoder.row(row)
    if not keep_parities:
        for parity in formula.parities:
            clauses += encoder.parity(parity)
    parities = formula.parities if keep_parities else ()
    return Formula(formula.decisions, encoder.top, formula.counted, tuple(clauses), parities)


def at_most(bits: Sequence[int], limit: int) -> Iterator[Clause]:
    """Yield clauses for `bits <= limit`, lowest bit first. A literal 0 is a bit that is false."""
    if limit < 0:
        yield ()
    elif not limit >> len(bits):
        ones: list[int] = []
        for place in reversed(range(len(bits))):
            if limit >> place & 1:
                if not bits[place]:
                    return
                ones.append(-bits[place])
            elif bits[place]:
                yield (*ones, -bits[place])


class _Encoder:
    """Encodes constraints, numbering new variables from `top + 1`."""

    def __init__(self, top: int) -> None:
        self.top = top

    def fresh(self) -> int:
        self.top += 1
        return self.top

    def parity(self, parity: Parity) -> Iterator[Clause]:
        waiting = deque(parity.variables)
        while len(waiting) > _PARITY_WIDTH:
            waiting.append(self.fresh())
            part = [waiting.popleft() for _ in range(_PARITY_WIDTH - 1)]
            yield from _short_parity([*part, waiting[-1]], odd=False)
        yield from _short_parity(waiting, odd=parity.odd)

    def row(self, row: Row) -> Iterator[Clause]:
        unless = (-row.guard,) if row.guard else ()
        for side in row.sides():
            yield from (clause + unless for clause in self._knapsack(*side.knapsack()))

    def _knapsack(self, weights: dict[int, int], room: int) -> Iterator[Clause]:
        """Encode that the true literals weigh at most `room`."""
        if room < 0:
            yield ()
            return
        yield from ((-literal,) for literal, weight in weights.items() if weight > room)
        weights = {literal: weight for literal, weight in weights.items() if weight <= room}
        total = sum(weights.values())
        if total <= room:
            return
        lightest = min(weights.values())
        if total - lightest <= room:
            yield tuple(-literal for literal in weights)
        elif room < 2 * lightest and len(weights) <= _PAIRWISE_WIDTH:
            yield from combinations((-literal for literal in weights), 2)
        elif total == lightest * len(weights) and len(weights) <= _CARDINALITY_WIDTH:
            yield from self._cardinality(list(weights), room // lightest)
        else:
            yield from self._adder(weights, room)

    def _cardinality(self, literals: list[int], limit: int) -> Iterator[Clause]:
        template, variables = _cardinality_template(len(literals), limit)
        names = [0, *literals, *(self.fresh() for _ in range(variables - len(literals)))]
        for clause in template:
            yield tuple(names[lit] if lit > 0 else -names[-lit] for lit in clause)

    def _adder(self, weights: dict[int, int], room: int) -> Iterator[Clause]:
        """Sum the weights in binary, column by column. The size is linear in their digits."""
        columns: defaultdict[int, deque[int]] = defaultdict(deque)
        for literal, weight in weights.items():
            for place in range(weight.bit_length()):
                if weight >> place & 1:
                    columns[place].append(literal)
        bits: list[int] = []
        while len(bits) <= max(columns):
            column = columns[len(bits)]
            while len(column) > 1:
                inputs = [column.popleft() for _ in range(min(3, len(column)))]
                total, carry = self.fresh(), self.fresh()
                yield from _short_parity([*inputs, total], odd=False)
                yield from _carry(inputs, carry)
                column.append(total)
                columns[len(bits) + 1].append(carry)
            bits.append(column[0] if column else 0)
        yield from at_most(bits, room)


def _short_parity(literals: Sequence[int], *, odd: bool) -> Iterator[Clause]:
    for signs in product((1, -1), repeat=len(literals)):
        if signs.count(-1) % 2 != odd:
            yield tuple(sign * literal for sign, literal in zip(signs, literals, strict=True))


def _carry(inputs: list[int], carry: int) -> Iterator[Clause]:
    """Define `carry` as: two of the two or three inputs are true."""
    for skipped in inputs:
        yield (-carry, *(literal for literal in inputs if literal != skipped))
    for i, first in enumerate(inputs):
        yield from ((carry, -first, -second) for second in inputs[:i])


@cache
def _cardinality_template(width: int, limit: int) -> tuple[list[list[int]], int]:
    from pysat.card import CardEnc, EncType

    kind = EncType.totalizer if width <= _TOTALIZER_WIDTH else EncType.kmtotalizer
    encoded = CardEnc.atmost(list(range(1, width + 1)), limit, encoding=kind)
    return encoded.clauses, max(encoded.nv, width)
