"""The master's linear program on HiGHS, which starts each solve from the last basis."""

import highspy
import numpy as np

from xor_smoo.provers.benders.protocol import Floats, Indices

_MOST_PIVOTS = 3000  # a cut-short solve still gives a bound, where a stalled one gives none


class HighsProgram:
    """A `LinearProgram` of any size."""

    def __init__(self, costs: Floats, lower: Floats, upper: Floats) -> None:
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("simplex_iteration_limit", _MOST_PIVOTS)
        highs.setOptionValue("simplex_scale_strategy", 0)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        highs.addVars(len(costs), lower, upper)
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def add(self, rows: Floats, limits: Floats) -> None:
        owners, columns = np.nonzero(rows)
        starts = np.searchsorted(owners, np.arange(len(rows))).astype(np.int32)
        entries = len(columns), starts, columns.astype(np.int32), rows[owners, columns]
        self._highs.addRows(len(rows), np.full(len(rows), -np.inf), limits, *entries)

    def remove(self, rows: Indices) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def restate(self, row: int, coefficients: dict[int, float], limit: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, limit)
        for column, coefficient in coefficients.items():
            self._highs.changeCoeff(row, column, coefficient)

    def solve(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        highs = self._highs
        highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        if highs.run() == highspy.HighsStatus.kError:
            # HiGHS has one pool of threads in a process, and refuses another size. 0 takes any.
            highs.setOptionValue("threads", 0)
            highs.run()
        solution = highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            highs.clearSolver()
            return None
        return np.array(solution.col_value), -np.array(solution.row_dual)
