"""The evaluate command."""

from dataclasses import replace
from typing import Annotated

import typer

import xor_smoo
from xor_smoo.cli.saved import StatedProblem, stated_problem
from xor_smoo.cli.tables import Tables, with_tables
from xor_smoo.cli.terminal import FAILED_CHECK, UNFINISHED_CHECK, say
from xor_smoo.model.objectives import Constraint, Objective
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Score
from xor_smoo.views.table import limit_text, score_text

_VERDICTS = {True: "met", False: "broken", None: "undecided"}


@with_tables
def evaluate(
    problem_file: StatedProblem,
    tables: Tables,
    selected: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="The decisions set to 1; the others are 0."),
    ] = None,
    counter: Annotated[CounterName, typer.Option(help="What counts the models.")] = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Give up after this long.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds a counter that estimates.")] = 0,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="The relative error that an estimate aims for.")
    ] = Accuracy().tolerance,
) -> None:
    """Score one decision.

    The exit status is 1 if it breaks a constraint, and 3 if an estimate cannot tell.
    """
    problem = stated_problem(problem_file, tables)
    names = [name for word in selected or () for name in _names_in(word, problem)]
    accuracy = Accuracy(tolerance, seed=seed)
    limited = [c.count for c in problem.constraints if not isinstance(c, Constraint)]
    parts: list[Objective] = [*problem.objectives, *limited]
    # One call, so that the time and the confidence are shared. Only objectives' names are distinct.
    together = Problem(problem.decisions, _named_apart(parts))
    scores = list(
        xor_smoo.evaluate(
            together, names, counter=counter, accuracy=accuracy, time_limit=time_limit
        ).values()
    )
    for objective, score in zip(problem.objectives, scores, strict=False):
        say(f"{objective.name}: {score_text(score, whole=True)}")
    verdicts = _judge(problem, names, scores[len(problem.objectives) :])
    if not all(score.exact for score in scores):
        say(f"≈ marks an estimate; its interval holds with probability {1 - accuracy.delta:g}.")
    if broken := [str(number) for number, met in verdicts if met is False]:
        say(f"This decision is infeasible: it breaks constraint {', '.join(broken)}.", style="red")
        raise typer.Exit(FAILED_CHECK)
    if any(met is None for _, met in verdicts):
        say("An interval holds its constraint's limit; a smaller --tolerance may decide it.")
        raise typer.Exit(UNFINISHED_CHECK)


def _names_in(word: str, problem: Problem) -> list[str]:
    """Take "1,3" or "1 3" as two names, unless it is one."""
    return [word] if word in problem.decisions else word.replace(",", " ").split()


def _named_apart(parts: list[Objective]) -> list[Objective]:
    named: dict[str, Objective] = {}
    for part in parts:
        name = part.name
        while name in named:
            name += "'"
        named[name] = part if name == part.name else replace(part, name=name)
    return list(named.values())


def _judge(
    problem: Problem, names: list[str], checks: list[Score]
) -> list[tuple[int, bool | None]]:
    """Show each limit on a count. Return each constraint's number with whether it is met."""
    decision, scores, indices = problem.decision(names), iter(checks), iter(problem.requirements)
    verdicts: list[tuple[int, bool | None]] = []
    for number, constraint in enumerate(problem.constraints, start=1):
        if isinstance(constraint, Constraint):
            verdicts.append((number, constraint.row.holds(decision)))
            continue
        score = next(scores)
        for count, least in constraint.sides():
            met = problem.meets(next(indices), score)
            limit = limit_text(count.name, count.sense, count.gain(least))
            say(f"constraint {number}, {limit}: {score_text(score, whole=True)}, {_VERDICTS[met]}")
            verdicts.append((number, met))
    return verdicts
