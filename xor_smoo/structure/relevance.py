"""Which decisions can matter to a problem."""

from xor_smoo.model.problem import Problem
from xor_smoo.structure.monotonicity import helpful_literals


def relevant_decisions(problem: Problem) -> tuple[int, ...]:
    """Return the positions of the decisions that may be worth setting to 1."""
    helpful = wanted_literals(problem)
    return tuple(i for i in range(len(problem.decisions)) if i + 1 in helpful)


def wanted_literals(problem: Problem) -> set[int]:
    """Return the decision literals that may help an objective or a constraint."""
    literals = {lit for row in problem.rows for lit in row.helpful_literals()}
    required = (count for count, _ in problem.requirements.values())
    return literals.union(*map(helpful_literals, (*problem.objectives, *required)))
