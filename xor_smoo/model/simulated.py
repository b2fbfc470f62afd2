"""An objective that is the user's own function of a plan and a scenario."""

import hashlib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

from xor_smoo.errors import InputError, SimulationError
from xor_smoo.model.arguments import by_name, flag, settle, split
from xor_smoo.model.formula import Formula
from xor_smoo.model.numbers import described, plain, real, weight
from xor_smoo.model.objectives import Count, Sense, read_name_and_sense
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score, settled

_MOST_NAMED = 12  # decisions of a plan, in a message


@dataclass(frozen=True)
class Simulated:
    """An objective with no formula: a risk measure of a Python function over some scenarios.

    Calls are taken to be the cost. None is repeated, and a checkpoint keeps them. γ is proved only
    by trying every plan, or from the promise `monotone`.

    Parameters
    ----------
    name
        Labels the objective in results and plots.
    function
        `function(plan, scenario)` gets a frozenset of the selected names and one of `scenarios`,
        and returns a number. It must give the same number each time. A plan's value, which the
        scenarios make together, must not be negative.
    scenarios
        Anything that the function understands. A dict gives its values, and a DataFrame its rows.
    weights
        A probability or a yearly rate for each scenario. By default each has 1 / N.
    sense
        "min" or "max".
    monotone
        Your promise that selecting more never makes any scenario worse.
    risk
        "mean"; "exceed:X" for the weight of the outcomes above X; or "cvar:0.95" for the mean of
        the worst 5%.
    """

    name: str
    function: Callable[[frozenset[str], Any], float]
    scenarios: Sequence[Any] = field(repr=False)
    weights: Sequence[float] | None = field(default=None, repr=False)
    sense: Sense = "min"
    monotone: bool = False
    risk: str = "mean"
    labels: tuple[str, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        read_name_and_sense(self)
        if not callable(self.function):
            raise InputError(f"{self.name!r} needs a function, not {described(self.function)}")
        given: Any = self.scenarios
        if hasattr(given, "iterrows"):
            labels, scenarios = given.index, tuple(row for _, row in given.iterrows())
        else:
            labels, scenarios = split(given, f"the scenarios of {self.name!r}")
        if not scenarios:
            raise InputError(f"{self.name!r} has no scenarios")
        names = tuple(map(str, range(len(scenarios)) if labels is None else labels))
        weights, what = [1 / len(names)] * len(names), f"the weights of {self.name!r}"
        if plain(self.weights) is not None:
            weights = [
                float(weight(w, what)) for w in by_name(self.weights, names, what, "scenario")
            ]
        if not any(weights):
            raise InputError(f"{what} are all 0")
        (risk := Risk.parse(self.risk)).check_weight(math.fsum(weights), self.name)
        settle(self, scenarios=scenarios, weights=tuple(weights), labels=names, risk=str(risk))
        settle(self, monotone=flag(self.monotone, "monotone"))

    def as_count(self, decisions: Sequence[str]) -> Count:
        """Return the objective as a count over these decisions, whose formula says nothing."""
        formula = Formula(len(decisions), len(decisions), ())
        counter = Simulation(self, decisions)
        return Count(self.name, formula, counter=counter, sense=self.sense, risk=self.risk)


class Simulation:
    """The counter of a `Simulated` objective. It remembers each plan's value."""

    opaque = True

    def __init__(self, objective: Simulated, decisions: Sequence[str]) -> None:
        self.objective, self._decisions = objective, decisions
        self.monotone, self.weights = objective.monotone, objective.weights or ()
        self._values: dict[Decision, Score] = {}

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        if decision not in self._values:
            plan, scenarios = self.plan(decision), enumerate(self.weights)
            outcomes = [self.outcome(plan, number) if w else 0.0 for number, w in scenarios]
            self._values[decision] = self.score(plan, outcomes)
        return self._values[decision]

    def plan(self, decision: Decision) -> frozenset[str]:
        return frozenset(compress(self._decisions, decision))

    def outcome(self, plan: frozenset[str], scenario: int) -> float:
        """Call the function once, or raise `SimulationError`."""
        try:
            returned = self.objective.function(plan, self.objective.scenarios[scenario])
        except (Exception, SystemExit) as error:
            cause = f"raised {type(error).__name__}: {error}".removesuffix(": ")
            raise self.failure(plan, scenario, cause) from error
        try:
            if math.isfinite(outcome := float(real(returned, "an outcome"))):
                return outcome
        except (InputError, OverflowError):
            pass
        raise self.failure(plan, scenario, f"returned {described(returned)}, not a finite number")

    def score(self, plan: frozenset[str], outcomes: Iterable[float]) -> Score:
        objective = self.objective
        risk, worst_is_high = Risk.parse(objective.risk), objective.sense == "min"
        if (value := risk.of(zip(outcomes, self.weights, strict=True), worst_is_high)) < 0:
            raise SimulationError(
                f"{objective.name!r} is {value:g} for {self._described(plan)}, but a value must "
                "not be negative; add a constant to the function"
            )
        return Score(settled(value))

    def failure(self, plan: frozenset[str], scenario: int, cause: str) -> SimulationError:
        return SimulationError(
            f"the function of {self.objective.name!r}, {self.call(plan, scenario)}, {cause}"
        )

    def call(self, plan: frozenset[str], scenario: int) -> str:
        """Name a call in a message."""
        label, content = (
            self.objective.labels[scenario],
            described(self.objective.scenarios[scenario]),
        )
        return f"for {self._described(plan)} in scenario {label} ({content})"

    def digest(self) -> str:
        """Hash the scenarios and weights. The function is left out, so that it can be mended."""
        text = re.sub(" at 0x[0-9a-fA-F]+", "", repr(list(map(_stable, self.objective.scenarios))))
        return hashlib.sha256(f"{text}{self.weights}{self.monotone}".encode()).hexdigest()

    def _described(self, plan: frozenset[str]) -> str:
        names = [name for name in self._decisions if name in plan]
        more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
        return f"the plan [{', '.join(names[:_MOST_NAMED])}{more}]"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_values": {}}


def _stable(scenario: Any) -> Any:
    """Put every set in order, as its order differs from one process to the next."""
    if isinstance(scenario, set | frozenset):
        return sorted(map(repr, map(_stable, scenario)))
    if isinstance(scenario, dict):
        return sorted(map(repr, map(_stable, scenario.items())))
    if isinstance(scenario, list | tuple):
        return list(map(_stable, scenario))
    if hasattr(scenario, "__dataclass_fields__"):
        return [_stable(getattr(scenario, name)) for name in scenario.__dataclass_fields__]
    return scenario
