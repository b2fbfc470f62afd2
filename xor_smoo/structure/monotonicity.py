"""Which way each decision can move an objective."""

from xor_smoo.model.objectives import Linear, Objective
from xor_smoo.structure.description import structure_of


def helpful_literals(objective: Objective) -> set[int]:
    """Return the decision literals that may improve the objective by becoming true.

    If v is in the set and -v is not, the objective is monotone in decision v. If neither is,
    the decision does not matter.
    """
    if not isinstance(objective, Linear):
        return set(structure_of(objective).helpful)
    sign = 1 if objective.sense == "max" else -1
    terms = enumerate(objective.coefficients, start=1)
    return {v if sign * coefficient > 0 else -v for v, coefficient in terms if coefficient}
