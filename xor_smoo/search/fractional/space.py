"""A problem's rows and costs in the form that the ascent and the rounding take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.problem import Problem
from xor_smoo.search.fractional.precedence import Precedences
from xor_smoo.search.fractional.projection import Rows
from xor_smoo.structure.rows import dense_costs, is_choice

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Plan = NDArray[np.uint8]
_Row = tuple[Indices, Floats, float]  # its variables, their coefficients and its limit

_MOST_KNAPSACKS = 200  # that are held densely; further ones are treated as any other row is


class Columns(NamedTuple):
    """Rows `A x <= limits` by column: variable k has the entries from `first[k]` to `first[k + 1]`.

    A plan takes at most one variable of each of the `groups`.
    """

    first: Indices
    rows: Indices
    coefficients: Floats
    limits: Floats
    groups: Indices


class Space:
    """The decisions that are free to choose, as *variables* that are 0 in the `base` plan.

    A row that fixes a decision removes it. A row that allows at most one of some decisions makes
    them a group. If it demands exactly one, the cheapest is in the base plan, and the others are
    variables that take its place. A decision of negative cost is in the base plan too, and its
    variable drops it.

    Attributes
    ----------
    costs
        A row for each linear objective that the variables make worse, scaled so that the dearest
        plan costs 1.
    bonuses
        The gain of each decision in each other linear objective.
    knapsacks
        The rows with no negative coefficient, scaled to a limit of 1.
    precedences
        The pairs of variables of which a row admits one only with the other.
    others
        The rows that are neither knapsacks nor mere precedences.
    mendable
        Marks the rows of `columns` that a further variable can mend, once they are broken.
    """

    def __init__(self, problem: Problem) -> None:
        n, sums = len(problem.decisions), dense_costs(problem)
        self.base, free, groups, sides = np.zeros(n), np.ones(n, np.bool_), np.arange(n), []
        grouped, chosen = np.zeros(n, np.bool_), []
        for row in problem.rows:
            members = np.array([v - 1 for v, _ in row.terms], np.int64)
            scale = max((abs(c) for _, c in row.terms), default=1)
            if len(members) == 1 and members[0] in problem.fixed:
                free[members], self.base[members] = False, problem.fixed[members[0]]
            elif is_choice(row) and not grouped[members].any():
                grouped[members], groups[members] = True, members[0]
                chosen += [members] * (not row.admits(0))
            else:
                for terms, limit in row.sides():
                    room = max(min(limit, n * scale), -n * scale) / scale
                    sides.append((members, np.array([c / scale for _, c in terms]), room))
        free &= ~np.isin(groups, groups[self.base > 0])
        self._replaced = np.full(n, n)  # by each decision: the default of its group, or none
        for members in chosen:
            if len(members := members[free[members]]):
                default = members[sums[:, members].sum(axis=0).argmin()]
                self.base[default], free[default], self._replaced[members] = 1, False, default
        self.decisions = np.flatnonzero(free)
        self._replaced = self._replaced[self.decisions]
        self.groups = np.unique(groups[self.decisions], return_inverse=True)[1]
        self.has_groups = self.groups.max(initial=-1) + 1 < len(self.groups)
        self._set_costs(problem, sums, free & ~grouped)
        self._set_rows(sides)

    def expanded(self, shares: Floats | Plan) -> Floats:
        """Turn values of the variables into those of all decisions."""
        full = self.base - np.bincount(self._replaced, shares, len(self.base) + 1)[:-1]
        full[self.decisions] += self._signs * shares
        return full

    def variables_of(self, plans: Plan) -> Plan:
        """Turn rows of decisions into rows of variables."""
        variables: Plan = plans[:, self.decisions] ^ (self._signs < 0)
        return variables

    def reduced(self, per_decision: Floats) -> Floats:
        """Turn the coefficients of a sum over decisions into those over the variables."""
        replaced = np.append(per_decision, 0)[self._replaced]
        reduced: Floats = self._signs * per_decision[self.decisions] - replaced
        return reduced

    def by_group(self, combine: np.ufunc, values: Floats) -> Floats:
        """Combine the values of each group, starting from 0."""
        combined = np.zeros(self.groups.max(initial=-1) + 1)
        combine.at(combined, self.groups, values)
        return combined

    def _set_costs(self, problem: Problem, sums: Floats, single: NDArray[np.bool_]) -> None:
        """If no sum is a cost, make the first one so by complementing `single` decisions.

        That is not done where it would turn a feasible base plan into an infeasible one.
        """
        costly, signs = (sums >= 0).all(axis=1), np.ones(len(self.base))
        if len(sums) and not costly.any():
            base = self.base + (paying := single & (sums[0] < 0))
            was, stays = (problem.feasible(x.astype(np.uint8).tobytes()) for x in (self.base, base))
            if stays or not was:
                self.base, signs[paying] = base, -1
                costly = (sums * signs >= 0).all(axis=1) | (np.arange(len(sums)) == 0)
        self._signs, self.bonuses = signs[self.decisions], -sums[~costly]
        self.costs = np.array([np.maximum(self.reduced(row), 0) for row in sums[costly]])
        self.costs = self.costs.reshape(len(self.costs), len(self.decisions))
        for row in self.costs:
            row /= self.by_group(np.maximum, row).sum() or 1

    def _set_rows(self, sides: list[tuple[Indices, Floats, float]]) -> None:
        size, knapsacks, pairs = len(self.decisions), list[Floats](), list[tuple[int, int]]()
        rows, others = list[_Row](), list[_Row]()
        for members, weights, limit in sides:
            row = np.bincount(members, weights, len(self.base)).astype(np.float64)
            reduced, room = self.reduced(row), float(limit - row @ self.base) + 1e-9
            if np.maximum(reduced, 0).sum() <= room:
                continue
            used, frees = np.flatnonzero(reduced), np.flatnonzero(reduced < 0)
            rows.append((used, reduced[used], room))
            needing = np.flatnonzero(reduced > room) if len(frees) == 1 and room > 0 else used[:0]
            pairs += ((variable, frees[0]) for variable in needing)
            if room > 1e-8 and not len(frees) and len(knapsacks) < _MOST_KNAPSACKS:
                knapsacks.append(reduced / room)
            elif len(needing) < len(used) - 1 or not len(needing) or reduced.sum() > room:
                others.append(rows[-1])
        first, variables, coefficients, limits = _stacked(rows)
        owners, order = np.repeat(np.arange(len(rows)), np.diff(first)), np.argsort(variables)
        by_column = np.searchsorted(variables[order], np.arange(size + 1)), owners[order]
        self.columns = Columns(*by_column, coefficients[order], limits, self.groups)
        self.mendable = np.bincount(owners, coefficients < 0, len(rows)) > 0
        self.knapsacks = np.array(knapsacks).reshape(len(knapsacks), size)
        self.precedences = Precedences(*np.array(pairs, np.int64).reshape(-1, 2).T.copy())
        self.others = _stacked(others)


def _stacked(rows: list[_Row]) -> Rows:
    return Rows(
        np.cumsum([0, *(len(variables) for variables, _, _ in rows)]),
        np.concatenate([np.zeros(0, np.int64), *(variables for variables, _, _ in rows)]),
        np.concatenate([np.zeros(0), *(coefficients for _, coefficients, _ in rows)]),
        np.array([limit for _, _, limit in rows], np.float64),
    )
