"""Which way each decision can move an objective, as far as the formula proves."""

from collections.abc import Iterator

from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.factor import Factor
from xor_smoo.model.objectives import Count
from xor_smoo.structure.circuit import as_circuit
from xor_smoo.structure.recognition.translation import as_rules


def raising_literals(objective: Count) -> set[int]:
    """Return the decision literals that may raise a count by becoming true."""
    objective = with_selector(objective)
    formula = objective.formula
    circuit = None
    if plain := not formula.rows and not formula.parities:
        circuit = as_circuit(formula.clauses, {*range(1, formula.decisions + 1), *formula.counted})
    literals = circuit.inputs if circuit else {lit for clause in formula.clauses for lit in clause}
    if plain and circuit is None:
        literals &= _by_rules(objective, literals)
    literals.update(sign * v for p in formula.parities for v in p.variables for sign in (1, -1))
    for row in formula.rows:
        literals.update(row.helpful_literals())
    for factor in objective.factors:
        if min(factor.variables, default=formula.decisions + 1) <= formula.decisions:
            literals.update(_factor_literals(factor))
    return {literal for literal in literals if abs(literal) <= formula.decisions}


def _by_rules(count: Count, literals: set[int]) -> set[int]:
    """Return the decision literals that gates in any numbering let help, or else `literals`."""
    n = count.formula.decisions
    both_ways = any(-literal in literals for literal in literals if 0 < literal <= n)
    if not both_ways or (rules := as_rules(count)) is None:
        return literals
    atoms = {atom for bodies in rules.bodies for body in bodies for atom in body}
    atoms.update(atom for atom, _ in rules.terms)
    given = (atom for atom in atoms if atom < 2 * n)
    return {(atom // 2 + 1) * (1 if atom % 2 == rules.positive else -1) for atom in given}


def _factor_literals(factor: Factor) -> Iterator[int]:
    weights = dict(factor.entries())
    for cube, weight in weights.items():
        for place, literal in enumerate(cube):
            if weight > weights.get((*cube[:place], -literal, *cube[place + 1 :]), 0):
                yield literal
