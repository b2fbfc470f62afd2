"""The benchmark's command."""

import math
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from baselines.settings import BASELINES
from experiments.benchmark import (
    budgets,
    certified,
    components,
    contests,
    counters,
    hazards,
    shapes,
)
from experiments.benchmark.instances import from_campaign, from_file, generated
from experiments.benchmark.records import Records, markdown
from experiments.benchmark.runner import narrowed, pending, run
from experiments.benchmark.suite import Options
from xor_smoo.cli.terminal import FAILED_CHECK
from xor_smoo.errors import InputError
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings

MODULES = (budgets, hazards, shapes, components, counters, certified, contests)

# One problem of each kind, and a γ by which its kernels have been used.
_WARM_UP = (
    *((generated(*kind, 0), 1.5) for kind in (("grid", 4), ("power", 40), ("tree", 30))),
    (generated("city", 150, 0), 2),
    (generated("city", 400, 0), 2),
    (generated("lookouts", 150, 0), 1.6),
    (generated("grid", 8, 0), 1.12),
    (from_file("cases/redundancy/seed-1"), 1.001),
    (from_campaign("ulysses7"), 1.5),
    (from_campaign("ulysses16"), 1.5),
    (from_campaign("helsinki"), 1.5),
    (from_file("cases/mmap/Promedas_70"), 1e300),
    (from_file("cases/ssat/ere-c1908-0.125-0.01.sdimacs"), 3),
)
_WARM_UP_SECONDS = 30.0
_FORMER_NAMES = {"targets": "known"}


def benchmark(
    inputs: Annotated[
        Path, typer.Argument(help="The folder with data/ and cases/, if you have it.")
    ] = Options.inputs,
    only: Annotated[str | None, typer.Option(help="Sections to run, with commas.")] = None,
    case: Annotated[
        list[str] | None, typer.Option(help="Run only this case; * is anything; repeatable.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(min=0.1, help="Shorten longer runs.")] = None,
    baselines: Annotated[str, typer.Option(help="Those to race.")] = ",".join(BASELINES),
    out: Annotated[Path, typer.Option(help="The file of saved rows.")] = Path("benchmark.jsonl"),
    again: Annotated[bool, typer.Option("--again", help="Measure saved cases anew.")] = False,
    warm_up: Annotated[bool, typer.Option(help="Compile the kernels first.")] = True,
    tables: Annotated[bool, typer.Option("--tables", help="Only print what is saved.")] = False,
    list_cases: Annotated[bool, typer.Option("--list", help="Only name the cases.")] = False,
) -> None:
    """Measure what has not been saved yet, and print Markdown tables. Use an idle machine."""
    every = {section.name: section for module in MODULES for section in module.sections()}
    names = [_FORMER_NAMES.get(name, name) for name in only.split(",")] if only else list(every)
    options = Options(inputs, seconds or math.inf, tuple(baselines.split(",")))
    for kind, given, known in (
        ("section", names, every),
        ("baseline", options.baselines, BASELINES),
    ):
        if unknown := sorted(set(given) - set(known)):
            raise InputError(f"there is no {kind} {unknown[0]!r}; choose from {', '.join(known)}")
    chosen = narrowed([every[name] for name in names], case or ["*"])
    if list_cases:
        for section in chosen:
            print(f"{section.name}: {'; '.join(each.name for each in section.cases)}")
        return

    records, tell = Records(out), partial(print, file=sys.stderr, flush=True)
    left = [] if tables else pending(chosen, options, None if again else records, tell)
    if left and warm_up:
        _warm_up(options)
    failures = run(left, options, records, tell)
    print(*markdown(chosen, every.values(), records), sep="\n")
    if failures:
        raise typer.Exit(FAILED_CHECK)


def _warm_up(options: Options) -> None:
    """Solve small problems roughly, so that no measured run waits for numba."""
    for instance, gamma in _WARM_UP:
        if not options.lacks(instance.needs):
            settings = Settings(gamma=gamma, time_limit=_WARM_UP_SECONDS, workers=2)
            if search(instance.load(options.inputs), settings).stopped == "interrupted":
                raise KeyboardInterrupt
