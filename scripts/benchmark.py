"""Measure speed and quality, and print Markdown tables. Run it on an idle machine."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from baselines.settings import BASELINES
from experiments.benchmark import certified, components


def benchmark(
    shared: Annotated[Path, typer.Argument(help="The folder with data/ and cases/.", exists=True)],
    only: Annotated[str | None, typer.Option(help="Sections to run, with commas.")] = None,
    baselines: Annotated[str, typer.Option(help="Those to race.")] = ",".join(BASELINES),
) -> None:
    """Run the sections: queries, counters, growth, targets, ablation and race."""
    sections: dict[str, Callable[[Path], components.Rows]] = {
        "queries": components.queries,
        "counters": components.counters,
        "growth": components.growth,
        "targets": certified.targets,
        "ablation": certified.ablation,
        "race": partial(certified.race, baselines=baselines.split(",")),
    }
    chosen = only.split(",") if only else list(sections)
    if unknown := set(chosen) - set(sections):
        raise typer.BadParameter(f"no section {unknown.pop()!r}; choose from {', '.join(sections)}")
    for name in chosen:
        print(f"\n## {name}\n")
        for number, row in enumerate(sections[name](shared)):
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    typer.run(benchmark)
