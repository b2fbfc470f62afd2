"""The commands that work on a saved result: pick, plot and report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from xor_smoo.cli.assignments import assignments
from xor_smoo.cli.network import draw_plan
from xor_smoo.cli.options import ResultDirectory
from xor_smoo.cli.saved import folder_of, problem_if_known, problem_of
from xor_smoo.cli.terminal import remark, say, show_table
from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Point
from xor_smoo.model.values import Score, Value
from xor_smoo.result import PLOT_FILE, Result
from xor_smoo.views import bounds
from xor_smoo.views.pick import by_position
from xor_smoo.views.table import limit_text, score_text

REPORT_FILE = "report.html"


def _per_objective(text: str) -> Any:
    return typer.Option(metavar="NAME=VALUE", help=f"{text}; repeatable.")


def pick(
    directory: ResultDirectory,
    best: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take the best point in this objective.")
    ] = None,
    weight: Annotated[
        list[str] | None, _per_objective("Weigh an objective, rescaled to 0 (worst) to 1 (best)")
    ] = None,
    at_least: Annotated[list[str] | None, _per_objective("A lower bound on an objective")] = None,
    at_most: Annotated[list[str] | None, _per_objective("An upper bound on an objective")] = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the plan as .csv, .xlsx, .geojson or .gpkg."),
    ] = None,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="Take the point with this number.")
    ] = None,
    phases: Annotated[
        str | None,
        typer.Option(metavar="BUDGET,BUDGET,...", help="Find nested plans for cumulative budgets."),
    ] = None,
) -> None:
    """Choose one point, by default the knee, and say why it is as it is.

    The cheapest with winter at least 0.95 is: --best cost --at-least winter=0.95
    """
    result = Result.load(directory)
    if phases is not None:
        if weight or at_least or at_most or point is not None:
            raise InputError("--phases chooses its own plans; of the choices it takes only --best")
        _phases(result, directory, phases, best, plan)
        return
    lowest, highest = assignments("--at-least", at_least), assignments("--at-most", at_most)
    weights = assignments("--weight", weight)
    chosen = result.pick(best=best, weights=weights, at_least=lowest, at_most=highest, point=point)
    say(f"Point {result.front.index(chosen) + 1} of {len(result.front)}", style="bold")
    _describe(result, chosen, best, lowest, highest)
    problem, why_not = problem_if_known(result, directory)
    if problem is None:
        remark(f"What each item does cannot be said without the problem: {why_not}")
    else:
        from xor_smoo.planning.tables import reason_tables

        for table in reason_tables(result, result.explain(chosen, problem)):
            show_table(table)
    if plan is not None:
        result.write_plan(chosen, plan, problem)
        say(f"Wrote {plan}")
        draw_plan(problem, result, chosen, folder_of(directory))


def _describe(
    result: Result,
    point: Point,
    best: str | None,
    lowest: Mapping[str, Value],
    highest: Mapping[str, Value],
) -> None:
    for axis, value, interval in zip(result.objectives, point.values, point.intervals, strict=True):
        say(f"  {axis.name}: {score_text(Score(value, interval), whole=True)}")
    for required, score in zip(result.requirements, point.checks, strict=True):
        limit = limit_text(required.name, required.sense, required.limit)
        say(f"  constraint {limit}: {score_text(score, whole=True)}")
    names = [axis.name for axis in result.objectives]
    column = bounds.main_column(result) if best is None else names.index(best)
    asked = {
        i: limit
        for sense, limits in (("max", lowest), ("min", highest))
        for i, limit in by_position(names, limits).items()
        if i != column and result.objectives[i].sense == sense
    }
    limits = asked if asked and best else bounds.own_limits(result, point, column)
    if sentence := bounds.bound_sentence(result, column, limits):
        say(sentence)
    for warning in bounds.hole_warnings(result, point, column, asked if best else {}):
        say(warning, style="yellow")
    for sentence in bounds.start_sentences(result):
        say(sentence)
    say(f"Selected ({len(point.selected)})", style="bold")
    for name in point.selected:
        say(f"  {name}")


def _phases(result: Result, location: Path, text: str, best: str | None, plan: Path | None) -> None:
    from xor_smoo.planning.tables import phase_table

    budgets = [assignments("--phases", [f"budget={word}"])["budget"] for word in text.split(",")]
    problem: Problem = problem_of(result, location)
    phases = result.phases(budgets, problem, best=best)
    show_table(phase_table(result, phases))
    for number, phase in enumerate(phases, start=1):
        say(f"Phase {number} adds: {', '.join(phase.added) or 'nothing'}")
    if plan is not None:
        result.write_plan(phases, plan, problem)
        say(f"Wrote {plan}")


def plot(
    directory: ResultDirectory,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .png, .pdf or .svg; by default DIR/front.png."),
    ] = None,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="Mark this point, numbered as by pick.")
    ] = None,
) -> None:
    """Redraw the front of a saved result."""
    result = Result.load(directory)
    out = out or folder_of(directory) / PLOT_FILE
    result.plot(out, highlight=None if point is None else result.pick(point=point))
    say(f"Wrote {out}")


def report(
    directory: ResultDirectory,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"By default DIR/{REPORT_FILE}.")
    ] = None,
) -> None:
    """Write one HTML page that works offline, on which anyone can choose among the plans."""
    result = Result.load(directory)
    problem, why_not = problem_if_known(result, directory)
    if problem is None:
        remark(f"The page cannot say what each item does without the problem: {why_not}")
    result.report(out := out or folder_of(directory) / REPORT_FILE, problem)
    say(f"Wrote {out}")
