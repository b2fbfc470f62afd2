"""Notes on a front whose problem may not say what its author meant."""

from collections.abc import Iterator, Sequence

from xor_smoo.model.formula import Formula
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Point


def modelling_notes(problem: Problem, front: Sequence[Point]) -> Iterator[str]:
    """Point out each risk that a plan of the front escapes by breaking a row on decisions alone."""
    for count in problem.all_counts.values():
        if count.sense != "min" or count.origin is not None:
            continue
        if (rules := _on_decisions_alone(count.formula)) is None:
            continue
        broken = (p for p in front if not rules.holds(problem.decision(p.selected)))
        if (point := next(broken, None)) is not None:
            plan = ", ".join(point.selected[:5]) + (", ..." if len(point.selected) > 5 else "")
            yield (
                f"{count.name!r} is 0 for the plan [{plan}] because the plan breaks a row of that "
                "count on decisions alone. If the row is meant to forbid plans, as a budget does, "
                "it belongs in the problem's constraints."
            )


def _on_decisions_alone(formula: Formula) -> Formula | None:
    n = formula.decisions
    clauses = tuple(c for c in formula.clauses if c and all(abs(literal) <= n for literal in c))
    parities = tuple(p for p in formula.parities if max(p.variables, default=n + 1) <= n)
    rows = tuple(
        row for row in formula.rows if abs(row.guard) <= n and all(v <= n for v, _ in row.terms)
    )
    return Formula(n, n, (), clauses, parities, rows) if clauses or parities or rows else None
