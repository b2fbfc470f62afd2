"""The `reproduce` and `compare` commands."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.campaign.plan import SOLVERS, Plan, is_own, require_known, require_solvers
from experiments.campaign.profiles import PROFILES
from experiments.report.command import report
from xor_smoo.cli.terminal import INTERRUPTED, say
from xor_smoo.errors import InputError, XorSmooError

if TYPE_CHECKING:
    from experiments.campaign.job import Instance

_SOLVERS_HELP = f"Some of {', '.join(SOLVERS)}, or your own as module:name, with commas."

_Out = Annotated[Path, typer.Option(help="Folder for records, tables and figures. It resumes.")]
_Solvers = Annotated[str | None, typer.Option(help=_SOLVERS_HELP)]
_Seeds = Annotated[int | None, typer.Option(help="Runs of each solver on each instance.")]
_TimeLimit = Annotated[float | None, typer.Option(help="Seconds for each run.")]
_Counter = Annotated[
    str | None,
    typer.Option(help="What every solver counts with: auto, ganak, toulbar2, or several."),
]
_Backend = Annotated[str | None, typer.Option(help="Back end of the progressive method.")]
_Encoding = Annotated[
    str | None, typer.Option(help="The progressive method's model: literal or tuned.")
]
_Completion = Annotated[
    str | None, typer.Option(help="How completed and control fill a plan: cheapest or random.")
]
_Genes = Annotated[
    str | None, typer.Option(help="The decisions that baselines search: all or relevant.")
]
_Price = Annotated[
    str | None,
    typer.Option(
        metavar="SECONDS",
        help="Emulate the baselines at this price of an evaluation, or at the counter's if "
        "it is 'measured'.",
    ),
]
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
    encoding: _Encoding = None,
    completion: _Completion = None,
    genes: _Genes = None,
    evaluation_seconds: _Price = None,
    jobs: _Jobs = None,
    scheduler: _Scheduler = None,
) -> None:
    """Rerun the paper's experiments and write their tables and figures.

    The profile sets instances, solvers, seeds, time limit and counter; options override it. In
    a profile of several parts, --instances and --solvers choose among its runs.
    """
    from experiments.campaign.instances import INSTANCES, load_instance

    require_known("profile", [profile], PROFILES)
    chosen, racing, parts = _names(instances), _names(solvers), PROFILES[profile]
    require_known("instance", chosen or (), INSTANCES)
    require_solvers(racing or ())
    if len(parts) == 1:
        plans = [_amended(parts[0], instances=chosen, solvers=racing)]
    else:
        plans = [part for whole in parts if (part := _narrowed(whole, chosen, racing))]
    options: dict[str, Any]
    options = {"counters": _names(counter), "seeds": seeds, "time_limit": time_limit}
    options |= {"backend": backend, "encoding": encoding, "completion": completion, "genes": genes}
    plans = [_amended(p, evaluation_seconds=_price(evaluation_seconds), **options) for p in plans]
    names = dict.fromkeys(name for plan in plans for name in plan.instances)
    if not names:
        raise InputError(f"the profile {profile!r} has no run of these solvers on these instances")

    loaded = []
    for name in names:
        try:
            loaded.append(load_instance(name, data_dir))
        except XorSmooError as error:
            typer.echo(f"Skipping {name}: {error}", err=True)
    if not loaded:
        raise InputError("no instance could be loaded")
    _run_and_report(plans, loaded, out, jobs, scheduler)
    if skipped := len(names) - len(loaded):
        raise InputError(f"{skipped} of {len(names)} instances were skipped; see above")


def _narrowed(
    plan: Plan, instances: Sequence[str] | None, solvers: Sequence[str] | None
) -> Plan | None:
    """Keep the runs that were asked for. A user's own solver joins wherever NSGA-II runs."""
    own = [name for name in solvers or () if is_own(name) and "nsga2" in plan.solvers]
    plan = replace(
        plan,
        instances=tuple(name for name in plan.instances if name in (instances or [name])),
        solvers=(*(name for name in plan.solvers if name in (solvers or [name])), *own),
    )
    return plan if plan.instances and plan.solvers else None


def compare(
    problem: Annotated[Path, typer.Argument(help="A problem.toml, Max#SAT or SDIMACS file.")],
    *,
    out: _Out,
    solvers: _Solvers = None,
    seeds: _Seeds = 3,
    time_limit: _TimeLimit = 10,
    counter: _Counter = None,
    backend: _Backend = None,
    encoding: _Encoding = None,
    completion: _Completion = None,
    genes: _Genes = None,
    evaluation_seconds: _Price = None,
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
        encoding=encoding,
        completion=completion,
        genes=genes,
        evaluation_seconds=_price(evaluation_seconds),
    )
    _run_and_report([plan], [own_instance(problem)], out, jobs, scheduler)


def _names(listed: str | None) -> tuple[str, ...] | None:
    if listed is None:
        return None
    names = (name.strip() for name in listed.split(","))
    return tuple(dict.fromkeys(name if is_own(name) else name.lower() for name in names))


def _price(text: str | float | None) -> float | str | None:
    try:
        return text if text is None or text == "measured" else float(text)
    except ValueError:
        raise InputError(f"evaluation seconds must be a number or measured, not {text!r}") from None


def _amended(plan: Plan, **options: Any) -> Plan:
    return replace(plan, **{name: value for name, value in options.items() if value is not None})


def _run_and_report(
    plans: Sequence[Plan],
    instances: Sequence["Instance"],
    out: Path,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    from experiments.campaign.runner import run_campaign

    try:
        failures = run_campaign(plans, instances, out, at_once=jobs, scheduler=scheduler, tell=say)
    except KeyboardInterrupt:
        typer.echo("Stopped. The finished runs are kept, and the same command goes on.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    report(out)
    if failures:
        raise XorSmooError(f"{failures} runs failed; the same command tries them again")
