"""The master's linear program as a docplex model, solved by CPLEX."""

from typing import Any

import numpy as np
from docplex.mp.model import Model

from xor_smoo.model.problem import Problem
from xor_smoo.oracles.cplex import allows
from xor_smoo.provers.benders.master import most_cuts
from xor_smoo.provers.benders.protocol import Floats, Indices


def fits(problem: Problem, shortfalls: int) -> bool:
    """Tell whether the licence allows a master, with as many cuts as it ever keeps."""
    columns = len(problem.decisions) + shortfalls + 2
    rows = (
        most_cuts(columns)
        + len(problem.linears)
        + 2 * len(problem.rows)
        + 3 * len(problem.all_counts)
    )
    return allows(max(columns, rows))


class CplexProgram:
    """A `LinearProgram`."""

    def __init__(self, costs: Floats, lower: Floats, upper: Floats) -> None:
        self._model = model = Model(checker="off", ignore_names=True)
        model.parameters.threads = 1
        highest = np.minimum(upper, model.infinity).tolist()
        self._columns = model.continuous_var_list(len(costs), lower.tolist(), highest)
        model.minimize(model.dot(self._columns, costs.tolist()))
        self._rows: list[Any] = []

    def add(self, rows: Floats, limits: Floats) -> None:
        model, columns = self._model, self._columns
        # For a row of zeros, `dot` alone gives a constant that cannot be restated.
        sums = (
            model.linear_expr().add(model.dot(columns[: len(row)], row)) for row in rows.tolist()
        )
        pairs = zip(sums, limits.tolist(), strict=True)
        self._rows += model.add_constraints([total <= limit for total, limit in pairs])

    def remove(self, rows: Indices) -> None:
        self._model.remove_constraints([self._rows.pop(row) for row in rows[::-1]])

    def restate(self, row: int, coefficients: dict[int, float], limit: float) -> None:
        constraint = self._rows[row]
        for column, coefficient in coefficients.items():
            constraint.left_expr.set_coefficient(self._columns[column], float(coefficient))
        constraint.right_expr = float(limit)

    def solve(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        model, bounded = self._model, self._columns[: len(lower)]
        if bounded:
            model.change_var_lower_bounds(bounded, 0)
            model.change_var_upper_bounds(bounded, upper.tolist())
            model.change_var_lower_bounds(bounded, lower.tolist())
        if (solution := model.solve()) is None:
            return None
        return np.array(solution.get_values(self._columns)), -np.array(
            model.dual_values(self._rows)
        )
