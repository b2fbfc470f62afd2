"""The network command, and the picture of its plans."""

from pathlib import Path
from typing import Annotated

import typer

from xor_smoo.cli.options import RunRequest, with_solve_options
from xor_smoo.cli.running import export_instead, solve_and_save
from xor_smoo.cli.tables import Tables, with_tables
from xor_smoo.cli.terminal import say
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Point
from xor_smoo.result import Result


@with_solve_options
@with_tables
def network(
    links: Annotated[
        Path,
        typer.Argument(
            metavar="LINKS",
            help="A CSV file, workbook or GIS layer: from, to, cost, failure, failure_hardened.",
        ),
    ],
    run: RunRequest,
    tables: Tables,
    export: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the problem's files here; do not solve."),
    ] = None,
) -> None:
    """Choose what to harden: little demand cut off from supply, at little cost."""
    study = tables.read(links)
    problem = study.problem()
    if export is not None:
        export_instead(problem, export, run)
        return

    def save_picture(result: Result) -> None:
        draw_plan(problem, result, result.pick() if result.front else None, run.out)

    solve_and_save(problem, run, extra=save_picture)


def draw_plan(
    problem: Problem | None, result: Result, point: Point | None, directory: Path
) -> None:
    """Draw a network with a point's plan marked. Any other problem has no picture."""
    from xor_smoo.network.stored import study_of

    if problem is None or (study := study_of(problem)) is None:
        return
    from xor_smoo.network.layout import placed
    from xor_smoo.network.picture import PICTURE_FILE, draw_network
    from xor_smoo.views.figure import save_figure

    save_figure(draw_network(placed(study.network), result, point), directory / PICTURE_FILE)
    marked = f", with point {result.front.index(point) + 1} marked" if point else ""
    say(f"Wrote {PICTURE_FILE} in {directory}{marked}")
