"""Factor tables as weights on literals, the form that weighted DIMACS and Ganak take."""

from dataclasses import replace
from fractions import Fraction

from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import Value

Weights = dict[int, tuple[Value, Value]]
"""Each weighted variable's weights when false and when true."""


def literal_weights(count: Count) -> tuple[Formula, Weights]:
    """Return a formula and weights on its counted variables with the same value as `count`.

    A table entry gets a new counted variable that is true exactly in that entry's state.
    """
    formula = count.formula
    top = formula.variables
    clauses = list(formula.clauses)
    weights: Weights = {}
    for factor in count.factors:
        if len(factor.table) == 2 and len(factor.variables) == 1:
            (v,) = factor.variables
            if v > formula.decisions and v not in weights:
                weights[v] = (factor.table[0], factor.table[1])
                continue
        clauses += (tuple(-literal for literal in cube) for cube in factor.impossible())
        for cube, weight in factor.entries():
            if weight not in (0, 1):
                top += 1
                weights[top] = (1, weight)
                clauses.append((top, *(-literal for literal in cube)))
                clauses += ((-top, literal) for literal in cube)
    counted = (*formula.counted, *range(formula.variables + 1, top + 1))
    return replace(formula, variables=top, counted=counted, clauses=tuple(clauses)), weights


def as_probabilities(
    formula: Formula, weights: Weights
) -> tuple[dict[int, tuple[Fraction, Fraction]], Fraction]:
    """Scale each counted variable's weights to sum to 1. Return them and the factor taken out."""
    halves = (Fraction(1, 2), Fraction(1, 2))
    chances = dict.fromkeys(formula.counted, halves)
    scale = Fraction(2) ** (len(formula.counted) - len(weights))
    for v, pair in weights.items():
        false, true = Fraction(pair[0]), Fraction(pair[1])
        scale *= false + true
        if false + true:
            chances[v] = (false / (false + true), true / (false + true))
    return chances, scale
