"""A plan, or a build order, as the rows of a plan file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xor_smoo.formats.plan_file import FIRST_CHOSEN, Cell, PlanTable
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Outcome, Point
from xor_smoo.network.plan import first_chosen, plan_table
from xor_smoo.network.stored import study_of

if TYPE_CHECKING:
    from xor_smoo.planning.phases import Phase


def listed(outcome: Outcome, plan: "Point | Sequence[Phase]", problem: Problem | None) -> PlanTable:
    """Return a row for each decision. Those of phases start with the phase, numbered from 1."""
    if isinstance(plan, Point):
        return _table(outcome, plan.selected, problem)
    parts = [_table(outcome, phase.added, problem) for phase in plan]
    rows = [{"phase": n, **row} for n, part in enumerate(parts, start=1) for row in part.rows]
    return PlanTable(rows, [shape for part in parts for shape in part.shapes], parts[0].crs)


def _table(outcome: Outcome, selected: Sequence[str], problem: Problem | None) -> PlanTable:
    if problem is not None and (study := study_of(problem)) is not None:
        return plan_table(study.network, outcome, selected)
    sums = problem.linears.values() if problem else ()
    costs = {
        s.name: dict(zip(problem.decisions, s.coefficients, strict=True)) for s in sums if problem
    }
    budgets = first_chosen(outcome)
    rows: list[dict[str, Cell]] = [
        {"name": name}
        | {heading: cost[name] for heading, cost in costs.items() if heading != "name"}
        | {FIRST_CHOSEN: budgets.get(name, "")}
        for name in selected
    ]
    return PlanTable(rows, [None] * len(rows))
