"""Cost shifting, by the duals of the linear relaxation over the local polytope.

Several sums of tables must each exceed a floor, under linear rows. The duals weigh the sums, price
the rows, and move terms between each table and its decisions. Any weights, prices and shifts give
a true bound, so nothing rests on the solver's accuracy.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.graphical.tables import Logs
from xor_smoo.model.protocols import Decision
from xor_smoo.structure.tables import Table

_COLUMNS = 20_000  # table entries that a program starts with; large tables add theirs on demand
_MOST_TABLES = 10_000
_ROUNDS, _ADDED = 6, 24  # of column generation, and the entries that a table may add in each
_SWEEPS = 4
_MOST_PIVOTS = 50_000
_SECONDS_PER_COLUMN = 1.5e-5


@dataclass(frozen=True)
class Inequality:
    """The coefficients of the decisions that are 1 add up to at most `limit`."""

    coefficients: tuple[int, ...]
    limit: int


@dataclass(frozen=True)
class Goal:
    """Tables over the decisions whose sum must exceed `floor`.

    A decision's *slack* is the least by which it does so, among the goals that rank.
    """

    tables: Sequence[Table]
    floor: float = 0.0
    ranks: bool = True


@dataclass(frozen=True)
class Shifted:
    """Tables whose sum is at least the slack of each decision that meets all goals and rows."""

    tables: list[Table]
    rounded: Decision
    """The relaxation's solution, which may break a row."""
    seconds: float
    """Nominal time that they took."""


def shifted(goals: Sequence[Goal], rows: Sequence[Inequality], decisions: int) -> Shifted | None:
    """Return the tables whose maxima add up to the least, or None if the solver gave no duals."""
    if sum(len(goal.tables) for goal in goals) > _MOST_TABLES:
        return None
    program, found, seconds = _Program(goals, rows, decisions), [], 0.0
    for _ in range(_ROUNDS):
        seconds += _SECONDS_PER_COLUMN * sum(map(len, program.active))
        if (tables := program.solve()) is None:
            break
        found.append(tables)
        if not program.extend(tables):
            break
    best = min(found, key=lambda tables: sum(logs.max() for _, logs in tables), default=None)
    return None if best is None else Shifted(_balanced(best), program.rounded, seconds)


def _balanced(tables: list[Table]) -> list[Table]:
    """Even out what each decision's tables make of it, which leaves the bound no higher.

    Duals at a vertex leave many entries tied for the best, and a search could not tell them apart.
    """
    views = defaultdict(list)
    for scope, logs in tables:
        for axis, v in enumerate(scope):
            views[v].append(np.moveaxis(logs, axis, -1))
    round_off = 0.0
    for shared in [*views.values()] * _SWEEPS:
        peaks = np.array([view.reshape(-1, 2).max(axis=0) for view in shared])
        for view, shift in zip(shared, peaks.mean(axis=0) - peaks, strict=True):
            view += shift
        magnitude = np.abs(peaks).sum() + sum(np.abs(view).max() for view in shared)
        round_off += (len(shared) + 4) * sys.float_info.epsilon * magnitude
    return [*tables, Table((), np.array(round_off))]


class _Program:
    """Its columns are the slack, the decisions, and a probability for each active entry."""

    def __init__(self, goals: Sequence[Goal], rows: Sequence[Inequality], decisions: int) -> None:
        self._goals, self._decisions = goals, decisions
        self.rounded = bytes(decisions)
        self._tables = [(k, table) for k, goal in enumerate(goals) for table in goal.tables]
        each = max(_COLUMNS // max(len(self._tables), 1), 2)
        self.active = [_best(logs, min(each, 256)) for _, (_, logs) in self._tables]
        units = [max((1, *map(abs, row.coefficients))) for row in rows]
        scaled = [
            [c / u for c in (*r.coefficients, r.limit)] for r, u in zip(rows, units, strict=True)
        ]
        self._rows = np.array(scaled).reshape(len(rows), decisions + 1)

    def solve(self) -> list[Table] | None:
        from scipy.optimize import linprog
        from scipy.sparse import block_diag, coo_array, hstack

        blocks, gains, penalties, owners = [], [], [], []
        for (goal, (scope, logs)), active in zip(self._tables, self.active, strict=True):
            # A total of 1, then each decision's marginal. A partial table may miss these at a cost.
            bits = active >> np.arange(len(scope))[::-1, None] & 1
            misses = np.eye(1 + len(scope))[:, 1 : 1 + len(scope) * (len(active) < logs.size)]
            blocks.append(np.hstack([np.vstack([np.ones(len(active)), bits]), misses, -misses]))
            spare = np.zeros(2 * misses.shape[1])
            gains.append(np.outer(np.eye(len(self._goals))[goal], [*logs.flat[active], *spare]))
            penalties += [np.zeros(len(active)), spare + np.ptp(logs)]
            owners += [-1, *scope]
        owner, n, columns = np.array(owners), self._decisions, sum(b.shape[1] for b in blocks)
        tied = np.flatnonzero(owner >= 0)
        ties = coo_array((-np.ones(len(tied)), (tied, owner[tied] + 1)), (len(owner), n + 1))
        ranks = np.array([[float(goal.ranks)] for goal in self._goals])
        limits = [
            [ranks, np.zeros((len(ranks), n)), -np.hstack(gains)],
            [
                np.zeros((len(self._rows), 1)),
                self._rows[:, :n],
                np.zeros((len(self._rows), columns)),
            ],
        ]
        result = linprog(
            np.concatenate([[-1], np.zeros(n), *penalties]),
            np.block(limits),
            [*(-goal.floor for goal in self._goals), *self._rows[:, n]],
            hstack([ties, block_diag(list(map(coo_array, blocks)))]),
            1.0 * (owner < 0),
            [(None, None), *[(0, 1)] * n, *[(0, None)] * columns],
            options={"maxiter": _MOST_PIVOTS},
        )
        if not result.success:
            return None
        self.rounded = (result.x[1 : n + 1] > 0.5).tobytes()
        multipliers = np.maximum(-result.ineqlin.marginals, 0)
        total = float(multipliers[: len(ranks)] @ ranks[:, 0])
        if not total > 0.5:
            return None
        return self._applied(multipliers / total, result.eqlin.marginals[tied] / total)

    def _applied(self, multipliers: Logs, shifts: Logs) -> list[Table]:
        """Return the Lagrangian as tables, raised by a bound on its round-off."""
        weights, prices = np.split(multipliers, [len(self._goals)])
        floors = weights * [goal.floor for goal in self._goals]
        tables, unary, shift = [], -prices @ self._rows[:, :-1], iter(shifts)
        magnitude = (
            np.abs(floors).sum() + np.abs(shifts).sum() + (prices @ np.abs(self._rows)).sum()
        )
        for goal, (scope, logs) in self._tables:
            moved = weights[goal] * logs
            magnitude += np.abs(moved).max()
            for v, amount in zip(scope, shift, strict=False):
                moved = moved + Table((v,), np.array([0, amount])).over(scope)
                unary[v] -= amount
            tables.append(Table(scope, np.asarray(moved)))
        round_off = (len(tables) + len(multipliers) + 64) * sys.float_info.epsilon * magnitude
        constant = prices @ self._rows[:, -1] - floors.sum() + round_off
        tables += [Table((v,), np.array([0, gain])) for v, gain in enumerate(unary) if gain]
        return [*tables, Table((), np.array(constant))]

    def extend(self, tables: list[Table]) -> bool:
        """Activate entries that now beat the active ones. Tell whether there were any."""
        grown = False
        for k, (active, (_, logs)) in enumerate(zip(self.active, tables, strict=False)):
            if logs.max() > logs.flat[active].max() + 1e-3:
                self.active[k], grown = np.union1d(active, _best(logs, _ADDED)), True
        return grown


def _best(logs: Logs, how_many: int) -> NDArray[np.intp]:
    if logs.size <= how_many:
        return np.arange(logs.size)
    return np.argpartition(-logs.ravel(), how_many)[:how_many]
