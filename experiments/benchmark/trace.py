"""One run of the certified method, with all that it reported on the way."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import psutil

from experiments.benchmark.suite import ABSENT, Row
from xor_smoo.methods.select import search
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import Outcome, Progress
from xor_smoo.model.settings import Ingredient, Settings, Tuning
from xor_smoo.model.values import Value
from xor_smoo.views.table import rounded_up

_FEWEST_PLANS = 10

MARKS = (6, 30)
"""The seconds at which the tables show a run, besides its end."""


@dataclass(frozen=True)
class State:
    seconds: float
    front: tuple[tuple[Value, ...], ...]
    decisions: tuple[Decision, ...]
    gamma: float | None


@dataclass(frozen=True)
class Trace:
    """The last state is the result's. `memory` is the most that one worker was seen to hold."""

    states: list[State]
    outcome: Outcome
    memory: int

    def at(self, seconds: float) -> State | None:
        """Return what a run had by then, or None if its time limit came first."""
        limit = self.outcome.settings.seconds
        if seconds == limit or (seconds > limit and self.outcome.stopped != "time_limit"):
            return self.states[-1]
        earlier = [state for state in self.states if state.seconds <= seconds]
        return None if seconds > limit else earlier[-1]

    def first(self, reached: Callable[[State], object]) -> str:
        seconds = next((state.seconds for state in self.states if reached(state)), None)
        return "never" if seconds is None else f"{seconds:.1f} s"

    def over_time(self, what: str, cell: Callable[[State], str | float]) -> Row:
        states = {f"{mark} s": self.at(mark) for mark in MARKS} | {"end": self.states[-1]}
        return {f"{what}, {when}": cell(s) if s else ABSENT for when, s in states.items()}

    def row(self, name: str, quality: Row) -> Row:
        return {
            "Instance": name,
            "First point": self.first(lambda state: state.front),
            "Points": str(len(self.outcome.front)),
            **quality,
            **self.over_time("γ", lambda state: gamma_text(state.gamma)),
            "Ended": f"{self.outcome.seconds:.1f} s",
            "Worker memory": f"{self.memory / 1e6:.0f} MB",
        }


def traced(problem: Problem, seconds: float, without: tuple[Ingredient, ...] = ()) -> Trace:
    """Solve on two workers, until γ = 1 or the time is up."""
    states, memory, parent = [State(0, (), (), None)], 0, psutil.Process()
    strangers = set(parent.children(recursive=True))  # idle counters of earlier cases

    def watch(progress: Progress) -> None:
        nonlocal memory
        states.append(State(progress.seconds, progress.front, progress.decisions, progress.gamma))
        for child in set(parent.children(recursive=True)) - strangers:
            with suppress(psutil.Error):
                memory = max(memory, child.memory_info().rss)

    settings = Settings(time_limit=seconds, workers=2, tuning=Tuning(without=without))
    outcome = search(problem, settings, progress=watch)
    if outcome.stopped == "interrupted":
        raise KeyboardInterrupt
    front = tuple(point.values for point in outcome.front)
    decisions = tuple(problem.decision(point.selected) for point in outcome.front)
    return Trace(
        [*states, State(outcome.seconds, front, decisions, outcome.gamma)], outcome, memory
    )


def covers_all_budgets(problem: Problem, state: State) -> bool:
    """Tell whether a front has ten plans or more, over a tenth of the full cost, and no hole.

    In a hole the cost more than doubles, over more than a quarter of the front's range. A single
    objective needs only one plan.
    """
    if not problem.linears:
        return bool(state.front)
    costs, cost = sorted(point[-1] for point in state.front), [*problem.linears.values()][-1]
    return (
        len(costs) >= _FEWEST_PLANS
        and 10 * (costs[-1] - costs[0]) >= sum(cost.coefficients)
        and all(b <= 2 * a or 4 * (b - a) <= costs[-1] - costs[0] for a, b in pairwise(costs))
    )


def gamma_text(gamma: float | None) -> str:
    return "none" if gamma is None or math.isinf(gamma) else f"{rounded_up(gamma):g}"
