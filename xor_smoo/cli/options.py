"""The options of a run, declared once for every command that solves a problem."""

import functools
import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, cast, get_args, get_type_hints

import typer

from xor_smoo.errors import InputError
from xor_smoo.model.settings import (
    Backend,
    Completion,
    CopyRule,
    CounterName,
    Encoding,
    Ingredient,
    Method,
    Settings,
    Tuning,
)

ProblemFile = Annotated[
    Path,
    typer.Argument(metavar="PROBLEM", help="A problem.toml, or a Max#SAT, SDIMACS or UAI file."),
]
ResultDirectory = Annotated[
    Path, typer.Argument(metavar="DIR", help="The directory of a run, or its result.json.")
]

# Typer takes a repeated choice only as an enumeration.
_Ingredient = StrEnum("_Ingredient", {name: name for name in get_args(Ingredient)})  # type: ignore[misc]


@dataclass(frozen=True)
class RunRequest:
    """How to solve, and where the files go. The time limit counts from `started`."""

    settings: Settings
    out: Path
    force: bool = False
    resume: bool = False
    verbose: bool = False
    require: tuple[str, ...] = ()
    forbid: tuple[str, ...] = ()
    starts: tuple[Path, ...] = ()
    started: float = field(default_factory=time.monotonic, compare=False)


def option(panel: str, text: str, metavar: str | None = None, flag: str | None = None) -> Any:
    names = [flag] if flag else []
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def _either(choices: object) -> str:
    *others, last = get_args(choices)
    return f"{', '.join(others)} or {last}"


_output = functools.partial(option, "Output")
_what_if = functools.partial(option, "What if")
_search = functools.partial(option, "Search")
_tuning = functools.partial(option, "Tuning, for studying the methods")


def _cplex_parameter(item: str) -> tuple[str, str]:
    """Split NAME=VALUE. The value stays text, as only CPLEX knows what type it should have."""
    name, _, value = item.partition("=")
    if not name or not value:
        raise InputError(f"--cplex-parameter takes NAME=VALUE, such as threads=4, not {item!r}")
    return name, value


def _request(
    *,
    out: Annotated[Path, _output("Where the result's files go.", "DIR")] = Path("out"),
    force: Annotated[bool, _output("Replace an earlier run in DIR.", flag="--force")] = False,
    resume: Annotated[bool, _output("Go on from DIR's checkpoint.", flag="--resume")] = False,
    verbose: Annotated[
        bool, _output("Say what was recognised, and where the time went.", flag="--verbose")
    ] = False,
    require: Annotated[
        list[str] | None, _what_if("A decision that every plan must take; repeatable.", "NAME")
    ] = None,
    forbid: Annotated[
        list[str] | None, _what_if("A decision that no plan may take; repeatable.", "NAME")
    ] = None,
    start: Annotated[
        list[Path] | None,
        _what_if("A plan to start from and compare with; repeatable.", "PLAN.csv"),
    ] = None,
    method: Annotated[
        Method, _search("certified (anytime, proves γ), paper or progressive.", "NAME")
    ] = Settings.method,
    backend: Annotated[
        Backend, _search("auto, cplex, cpsat or cryptominisat.", "NAME")
    ] = Settings.backend,
    time_limit: Annotated[
        float | None,
        _search("Wall time: by default 60, but none for paper or with a work limit.", "SECONDS"),
    ] = None,
    work_limit: Annotated[
        int | None, _search("Stop after N steps; reproducible with one worker.", "N")
    ] = None,
    gamma: Annotated[
        float | None, _search("Stop once this factor is proved; certified aims for 1.", "G")
    ] = None,
    delta: Annotated[
        float, _search("The probability with which the guarantee may fail.", "D")
    ] = Settings.delta,
    epsilon: Annotated[int, _search("The paper method's ε, at least 3.", "E")] = Settings.epsilon,
    seed: Annotated[int, _search("Seeds the search.", "N")] = Settings.seed,
    workers: Annotated[int | None, _search("Processes: by default one a core.", "N")] = None,
    encoding: Annotated[
        Encoding, _tuning("tuned, or literal for queries as the paper prints them.", "NAME")
    ] = Tuning.encoding,
    counter: Annotated[CounterName, _tuning(f"{_either(CounterName)}.", "NAME")] = Tuning.counter,
    copy_rule: Annotated[
        CopyRule, _tuning("The paper method's copies: binomial or chernoff.", "NAME")
    ] = Tuning.copy_rule,
    sweep: Annotated[
        bool, _tuning("Make the paper method ask every grid point.", flag="--sweep")
    ] = False,
    copies: Annotated[int | None, _tuning("Copies in a progressive query; odd.", "M")] = None,
    power: Annotated[int | None, _tuning("The power T of w-XOR-SMOO.", "T")] = None,
    bits: Annotated[int | None, _tuning("The bits b of w-XOR-SMOO.", "B")] = None,
    query_time_limit: Annotated[
        float | None, _tuning("A paper or progressive query is UNKNOWN after this.", "SECONDS")
    ] = None,
    without: Annotated[
        list[_Ingredient] | None,
        _tuning(f"Switch off {_either(Ingredient)}; repeatable.", "PART"),
    ] = None,
    completion: Annotated[
        Completion, _tuning(f"Fill a progressive witness up: {_either(Completion)}.", "NAME")
    ] = Tuning.completion,
    cplex_parameter: Annotated[
        list[str] | None, _tuning("Set for each query, as in threads=4; repeatable.", "NAME=VALUE")
    ] = None,
    cplex_log: Annotated[
        str | None, _tuning("Add CPLEX's log to FILE, or show it with -.", "FILE")
    ] = None,
) -> RunRequest:
    if force and resume:
        raise InputError("--force starts afresh and --resume goes on; give only one of them")
    tuning = Tuning(
        encoding=encoding,
        counter=counter,
        copy_rule=copy_rule,
        sweep=sweep,
        copies=copies,
        power=power,
        bits=bits,
        query_time_limit=query_time_limit,
        without=tuple(cast(Ingredient, part.value) for part in without or ()),
        completion=completion,
        cplex_parameters=dict(map(_cplex_parameter, cplex_parameter or ())),
        cplex_log=cplex_log,
    )
    settings = Settings(
        method=method,
        backend=backend,
        time_limit=time_limit,
        work_limit=work_limit,
        gamma=gamma,
        delta=delta,
        epsilon=epsilon,
        seed=seed,
        workers=workers,
        tuning=tuning,
    )
    fixed = tuple(require or ()), tuple(forbid or ())
    return RunRequest(settings, out, force, resume, verbose, *fixed, tuple(start or ()))


Command = Callable[..., None]


def with_options(gather: Callable[..., object], name: str) -> Callable[[Command], Command]:
    """Give a Typer command the parameters of `gather`, whose result it gets under `name`."""

    def parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
        hints = get_type_hints(function, include_extras=True)
        listed = inspect.signature(function).parameters.items()
        return [parameter.replace(annotation=hints[key]) for key, parameter in listed]

    def decorate(command: Command) -> Command:
        shared = parameters(gather)

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            gathered = gather(**{each.name: arguments.pop(each.name) for each in shared})
            command(**arguments, **{name: gathered})

        merged = [*(each for each in parameters(command) if each.name != name), *shared]
        wrapper.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in merged}
        return wrapper

    return decorate


with_solve_options = with_options(_request, "run")
