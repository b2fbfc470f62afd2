"""The problem: decisions, objectives and constraints."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import members, require_kind, settle
from xor_smoo.model.formula import Row
from xor_smoo.model.matching import decision_names, matched, selection
from xor_smoo.model.objectives import (
    ChanceConstraint,
    Constraint,
    Count,
    Linear,
    Objective,
)
from xor_smoo.model.protocols import Decision
from xor_smoo.model.simulated import Simulated, Simulation
from xor_smoo.model.values import Score, Value


@dataclass(frozen=True)
class Problem:
    """Binary decisions, objectives to trade off, and constraints on the decisions.

    Parameters
    ----------
    decisions
        The decisions' names. Decision i (from 0) is variable i + 1 of every formula.
    objectives
        One or more `Count`, `Linear` or `Simulated` objectives. The last become counts.
    constraints
        What every returned decision satisfies: each a linear `Constraint` or a `ChanceConstraint`.
    """

    decisions: Sequence[str]
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint | ChanceConstraint] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            decisions: Sequence[str],
            objectives: Sequence[Objective | Simulated],
            constraints: Sequence[Constraint | ChanceConstraint] = (),
        ) -> None: ...

    def __post_init__(self) -> None:
        index, names = decision_names(self.decisions)
        settle(self, decisions=names, objectives=members(self.objectives, "objectives"))
        settle(self, constraints=members(self.constraints, "constraints"))
        if not self.objectives:
            raise InputError("a problem needs at least one objective")
        require_kind(self.objectives, (Count, Linear, Simulated), "an objective")
        given: Sequence[object] = self.objectives
        settle(
            self, objectives=[o.as_count(names) if isinstance(o, Simulated) else o for o in given]
        )
        require_kind(self.constraints, (Constraint, ChanceConstraint), "a constraint")
        _require_distinct("decision", self.decisions)
        _require_distinct("objective", [objective.name for objective in self.objectives])
        settle(self, objectives=tuple(matched(o, names, index) for o in self.objectives))
        settle(self, constraints=tuple(matched(c, names, index) for c in self.constraints))
        for objective in self.objectives:
            if isinstance(objective, Count):
                self._require_width(f"objective {objective.name!r}", objective.formula.decisions)
            else:
                self._require_width(f"objective {objective.name!r}", len(objective.coefficients))
        for number, constraint in enumerate(self.constraints, start=1):
            if isinstance(constraint, ChanceConstraint):
                self._require_width(f"constraint {number}", constraint.count.formula.decisions)
            else:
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

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """The linear constraints, in integers."""
        return tuple(c.row for c in self.constraints if isinstance(c, Constraint))

    @cached_property
    def requirements(self) -> dict[int, tuple[Count, Value]]:
        """Each limit of a chance constraint, as a count and the least gain that meets it.

        They are numbered on from the objectives.
        """
        sides = (s for c in self.constraints if isinstance(c, ChanceConstraint) for s in c.sides())
        return dict(enumerate(sides, start=len(self.objectives)))

    @cached_property
    def all_counts(self) -> dict[int, Count]:
        """Everything that needs a counter: `counts`, then those of `requirements`."""
        return self.counts | {i: count for i, (count, _) in self.requirements.items()}

    @cached_property
    def fixed(self) -> dict[int, int]:
        """The value of each decision, by its position, that a row of its own leaves no choice."""
        alone = (row for row in self.rows if len(row.terms) == 1)
        allowed = ((row.terms[0], row) for row in alone)
        return {
            v - 1: int(row.admits(c)) for (v, c), row in allowed if row.admits(c) != row.admits(0)
        }

    def feasible(self, decision: Decision) -> bool:
        """Tell whether the linear constraints hold. Chance constraints need a counter."""
        return all(row.holds(decision) for row in self.rows)

    def meets(self, index: int, score: Score) -> bool | None:
        """Tell whether a score meets a requirement, or None if its interval straddles the limit."""
        count, least = self.requirements[index]
        worst, best = sorted((count.gain(score.low), count.gain(score.high)))
        return None if worst < least <= best else least <= worst

    def selected(self, decision: Decision) -> tuple[str, ...]:
        """Name the decisions that are set to 1."""
        return tuple(compress(self.decisions, decision))

    def decision(self, selected: Iterable[str]) -> Decision:
        """Set the named decisions to 1 and the others to 0. A mask of flags will do as well."""
        return selection(selected, self.decisions)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the content. Checkpoints store it, so its recipe must never change."""
        parts: list[object] = [self.decisions]
        for objective in self.objectives:
            parts += [objective.name, objective.sense]
            if isinstance(objective, Linear):
                parts.append([str(c) for c in objective.stated or objective.coefficients])
            else:
                parts += _content(objective)
        rows = (c.stated for c in self.constraints if isinstance(c, Constraint))
        parts += [(row.terms, row.lower, row.upper) for row in rows]
        for count, least in self.requirements.values():
            parts += [count.sense, str(least), *_content(count)]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}; read_problem reads one from a file"
        )


def _content(count: Count) -> list[object]:
    tail = [] if count.risk == "mean" else [count.risk]
    if isinstance(count.counter, Simulation):
        return [*tail, count.counter.digest()]
    if count.origin is not None and (digest := count.origin.digest()):
        return [*tail, digest, count.increasing]
    formula = count.formula
    parts: list[object] = [*tail, *formula.stated, count.increasing]
    parts += [parity.stated for parity in formula.parities]
    parts += [row.stated for row in formula.rows]
    for factor in count.factors:
        parts.append([(digit.bits, digit.size) for digit in factor.scope])
        table = factor.stated or factor.table
        parts.append(["{:x}/{:x}".format(*w.as_integer_ratio()) for w in table])
    return parts + [(literal, str(reward)) for literal, reward in count.rewards]


def _require_distinct(kind: str, names: Sequence[str]) -> None:
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"{uses} {kind}s are named {name!r}")
