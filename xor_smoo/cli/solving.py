"""The commands that work on a problem: solve and export-query."""

from pathlib import Path
from typing import Annotated

import typer

import xor_smoo
from xor_smoo.cli.assignments import assignments
from xor_smoo.cli.options import ProblemFile, RunRequest, with_solve_options
from xor_smoo.cli.running import solve_and_save
from xor_smoo.cli.saved import is_table
from xor_smoo.cli.terminal import say
from xor_smoo.errors import InputError
from xor_smoo.model.settings import Encoding, Settings, Tuning
from xor_smoo.views.pick import by_position


@with_solve_options
def solve(problem_file: ProblemFile, run: RunRequest) -> None:
    """Find a front, and prove how far it can be from the exact one."""
    if is_table(problem_file):
        raise InputError("is a table, which `xor-smoo network` takes", problem_file)
    solve_and_save(xor_smoo.read_problem(problem_file), run, source=problem_file)


def export_query(
    problem_file: ProblemFile,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write: LP, or MPS for a .mps.")
    ],
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="What an objective must reach; repeatable."),
    ] = None,
    copies: Annotated[int, typer.Option(help="Hashed copies of each formula; odd.")] = 1,
    encoding: Annotated[
        Encoding, typer.Option(help="literal builds the query as the paper prints it.")
    ] = "tuned",
    seed: Annotated[int, typer.Option(help="Seeds the hashes.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write one threshold query as an LP or MPS file, for any MIP solver."""
    Settings(seed=seed, tuning=Tuning(copies=copies))  # checks both
    if out.exists() and not force:
        raise InputError("exists; --force replaces it", out)
    given = assignments("--threshold", threshold)
    problem = xor_smoo.read_problem(problem_file)
    names = [objective.name for objective in problem.objectives]
    thresholds = by_position(names, given)
    xor_smoo.export_query(
        problem,
        [thresholds.get(column) for column in range(len(names))],
        out,
        copies=copies,
        encoding=encoding,
        seed=seed,
    )
    say(f"Wrote {out}")
