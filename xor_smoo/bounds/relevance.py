"""Which decisions can matter to a problem."""

from xor_smoo.bounds.monotonicity import helpful_literals
from xor_smoo.counting.polarity import row_literals
from xor_smoo.model.problem import Problem


def relevant_decisions(problem: Problem) -> tuple[int, ...]:
    """Return the positions of the decisions that may be worth setting to 1."""
    helpful = wanted_literals(problem)
    return tuple(i for i in range(len(problem.decisions)) if i + 1 in helpful)


def wanted_literals(problem: Problem) -> set[int]:
    """Return the decision literals that may help an objective or a constraint."""
    literals = {lit for row in problem.rows for lit in row_literals(row)}
    required = (count for count, _ in problem.requirements.values())
    return literals.union(*map(helpful_literals, (*problem.objectives, *required)))
