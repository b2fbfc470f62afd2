"""The commands that work on a saved result: pick and plot."""

from pathlib import Path
from typing import Annotated, Any

import typer

from xor_smoo.cli.assignments import assignments
from xor_smoo.cli.network import save_plan
from xor_smoo.cli.options import ResultDirectory
from xor_smoo.cli.terminal import say
from xor_smoo.errors import InputError
from xor_smoo.model.values import Score
from xor_smoo.result import PLOT_FILE, Result
from xor_smoo.views.table import limit_text, score_text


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
        typer.Option(metavar="FILE", help="For a network: write the links as CSV, and draw them."),
    ] = None,
) -> None:
    """Choose one point, by default the knee, and list its decisions.

    The cheapest with winter at least 0.95 is: --best cost --at-least winter=0.95
    """
    result = Result.load(directory)
    point = result.pick(
        best=best,
        weights=assignments("--weight", weight),
        at_least=assignments("--at-least", at_least),
        at_most=assignments("--at-most", at_most),
    )
    say(f"Point {result.front.index(point) + 1} of {len(result.front)}", style="bold")
    for axis, value, interval in zip(result.objectives, point.values, point.intervals, strict=True):
        say(f"  {axis.name}: {score_text(Score(value, interval), whole=True)}")
    for required, score in zip(result.requirements, point.checks, strict=True):
        limit = limit_text(required.name, required.sense, required.limit)
        say(f"  constraint {limit}: {score_text(score, whole=True)}")
    say(f"Selected ({len(point.selected)})", style="bold")
    for name in point.selected:
        say(f"  {name}")
    if plan is not None:
        save_plan(result, point, directory, plan)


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
    if point is not None and not 1 <= point <= len(result.front):
        raise InputError(f"there is no point {point}: the front has {len(result.front)}")
    out = out or (directory if directory.is_dir() else directory.parent) / PLOT_FILE
    result.plot(out, highlight=None if point is None else result.front[point - 1])
    say(f"Wrote {out}")
