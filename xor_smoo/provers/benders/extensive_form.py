"""The extensive form of the two-stage program, where a count has few enough scenarios."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.formula import Clause, Row, integer_row
from xor_smoo.model.values import Value, settled
from xor_smoo.provers.benders.source import Source
from xor_smoo.structure.recognition.gates import find_gates
from xor_smoo.structure.rules import Rules

_MOST_COPIES, _MOST_CLAUSES = 256, 400_000
_BITS = 50  # of a threshold that the integer weights of the votes keep
_HAIR = Fraction(4, 10**13)  # counts are rounded to 12 digits, so a larger one is larger by this
_ROUND_OFF = 2e-14


@dataclass(frozen=True)
class _Template:
    """Clauses that can always be met, and for each term those that win its vote."""

    variables: int
    counted: Sequence[int]
    definitions: Sequence[Clause]
    demands: Sequence[Sequence[Clause]]


class ExtensiveForm:
    """`clauses` let a copy's vote be true only where the copy does not fail.

    The decisions keep their numbers, and the other variables go up to `top`.
    """

    def __init__(self, decisions: int, sources: Mapping[int, Source]) -> None:
        self.top, self._decisions, self._sources = decisions, decisions, sources
        self.clauses: list[Clause] = []
        self._votes: dict[int, list[tuple[int, Fraction]]] = {}
        for i, source in sources.items():
            if source.listing is None:
                continue
            copies = len(source.listing[1]) * len(source.shares)
            if copies <= _MOST_COPIES and (template := _template(source)):
                size = len(template.definitions) + max(map(len, template.demands))
                if copies * size <= _MOST_CLAUSES:
                    self._votes[i] = list(self._copied(source, template))

    @property
    def complete(self) -> bool:
        return len(self._votes) == len(self._sources)

    def row(self, index: int, threshold: Value) -> Row:
        """Return a row that the votes meet wherever a count's gain exceeds `threshold`."""
        margin, votes = self._sources[index].margin, self._votes[index]
        least = Fraction(threshold)
        if abs(least) < 1e300 and settled(float(least)) == least:
            least += abs(least) * _HAIR
        least -= abs(least) * Fraction(margin.slack + _ROUND_OFF)
        lightest = min(weight for _, weight in votes) * margin.top
        unit = (abs(least) or lightest) / 2**_BITS
        weights = [(v, min(weight * margin.top / unit, 2 ** (_BITS + 1))) for v, weight in votes]
        if margin.sense == "max":
            return integer_row([(v, math.ceil(w)) for v, w in weights], least // unit + 1, None)
        terms = [(v, math.floor(w)) for v, w in weights]
        return integer_row(terms, sum(w for _, w in terms) + least // unit + 1, None)

    def _copied(self, source: Source, template: _Template) -> Iterator[tuple[int, Fraction]]:
        assert source.listing is not None
        values, weights = source.listing
        for column, weight in zip(values.T.tolist(), weights.tolist(), strict=True):
            true = {v if bit else -v for v, bit in zip(template.counted, column, strict=True)}
            for share, demands in zip(source.shares.tolist(), template.demands, strict=True):
                if share:
                    offset = self.top - self._decisions
                    self.top = vote = template.variables + offset + 1
                    self.clauses += self._moved(template.definitions, true, offset)
                    self.clauses += ((*c, -vote) for c in self._moved(demands, true, offset))
                    yield vote, Fraction(weight) * Fraction(share)

    def _moved(self, clauses: Sequence[Clause], true: set[int], offset: int) -> Iterator[Clause]:
        shared = self._decisions
        for clause in filter(true.isdisjoint, clauses):
            left = (x for x in clause if -x not in true)
            yield tuple(
                x + offset if x > shared else x - offset if x < -shared else x for x in left
            )


def _template(source: Source) -> _Template | None:
    """A solver can show that a formula holds. That it does not takes rules."""
    count, rules = source.count, source.rules
    if count.sense == "min":
        if rules is None or (rules.cyclic and not rules.positive):
            return None
        return _underived(rules if rules.positive else rules.dual())
    formula = to_cnf(count.formula)
    clauses = [
        tuple(dict.fromkeys(c)) for c in formula.clauses if len(set(c)) == len(set(map(abs, c)))
    ]
    gates = find_gates(clauses, [*range(1, formula.decisions + 1), *formula.counted])
    guarded = clauses if gates.clashing else gates.rest
    required = [[(literal,)] for literal, _ in count.rewards] or [[]]
    definitions = sorted(set(clauses).difference(guarded))
    demands = [[*guarded, *unit] for unit in required]
    return _Template(formula.variables, formula.counted, definitions, demands)


def _underived(rules: Rules) -> _Template:
    """An atom is not derived exactly where some model of the rules leaves it false."""
    names = [sign * v for v in range(1, rules.inputs + 1) for sign in (-1, 1)]
    top = len(rules.bodies) - rules.inputs
    names += range(rules.inputs + 1, top + 1)
    clauses = [
        (names[atom], *(-names[part] for part in body))
        for atom, bodies in enumerate(rules.bodies)
        for body in bodies
    ]
    demands = [[(-names[atom],)] for atom, _ in rules.terms]
    return _Template(top, range(rules.decisions + 1, rules.inputs + 1), clauses, demands)
