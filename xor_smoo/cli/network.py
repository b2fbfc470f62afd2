"""The network command, and what `pick` adds for its results."""

from pathlib import Path
from typing import Annotated

import typer

from xor_smoo.cli.options import RunRequest, with_solve_options
from xor_smoo.cli.running import export_instead, solve_and_save
from xor_smoo.cli.terminal import say
from xor_smoo.errors import InputError
from xor_smoo.model.result import Point
from xor_smoo.network.model import Network
from xor_smoo.network.problem import hardening_problem
from xor_smoo.result import Result
from xor_smoo.views.table import plural


@with_solve_options
def network(
    links: Annotated[
        Path,
        typer.Argument(
            metavar="LINKS.csv", help="Columns: from, to, cost, failure, failure_hardened."
        ),
    ],
    run: RunRequest,
    nodes: Annotated[
        Path | None, typer.Option(metavar="NODES.csv", help="Columns: node, supply, demand.")
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="A", help="The one supply, in place of --nodes.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="B", help="The one node that --source must reach.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="COST", help="The most that a plan may cost.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the problem's files here; do not solve."),
    ] = None,
) -> None:
    """Choose links to harden: little demand cut off from supply, at little cost."""
    from xor_smoo.network.tables import read_network

    between = None if source is None or target is None else (source, target)
    if between is None and (nodes is None or source is not None or target is not None):
        raise InputError("give --nodes, or both --source and --target")
    stated = read_network(links, nodes, between=between, note=say)
    problem = hardening_problem(stated, budget)
    say(_description(stated))
    if export is not None:
        export_instead(problem, export, run)
        return

    def save_picture(result: Result) -> None:
        from xor_smoo.network.layout import placed
        from xor_smoo.network.stored import Study, save_study

        drawable = placed(stated)
        save_study(Study(drawable), result.problem, run.out)
        _draw(drawable, result, result.pick() if result.front else None, run.out)

    solve_and_save(problem, run, extra=save_picture)


def save_plan(result: Result, point: Point, location: Path, plan: Path) -> None:
    """Write a point's links to `plan`, and mark them in the picture beside the result."""
    from xor_smoo.network.plan import write_plan
    from xor_smoo.network.stored import load_study

    directory = location if location.is_dir() else location.parent
    drawable = load_study(result.problem, directory).network
    write_plan(drawable, result, point, plan)
    say(f"Wrote {plan}")
    _draw(drawable, result, point, directory)


def _draw(drawable: Network, result: Result, point: Point | None, directory: Path) -> None:
    from xor_smoo.network.picture import PICTURE_FILE, draw_network
    from xor_smoo.views.figure import save_figure

    save_figure(draw_network(drawable, result, point), directory / PICTURE_FILE)
    marked = f", with point {result.front.index(point) + 1} marked" if point else ""
    say(f"Wrote {PICTURE_FILE} in {directory}{marked}")


def _description(stated: Network) -> str:
    """Say how the files were understood, so that a misreading shows at once."""
    nodes, one_way = stated.nodes.values(), sum(link.one_way for link in stated.links)
    hazards = f"; hazards: {', '.join(h or '(unnamed)' for h in stated.hazards)}"
    return (
        f"{plural(len(stated.links), 'link')}, {len(stated.hardenable)} hardenable"
        f"{f', {one_way} one-way' if one_way else ''}; {plural(len(nodes), 'node')}, "
        f"{sum(node.supplies for node in nodes)} with supply and "
        f"{sum(node.demand > 0 for node in nodes)} with demand"
        f"{hazards if len(stated.hazards) > 1 else ''}"
    )
