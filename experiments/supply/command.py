"""The supply command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from experiments.supply.scenario import Shipments, supply_problem
from xor_smoo.cli.options import RunRequest, with_solve_options
from xor_smoo.cli.running import export_instead, solve_and_save
from xor_smoo.cli.terminal import say
from xor_smoo.result import Result


@with_solve_options
def supply(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A TSPLIB file, or burma14 or ulysses16.")
    ],
    run: RunRequest,
    cities: Annotated[
        int | None, typer.Option(metavar="N", help="Use only the first N cities.")
    ] = None,
    source: Annotated[
        int | None, typer.Option(metavar="I", help="The supplier's city, from 1; else drawn.")
    ] = None,
    target: Annotated[
        int | None, typer.Option(metavar="J", help="The demander's city, from 1; else drawn.")
    ] = None,
    scenario_seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="Seeds the draw of supplier and demander.")
    ] = 0,
    euclidean: Annotated[
        bool, typer.Option("--euclidean", help="Use straight-line distances, not the file's own.")
    ] = False,
    shipments: Annotated[
        Shipments, typer.Option(help="Count all flows, or those that pass a city at most once.")
    ] = "flows",
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Holds burma14.tsp; else it is downloaded.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the problem's files here; do not solve."),
    ] = None,
) -> None:
    """Choose routes between cities: as many ways to ship as possible, at the least cost."""
    from experiments.supply.map import draw_map
    from experiments.supply.network import network
    from experiments.supply.tsplib import read_tsplib
    from xor_smoo.views.figure import save_figure

    places = read_tsplib(_locate(file, data_dir))
    routes = network(
        places, cities=cities, source=source, target=target, euclidean=euclidean, seed=scenario_seed
    )
    drawn = f" (drawn with --scenario-seed {scenario_seed})" if None in (source, target) else ""
    say(
        f"{routes.name}: {len(routes.routes)} routes, "
        f"supplier {routes.source + 1}, demander {routes.target + 1}{drawn}"
    )
    if not euclidean and (warning := places.rounding_warning(len(routes.distances))):
        say(warning, style="bold")
    problem = supply_problem(routes, shipments)
    if export is not None:
        export_instead(problem, export, run)
        return

    def save_map(result: Result) -> None:
        # The empty network is on the front too, but there is nothing to see in it.
        networks = tuple(point for point in result.front if point.selected)
        point = replace(result, front=networks).pick() if networks else None
        figure = draw_map(routes, point, geographic=places.geographic)
        save_figure(figure, run.out / "map.png")
        shown = f", for point {result.front.index(point) + 1}" if point else ""
        say(f"Wrote map.png in {run.out}{shown}")

    solve_and_save(problem, run, extra=save_map)


def _locate(file: Path, data_dir: Path | None) -> Path:
    from experiments.supply.download import tsplib_file

    match str(file).lower():
        case "burma14" | "ulysses16" as name if not file.is_file():
            return tsplib_file(name, data_dir)
    return file
