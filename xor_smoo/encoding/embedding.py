"""Weighted counts as unweighted ones, and T-fold powers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, product

from xor_smoo.encoding.cnf import at_most
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import Value, exp2, log2, narrow

_MAX_JOINT_VARIABLES = 12


@dataclass(frozen=True)
class Embedding:
    """An unweighted formula that stands for a count.

    If `formula` has N ** `power` models at a decision, and low = `offset` + `unit` * N, then the
    count's value there is between low and `ratio` * low + `slack`.
    """

    formula: Formula
    unit: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    ratio: Fraction = Fraction(1)
    slack: Fraction = Fraction(0)
    power: int = 1

    @property
    def levels(self) -> int:
        """The most XORs that a hash of this formula can use."""
        return len(self.formula.counted)

    def raised(self, power: int) -> "Embedding":
        """Return the T-fold pseudo-objective: `power` copies that share only the decisions."""
        base = self.formula
        width = base.variables - base.decisions
        parts = [base.shifted(copy * width) for copy in range(power)]
        formula = Formula(
            base.decisions,
            parts[-1].variables,
            tuple(chain.from_iterable(part.counted for part in parts)),
            tuple(chain.from_iterable(part.clauses for part in parts)),
            tuple(chain.from_iterable(part.parities for part in parts)),
            tuple(chain.from_iterable(part.rows for part in parts)),
        )
        return replace(self, formula=formula, power=self.power * power)

    def value_at(self, level: float) -> Value:
        """Return the value that 2 ** `level` models stand for."""
        return narrow(self.offset + self.unit * Fraction(exp2(level / self.power)))

    def ceiling(self, level: float) -> Value:
        """Return a value that no decision with at most 2 ** `level` models exceeds."""
        high = self.ratio * Fraction(self.value_at(level)) + self.slack
        return narrow(high * Fraction(1 + 1e-11))

    def level_of(self, value: Value) -> float:
        """Invert `value_at`."""
        return log2((Fraction(value) - self.offset) / self.unit) * self.power

    def level_above(self, value: Value) -> float:
        """Return a level that every decision worth more than `value` reaches; -inf if none."""
        return self.level_of((Fraction(value) - self.slack) / self.ratio) - 1e-9

    def factor(self, spread: float) -> float:
        """Return γ for the value, given γ = 2 ** `spread` for the number of models.

        For the paper's embedding and spread 5, this is the theorem's 2^(5/T + ζ(b)).
        """
        additive = float(self.slack / self.offset) if self.slack else 0.0
        return float(self.ratio) * math.exp2(spread / self.power) + additive


def embed_factors(count: Count, tolerance: float = 0.05) -> Embedding:
    """Give each factor its own few bits, so that the total error is at most 1 + `tolerance`.

    The error is relative, so this works where weights, or the formula, can be 0.
    """
    count = with_selector(count)
    uneven = sum(len(set(factor.table) - {0}) > 1 for factor in count.factors)
    allowed = (1 + tolerance) ** (1 / max(uneven, 1))
    formula, unit, ratio = count.formula, Fraction(1), Fraction(1)
    tables = []
    for factor in count.factors:
        weights = [Fraction(weight) for weight in factor.table]
        bits, step, error = _quantise(set(weights) - {0}, allowed)
        tables.append((factor, [weight // step for weight in weights], bits))
        unit, ratio = unit * step, ratio * error
    return Embedding(_with_multiplicities(formula, tables), unit=unit, ratio=ratio)


def weight_range(count: Count) -> tuple[Fraction, Fraction] | None:
    """Return the paper's L and U, or None where its embedding gives no factor or is too large."""
    joint = _joint(count)
    if joint is None or not 0 < min(joint.table) < max(joint.table):
        return None
    return Fraction(min(joint.table)), Fraction(max(joint.table))


def embed_range(count: Count, bits: int) -> Embedding:
    """Apply the paper's embedding with b = `bits`. The count must have a `weight_range`."""
    joint, extremes = _joint(count), weight_range(count)
    if joint is None or extremes is None:
        raise ValueError(f"the paper's embedding does not apply to {count.name!r}")
    least, most = extremes
    unit = (most - least) / 2**bits
    multiplicities = [(Fraction(weight) - least) // unit for weight in joint.table]
    assignments = 2 ** len(count.formula.counted)
    formula = _with_multiplicities(count.formula, [(joint, multiplicities, bits)])
    return Embedding(formula, unit=unit, offset=assignments * least, slack=assignments * unit)


def _joint(count: Count) -> Factor | None:
    """Tabulate f(x, y), if it is a small product of factors with no hard constraint."""
    count = with_selector(count)
    variables = sorted({v for factor in count.factors for v in factor.variables})
    if next(count.formula.scopes(), None) is not None or len(variables) > _MAX_JOINT_VARIABLES:
        return None
    tables = [(factor.variables, dict(factor.entries())) for factor in count.factors]
    weights = []
    for signs in product((-1, 1), repeat=len(variables)):
        sign = dict(zip(variables, signs, strict=True))
        parts = (table.get(tuple(sign[v] * v for v in scope), 0) for scope, table in tables)
        weights.append(math.prod(Fraction(part) for part in parts))
    return Factor.over(tuple(variables), tuple(weights))


def _quantise(weights: set[Fraction], allowed: float) -> tuple[int, Fraction, Fraction]:
    """Find the fewest bits that round the weights down within a ratio: (bits, step, ratio)."""
    if not weights:
        return 0, Fraction(1), Fraction(1)
    bits = (math.ceil(max(weights) / min(weights)) - 1).bit_length()
    while True:
        step = max(weights) / 2**bits
        error = max(weight / (weight // step * step) for weight in weights)
        if float(error) <= allowed:
            return bits, step, error
        bits += 1


def _with_multiplicities(
    formula: Formula, tables: Sequence[tuple[Factor, Sequence[int], int]]
) -> Formula:
    """Add counted bits z for each table, with z < the multiplicity of the state that holds."""
    top = formula.variables
    clauses = list(formula.clauses)
    for factor, multiplicities, bits in tables:
        z = range(top + 1, top + bits + 1)
        top += bits
        clauses += (tuple(-literal for literal in cube) for cube in factor.impossible())
        for (cube, weight), multiplicity in zip(factor.entries(), multiplicities, strict=True):
            if weight:
                unless = tuple(-literal for literal in cube)
                clauses += (unless + clause for clause in at_most(z, multiplicity - 1))
    counted = (*formula.counted, *range(formula.variables + 1, top + 1))
    return replace(formula, variables=top, counted=counted, clauses=tuple(clauses))
