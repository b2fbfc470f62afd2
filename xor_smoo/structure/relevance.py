"""Which decisions can matter to a problem."""

from xor_smoo.model.problem import Problem
from xor_smoo.structure.monotonicity import helpful_literals


def relevant_decisions(problem: Problem) -> tuple[int, ...]:
    """Return the positions of the decisions that may be worth setting to 1."""
    helpful = wanted_literals(problem)
    return tuple(i for i in range(len(problem.decisions)) if i + 1 in helpful)


def wanted_literals(problem: Problem) -> set[int]:
    """Return the decision literals that may help an objective or a constraint, and may be true."""
    literals = {lit for row in problem.rows for lit in row.helpful_literals()}
    required = (count for count, _ in problem.requirements.values())
    literals.update(*map(helpful_literals, (*problem.objectives, *required)))
    fixed = {(place + 1) * (1 if bit else -1) for place, bit in problem.fixed.items()}
    return (literals | fixed).difference(-literal for literal in fixed)
