"""From a box of gains to the master's demands, and from what it proves back to a box."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Value, times
from xor_smoo.provers.benders.branch_and_cut import Outcome, Search
from xor_smoo.provers.benders.grid import Thresholds
from xor_smoo.provers.benders.linear import constraint_rows, objective_rows
from xor_smoo.provers.benders.master import Demands, Master, ProgramMaker
from xor_smoo.provers.benders.protocol import Floats, Relaxation

_PROBE = 0.1  # the share of a threshold over which its limit's pace is measured
_PRECISION = 0.02  # of the gap, to which a root is solved
_SHIFTS = [k / 5 for k in range(-6, 7) if k]  # of a budget, in gaps; more would crowd the corners
_LEAST_PACE = 1e-5
_SLACK = 1.001  # times the groups: a limit that every decision meets


class Verdict(NamedTuple):
    """`boxes` hold no feasible decision. If `closed`, the first includes the one asked about.

    `outdone` holds the counts that a later relaxation bounded better than their first.
    """

    boxes: list[tuple[Value | None, ...]]
    closed: bool
    plans: list[Decision]
    nodes: int
    outdone: set[int]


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
        self.search = Search(Master(self._linear, [r for _, r in relaxations], make), rng)

    def refute(
        self,
        box: Thresholds,
        required: Mapping[int, Value],
        gap: float,
        go_on: Callable[[float], bool],
    ) -> Verdict:
        """Work on a box. A feasible decision exceeds the `required` gains of chance constraints."""
        thresholds = {i: t for i, t in enumerate(box) if t is not None} | dict(required)
        demands, first = self._demands(thresholds), len(self._linear)
        active = [
            k for k, (_, r) in enumerate(self._relaxations) if demands.limits[first + k] < r.groups
        ]
        outcome = self.search.run(demands, active, _PRECISION * gap, go_on)
        rounded = (self._rounded(point, demands.limits[:first]) for point in outcome.points)
        plans = [plan for plan in dict.fromkeys(rounded) if self._problem.feasible(plan)]
        boxes, closed = [], outcome.reach(demands) > 0
        for moved in (demands, *self._nearby(demands, gap)):
            if (reach := outcome.reach(moved)) > -math.inf:
                ceilings = self._ceilings(moved, reach)
                if closed and moved is demands:  # round-off must not make the box smaller
                    ceilings = [
                        min(c, thresholds.get(i, -math.inf)) for i, c in enumerate(ceilings)
                    ]
                boxes.append(tuple(None if c == -math.inf else c for c in ceilings))
        return Verdict(
            list(dict.fromkeys(boxes)), closed, plans, outcome.nodes, self._outdone(outcome)
        )

    def _outdone(self, outcome: Outcome) -> set[int]:
        prices = np.sum([proof.prices for proof in outcome.proofs], axis=0)
        used: dict[int, list[float]] = {}
        for (i, relaxation), price in zip(
            self._relaxations, prices[len(self._linear) :], strict=True
        ):
            if relaxation.elastic:
                used.setdefault(i, []).append(price)
        return {i for i, (first, *later) in used.items() if any(later) and not first}

    def _nearby(self, demands: Demands, gap: float) -> Iterator[Demands]:
        """Yield other budgets. A proof is a Lagrangian line, which bounds them as well."""
        for place, row in enumerate(self._objectives.values()):
            limit = demands.limits[place]
            for shift in _SHIFTS if limit < row.slack and not demands.steps[place] else ():
                limits = demands.limits.copy()
                limits[place] += row.pace(limit) * math.expm1(shift * gap)
                yield Demands(limits, demands.steps)

    def _demands(self, thresholds: Mapping[int, Value]) -> Demands:
        counts = []
        for i, relaxation in self._relaxations:
            limit, step = relaxation.groups * _SLACK, 0.0
            if i in thresholds:
                limit = min(relaxation.limit(thresholds[i]), limit)
                if relaxation.elastic and i in self._problem.counts and limit < relaxation.groups:
                    moved = relaxation.limit(times(thresholds[i], 1 - _PROBE))
                    step = max(abs(moved - limit) / _PROBE, _LEAST_PACE)
            counts.append((limit, step))
        linears, yielding = [], not any(step for _, step in counts)
        for i, row in self._objectives.items():
            limit = row.limit(thresholds[i]) if i in thresholds else row.slack
            linears.append((limit, row.pace(limit) if yielding and limit < row.slack else 0.0))
        rigid = [(limit, 0.0) for _, limit in self._constraints]
        return Demands(*np.array(linears + rigid + counts).T)

    def _ceilings(self, demands: Demands, reach: float) -> list[Value]:
        """Return thresholds above which a decision would meet the demands at a reach."""
        pairs = zip(demands.limits.tolist(), demands.steps.tolist(), strict=True)
        limits = [limit + reach * step if step else limit for limit, step in pairs]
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
