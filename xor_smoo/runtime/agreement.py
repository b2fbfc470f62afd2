"""Starting a run on counters that agree with their formulas, or else without those formulas."""

from dataclasses import replace
from typing import Any

from xor_smoo.counting.agreement import Checked, Mismatch, Opaque, is_unchecked
from xor_smoo.model.objectives import ChanceConstraint, Count
from xor_smoo.model.problem import Problem
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_PROBING_SHARE, _MOST_PROBING_SECONDS = 0.03, 1.0  # of the time limit; for each counter


def probe_counters(run: Run) -> None:
    """Raise `Mismatch` if an attached counter plainly differs from its formula."""
    if run.settings.tuning.counter == "auto" and any(
        map(is_unchecked, run.problem.all_counts.values())
    ):
        run.call(_probe)


def _probe(context: Context) -> None:
    for counter in context.counters.values():
        if isinstance(counter, Checked):
            counter.probe(min(_PROBING_SHARE * context.settings.seconds, _MOST_PROBING_SECONDS))


def forget_formula(run: Run, mismatch: Mismatch) -> None:
    """Go on with the counter alone. Its scores stand, and whatever was proved falls."""
    name, evidence = mismatch.args

    def unbound(part: Any) -> Any:
        if isinstance(part, ChanceConstraint):
            return replace(part, count=unbound(part.count))
        if isinstance(part, Count) and part.name == name and part.counter is not None:
            return replace(part, counter=Opaque(part.counter), increasing=False)
        return part

    problem = run.problem
    parts = (
        [unbound(part) for part in group] for group in (problem.objectives, problem.constraints)
    )
    run.restart(Problem(problem.decisions, *parts))
    run.note(
        f"The counter of {name!r} does not agree with its formula: {evidence}. All decisions are "
        "searched, and nothing is claimed from the formula, so only trying every plan can prove γ."
    )
