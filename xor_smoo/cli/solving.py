"""The commands that work on a problem: solve, evaluate and export-query."""

from pathlib import Path
from typing import Annotated

import typer

import xor_smoo
from xor_smoo.cli.assignments import assignments
from xor_smoo.cli.options import ProblemFile, RunRequest, with_solve_options
from xor_smoo.cli.running import solve_and_save
from xor_smoo.cli.terminal import FAILED_CHECK, say
from xor_smoo.errors import InputError
from xor_smoo.model.objectives import Constraint
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import CounterName, Encoding, Settings, Tuning
from xor_smoo.views.pick import by_position
from xor_smoo.views.table import score_text


@with_solve_options
def solve(problem_file: ProblemFile, run: RunRequest) -> None:
    """Find a front, and prove how far it can be from the exact one."""
    solve_and_save(xor_smoo.read_problem(problem_file), run)


def evaluate(
    problem_file: ProblemFile,
    selected: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="The decisions set to 1; the others are 0."),
    ] = None,
    counter: Annotated[CounterName, typer.Option(help="What counts the models.")] = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Give up after this long.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds a counter that estimates.")] = 0,
) -> None:
    """Score one decision. The exit status is 1 if it breaks a constraint."""
    problem = xor_smoo.read_problem(problem_file)
    names = [name for word in selected or () for name in _names_in(word, problem)]
    accuracy = Accuracy(seed=seed)
    scores = xor_smoo.evaluate(
        problem, names, counter=counter, accuracy=accuracy, time_limit=time_limit
    )
    for name, score in scores.items():
        say(f"{name}: {score_text(score, whole=True)}")
    if not all(score.exact for score in scores.values()):
        say(f"≈ marks an estimate; its interval holds with probability {1 - accuracy.delta:g}.")
    if broken := _broken_constraints(problem, problem.decision(names)):
        say(f"This decision is infeasible: it breaks constraint {', '.join(broken)}.", style="red")
        raise typer.Exit(FAILED_CHECK)


def _names_in(word: str, problem: Problem) -> list[str]:
    """Take "1,3" or "1 3" as two names, unless it is one."""
    return [word] if word in problem.decisions else word.replace(",", " ").split()


def _broken_constraints(problem: Problem, decision: Decision) -> list[str]:
    numbered = enumerate(problem.constraints, start=1)
    return [str(k) for k, c in numbered if isinstance(c, Constraint) and not c.row.holds(decision)]


def export_query(
    problem_file: ProblemFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The LP file to write.")],
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="What an objective must reach; repeatable."),
    ] = None,
    copies: Annotated[int, typer.Option(help="Hashed copies of each formula; odd.")] = 1,
    encoding: Annotated[
        Encoding, typer.Option(help="literal builds the query as the paper prints it.")
    ] = "tuned",
    seed: Annotated[int, typer.Option(help="Seeds the hashes.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write one threshold query as an LP file, for any MIP solver."""
    Settings(seed=seed, tuning=Tuning(copies=copies))  # checks both
    if out.exists() and not force:
        raise InputError("exists; --force replaces it", out)
    given = assignments("--threshold", threshold)
    problem = xor_smoo.read_problem(problem_file)
    names = [objective.name for objective in problem.objectives]
    thresholds = by_position(names, given)
    xor_smoo.export_query(
        problem,
        [thresholds.get(column) for column in range(len(names))],
        out,
        copies=copies,
        encoding=encoding,
        seed=seed,
    )
    say(f"Wrote {out}")
