"""From a box of gains to the master's limits, and from what it proves back to a box."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Value, times
from xor_smoo.provers.benders.branch_and_cut import BranchAndCut, Outcome
from xor_smoo.provers.benders.grid import Thresholds
from xor_smoo.provers.benders.linear import constraint_rows, objective_rows
from xor_smoo.provers.benders.master import Master, ProgramMaker, RightHandSide
from xor_smoo.provers.benders.protocol import Floats, Relaxation

_PROBE = 0.1  # the share of a threshold over which its limit's pace is measured
_PRECISION = 0.02  # of the gap, to which a root is solved
_SHIFTS = [k / 5 for k in range(-6, 7) if k]  # of a budget, in gaps; more would crowd the corners
_LEAST_PACE = 1e-5
_VACUOUS = 1.001  # times the groups: a limit that every decision meets


class Verdict(NamedTuple):
    """`boxes` hold no feasible decision. If `closed`, the first includes the one asked about.

    `superseded` holds the counts that a later relaxation bounded better than their first.
    """

    boxes: list[tuple[Value | None, ...]]
    closed: bool
    plans: list[Decision]
    nodes: int
    superseded: set[int]


class Refuter:
    """Holds each relaxation with the position of its count among `problem.all_counts`.

    The thresholds on counts give way, so a search that is cut short still refutes a smaller box,
    and one that succeeds a larger. Where none of them binds, the linear thresholds give way.
    """

    def __init__(
        self,
        problem: Problem,
        relaxations: Sequence[tuple[int, Relaxation]],
        make: ProgramMaker,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._relaxations = problem, relaxations
        self._objectives, self._constraints = objective_rows(problem), constraint_rows(problem)
        rows = [*self._objectives.values(), *(side for side, _ in self._constraints)]
        self._linear = np.array([r.row for r in rows]).reshape(len(rows), len(problem.decisions))
        self.search = BranchAndCut(Master(self._linear, [r for _, r in relaxations], make), rng)

    def refute(
        self,
        box: Thresholds,
        required: Mapping[int, Value],
        gap: float,
        go_on: Callable[[float], bool],
    ) -> Verdict:
        """Work on a box. A feasible decision exceeds the `required` gains of chance constraints."""
        thresholds = {i: t for i, t in enumerate(box) if t is not None} | dict(required)
        sides, first = self._sides(thresholds), len(self._linear)
        active = [
            k for k, (_, r) in enumerate(self._relaxations) if sides.limits[first + k] < r.groups
        ]
        outcome = self.search.run(sides, active, _PRECISION * gap, go_on)
        rounded = (self._rounded(point, sides.limits[:first]) for point in outcome.points)
        plans = [plan for plan in dict.fromkeys(rounded) if self._problem.feasible(plan)]
        boxes, closed = [], outcome.slack(sides) > 0
        for moved in (sides, *self._nearby(sides, gap)):
            if (slack := outcome.slack(moved)) > -math.inf:
                ceilings = self._ceilings(moved, slack)
                if closed and moved is sides:  # round-off must not make the box smaller
                    ceilings = [
                        min(c, thresholds.get(i, -math.inf)) for i, c in enumerate(ceilings)
                    ]
                boxes.append(tuple(None if c == -math.inf else c for c in ceilings))
        return Verdict(
            list(dict.fromkeys(boxes)), closed, plans, outcome.nodes, self._superseded(outcome)
        )

    def _superseded(self, outcome: Outcome) -> set[int]:
        prices = np.sum([proof.prices for proof in outcome.proofs], axis=0)
        used: dict[int, list[float]] = {}
        for (i, relaxation), price in zip(
            self._relaxations, prices[len(self._linear) :], strict=True
        ):
            if relaxation.elastic:
                used.setdefault(i, []).append(price)
        return {i for i, (first, *later) in used.items() if any(later) and not first}

    def _nearby(self, sides: RightHandSide, gap: float) -> Iterator[RightHandSide]:
        """Yield other budgets. A proof is a Lagrangian line, which bounds them as well."""
        for place, row in enumerate(self._objectives.values()):
            limit = sides.limits[place]
            for shift in _SHIFTS if limit < row.vacuous and not sides.steps[place] else ():
                limits = sides.limits.copy()
                limits[place] += row.pace(limit) * math.expm1(shift * gap)
                yield RightHandSide(limits, sides.steps)

    def _sides(self, thresholds: Mapping[int, Value]) -> RightHandSide:
        counts = []
        for i, relaxation in self._relaxations:
            limit, step = relaxation.groups * _VACUOUS, 0.0
            if i in thresholds:
                limit = min(relaxation.limit(thresholds[i]), limit)
                if relaxation.elastic and i in self._problem.counts and limit < relaxation.groups:
                    moved = relaxation.limit(times(thresholds[i], 1 - _PROBE))
                    step = max(abs(moved - limit) / _PROBE, _LEAST_PACE)
            counts.append((limit, step))
        linears, yielding = [], not any(step for _, step in counts)
        for i, row in self._objectives.items():
            limit = row.limit(thresholds[i]) if i in thresholds else row.vacuous
            linears.append((limit, row.pace(limit) if yielding and limit < row.vacuous else 0.0))
        rigid = [(limit, 0.0) for _, limit in self._constraints]
        return RightHandSide(*np.array(linears + rigid + counts).T)

    def _ceilings(self, sides: RightHandSide, slack: float) -> list[Value]:
        """Return thresholds above which a decision would meet the limits at a slack."""
        pairs = zip(sides.limits.tolist(), sides.steps.tolist(), strict=True)
        limits = [limit + slack * step if step else limit for limit, step in pairs]
        ceilings: list[Value] = [-math.inf] * len(self._problem.objectives)
        for (i, row), limit in zip(self._objectives.items(), limits, strict=False):
            ceilings[i] = row.ceiling(limit)
        for (i, relaxation), limit in zip(
            self._relaxations, limits[len(self._linear) :], strict=True
        ):
            if i in self._problem.counts:
                ceilings[i] = max(ceilings[i], relaxation.ceiling(limit))
        return ceilings

    def _rounded(self, point: Floats, limits: Floats) -> Decision:
        """Take decisions from the largest down, unless they break a linear row further."""
        plan = point > 1 - 1e-6
        totals = self._linear @ plan
        for k in np.argsort(-point, kind="stable")[plan.sum() : np.count_nonzero(point > 1e-6)]:
            more = totals + self._linear[:, k]
            if (more <= np.maximum(limits, totals) + 1e-9).all():
                plan[k], totals = True, more
        return plan.tobytes()
