"""The problem: decisions, objectives and constraints."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import compress

from xor_smoo.errors import InputError
from xor_smoo.model.objectives import Constraint, Count, Linear, Objective
from xor_smoo.model.protocols import Decision


@dataclass(frozen=True)
class Problem:
    """Binary decisions, objectives to trade off, and linear constraints on the decisions.

    Parameters
    ----------
    decisions
        The decisions' names. Decision i (from 0) is variable i + 1 of every formula.
    objectives
        One or more `Count` or `Linear` objectives.
    constraints
        What every returned decision satisfies.
    """

    decisions: Sequence[str]
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "decisions", tuple(map(str, self.decisions)))
        object.__setattr__(self, "objectives", tuple(self.objectives))
        object.__setattr__(self, "constraints", tuple(self.constraints))
        if not self.objectives:
            raise InputError("a problem needs at least one objective")
        _require_distinct("decision", self.decisions)
        _require_distinct("objective", [objective.name for objective in self.objectives])
        for objective in self.objectives:
            if isinstance(objective, Count):
                self._require_width(f"objective {objective.name!r}", objective.formula.decisions)
            else:
                self._require_width(f"objective {objective.name!r}", len(objective.coefficients))
        for number, constraint in enumerate(self.constraints, start=1):
            self._require_width(f"constraint {number}", len(constraint.coefficients))

    def _require_width(self, what: str, width: int) -> None:
        if width != len(self.decisions):
            raise InputError(
                f"{what} is over {width} decisions, but the problem has {len(self.decisions)}"
            )

    @cached_property
    def counts(self) -> dict[int, Count]:
        """The counting objectives, by their position among all objectives."""
        return {i: o for i, o in enumerate(self.objectives) if isinstance(o, Count)}

    @cached_property
    def linears(self) -> dict[int, Linear]:
        """The linear objectives, by their position among all objectives."""
        return {i: o for i, o in enumerate(self.objectives) if isinstance(o, Linear)}

    def feasible(self, decision: Decision) -> bool:
        return all(constraint.row.holds(decision) for constraint in self.constraints)

    def selected(self, decision: Decision) -> tuple[str, ...]:
        """Name the decisions that are set to 1."""
        return tuple(compress(self.decisions, decision))

    def decision(self, selected: Iterable[str]) -> Decision:
        """Set the named decisions to 1 and the others to 0."""
        chosen = set(selected)
        for name in sorted(chosen.difference(self.decisions)):
            close = get_close_matches(name, self.decisions, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputError(f"the problem has no decision named {name!r}{hint}")
        return bytes(name in chosen for name in self.decisions)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the content. Checkpoints store it, so its recipe must never change."""
        parts: list[object] = [self.decisions]
        for objective in self.objectives:
            parts += [objective.name, objective.sense]
            if isinstance(objective, Linear):
                parts.append([str(c) for c in objective.coefficients])
                continue
            formula = objective.formula
            parts += [formula.variables, formula.counted, formula.clauses, objective.increasing]
            parts += [(parity.variables, parity.odd) for parity in formula.parities]
            parts += [(row.terms, row.lower, row.upper, row.guard) for row in formula.rows]
            for factor in objective.factors:
                parts.append([(digit.bits, digit.size) for digit in factor.scope])
                parts.append(["{:x}/{:x}".format(*w.as_integer_ratio()) for w in factor.table])
        parts += [(c.row.terms, c.row.lower, c.row.upper) for c in self.constraints]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def _require_distinct(kind: str, names: Sequence[str]) -> None:
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"{uses} {kind}s are named {name!r}")
