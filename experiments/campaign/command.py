"""The `reproduce` and `compare` commands."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.campaign.plan import PROFILES, SOLVERS, Plan, require_known
from experiments.report.command import report
from xor_smoo.cli.terminal import INTERRUPTED, say
from xor_smoo.errors import InputError, XorSmooError
from xor_smoo.versions import installed

if TYPE_CHECKING:
    from experiments.campaign.job import Instance

_Out = Annotated[Path, typer.Option(help="Folder for records, tables and figures. It resumes.")]
_Solvers = Annotated[str | None, typer.Option(help=f"Some of {', '.join(SOLVERS)}, with commas.")]
_Seeds = Annotated[int | None, typer.Option(help="Runs of each solver on each instance.")]
_TimeLimit = Annotated[float | None, typer.Option(help="Seconds for each run.")]
_Counter = Annotated[
    str | None,
    typer.Option(help="What every solver counts with: auto, ganak, toulbar2, or several."),
]
_Backend = Annotated[str | None, typer.Option(help="Back end of the progressive method.")]
_Jobs = Annotated[
    int | None, typer.Option(min=1, help="Runs at a time.", show_default="one for each core")
]
_Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def reproduce(
    *,
    profile: Annotated[str, typer.Option(help=f"One of {', '.join(PROFILES)}.")] = "quick",
    out: _Out,
    data_dir: Annotated[
        Path | None, typer.Option(help="Folder with the input files.", show_default="download them")
    ] = None,
    instances: Annotated[str | None, typer.Option(help="Instance names, with commas.")] = None,
    solvers: _Solvers = None,
    seeds: _Seeds = None,
    time_limit: _TimeLimit = None,
    counter: _Counter = None,
    backend: _Backend = None,
    jobs: _Jobs = None,
    scheduler: _Scheduler = None,
) -> None:
    """Rerun the paper's experiments and write their tables and figures.

    The profile sets instances, solvers, seeds, time limit and counter; options override it.
    """
    from experiments.campaign.instances import INSTANCES, load_instance

    require_known("profile", [profile], PROFILES)
    plan = _amended(
        PROFILES[profile],
        instances=_names(instances),
        solvers=_names(solvers),
        counters=_names(counter),
        seeds=seeds,
        time_limit=time_limit,
        backend=backend,
    )
    require_known("instance", plan.instances, INSTANCES)
    if backend is None and plan.backend == "cplex" and not _cplex_is_licensed():
        say("CPLEX has no full licence here, so CP-SAT solves the docplex models.")
        plan = replace(plan, backend="cpsat")

    loaded = []
    for name in plan.instances:
        try:
            loaded.append(load_instance(name, data_dir))
        except XorSmooError as error:
            typer.echo(f"Skipping {name}: {error}", err=True)
    if not loaded:
        raise InputError("no instance could be loaded")
    _run_and_report(plan, loaded, out, jobs, scheduler)
    if skipped := len(plan.instances) - len(loaded):
        raise InputError(f"{skipped} of {len(plan.instances)} instances were skipped; see above")


def _cplex_is_licensed() -> bool:
    from xor_smoo.oracles.cplex import is_free_edition

    return installed("cplex") and not is_free_edition()


def compare(
    problem: Annotated[Path, typer.Argument(help="A problem.toml, Max#SAT or SDIMACS file.")],
    *,
    out: _Out,
    solvers: _Solvers = None,
    seeds: _Seeds = 3,
    time_limit: _TimeLimit = 10,
    counter: _Counter = None,
    backend: _Backend = None,
    jobs: _Jobs = None,
    scheduler: _Scheduler = None,
) -> None:
    """Run XOR-SMOO's methods and the pymoo baselines side by side on your own problem."""
    from experiments.campaign.instances import own_instance

    plan = _amended(
        Plan(seeds=1, time_limit=1),
        solvers=_names(solvers),
        counters=_names(counter),
        seeds=seeds,
        time_limit=time_limit,
        backend=backend,
    )
    _run_and_report(plan, [own_instance(problem)], out, jobs, scheduler)


def _names(listed: str | None) -> tuple[str, ...] | None:
    if listed is None:
        return None
    return tuple(dict.fromkeys(name.strip().lower() for name in listed.split(",")))


def _amended(plan: Plan, **options: Any) -> Plan:
    return replace(plan, **{name: value for name, value in options.items() if value is not None})


def _run_and_report(
    plan: Plan, instances: Sequence["Instance"], out: Path, jobs: int | None, scheduler: str | None
) -> None:
    from experiments.campaign.runner import run_campaign

    try:
        failures = run_campaign(plan, instances, out, at_once=jobs, scheduler=scheduler, tell=say)
    except KeyboardInterrupt:
        typer.echo("Stopped. The finished runs are kept, and the same command goes on.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    report(out)
    if failures:
        raise XorSmooError(f"{failures} runs failed; the same command tries them again")
