"""Which way each decision can move an objective, as far as the formula proves."""

from collections.abc import Iterator

from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.factor import Factor
from xor_smoo.model.objectives import Count
from xor_smoo.structure.rules import Rules


def raising_literals(count: Count, rules: Rules | None) -> set[int]:
    """Return the decision literals that may raise a count by becoming true.

    With the formula's `rules`, polarity is followed through its gates.
    """
    objective = with_selector(count)
    formula = objective.formula
    literals = {literal for clause in formula.clauses for literal in clause}
    literals.update(sign * v for p in formula.parities for v in p.variables for sign in (1, -1))
    for row in formula.rows:
        literals.update(row.helpful_literals())
    if rules is not None:
        given = (atom for atom in rules.used if atom < 2 * rules.decisions)
        literals &= {(atom // 2 + 1) * (1 if atom % 2 == rules.positive else -1) for atom in given}
    for factor in objective.factors:
        if min(factor.variables, default=formula.decisions + 1) <= formula.decisions:
            literals.update(_factor_literals(factor))
    return {literal for literal in literals if abs(literal) <= formula.decisions}


def _factor_literals(factor: Factor) -> Iterator[int]:
    weights = dict(factor.entries())
    for cube, weight in weights.items():
        for place, literal in enumerate(cube):
            if weight > weights.get((*cube[:place], -literal, *cube[place + 1 :]), 0):
                yield literal
