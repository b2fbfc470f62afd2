"""What a user fixes or brings before a search."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import members
from xor_smoo.model.numbers import plain
from xor_smoo.model.objectives import Constraint
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.sparse import Sparse


@dataclass(frozen=True)
class WhatIf:
    """Decisions that every plan must take or leave, and plans to start from, by their labels."""

    required: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    starts: Mapping[str, Decision] = field(default_factory=dict)

    @classmethod
    def of(
        cls, problem: Problem, require: Any = None, forbid: Any = None, start: Any = None
    ) -> Self:
        """Read the arguments of `solve` with these names."""

        def decision(names: Any, what: str) -> Decision:
            try:
                return problem.decision([names] if isinstance(names, str) else names)
            except InputError as error:
                raise InputError(f"{what}: {error}") from None

        required, forbidden = (
            problem.selected(decision(() if plain(names) is None else names, what))
            for names, what in ((require, "require"), (forbid, "forbid"))
        )
        for name in set(required).intersection(forbidden):
            raise InputError(f"{name!r} is both required and forbidden")
        plans = _labelled(start).items()
        return cls(required, forbidden, {label: decision(plan, label) for label, plan in plans})

    def applied(self, problem: Problem) -> Problem:
        """Return the problem with a row for each decision that is fixed."""
        if not self.required and not self.forbidden:
            return problem
        number = {name: v for v, name in enumerate(problem.decisions, start=1)}
        rows = (
            Constraint(Sparse(len(number), ((number[name], 1),)), equals=bit)
            for bit, names in enumerate((self.forbidden, self.required))
            for name in names
        )
        return Problem(problem.decisions, problem.objectives, [*problem.constraints, *rows])


def _labelled(start: Any) -> dict[str, Any]:
    """Take one plan, a list of plans, or a dict of plans by their labels."""
    if plain(start) is None:
        return {}
    plans = (start,) if isinstance(start, str) else members(start, "start")
    if not all(hasattr(plan, "__iter__") and not isinstance(plan, str) for plan in plans):
        return {"start": start}
    if isinstance(start, Mapping):
        return {str(label): plan for label, plan in start.items()}
    return {f"start {number}": plan for number, plan in enumerate(plans, start=1)}
