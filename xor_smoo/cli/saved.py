"""Finding a command's problem: in a file, in a network's tables, or beside a result."""

from pathlib import Path
from typing import Annotated

import typer

import xor_smoo
from xor_smoo.cli.tables import Tables
from xor_smoo.errors import InputError, XorSmooError
from xor_smoo.formats.kinds import exists
from xor_smoo.formats.text import plain_name
from xor_smoo.model.problem import Problem
from xor_smoo.result import RESULT_FILE, Result

StatedProblem = Annotated[
    Path,
    typer.Argument(
        metavar="PROBLEM", help="A problem file, a network's links, or the directory of a run."
    ),
]

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".geojson", ".gpkg")


def folder_of(location: Path) -> Path:
    return location if location.is_dir() else location.parent


def is_table(path: Path) -> bool:
    return plain_name(path).lower().partition(":")[0].endswith(_TABLES)


def stated_problem(path: Path, tables: Tables) -> Problem:
    """Read a problem file, a network's tables, or the problem of the result at `path`."""
    if is_table(path) or tables != Tables():
        return tables.read(path).problem()
    in_a_result = path.name in (RESULT_FILE, "network.json") or exists(path / RESULT_FILE)
    if not in_a_result or exists(path / "problem.toml"):
        return xor_smoo.read_problem(path)
    return problem_of(Result.load(folder_of(path)), path)


def problem_of(result: Result, location: Path) -> Problem:
    """Return a saved result's problem, from its network.json or from the file that it names."""
    from xor_smoo.network.stored import NETWORK_FILE, load_study

    if exists((folder := folder_of(location)) / NETWORK_FILE) and not result.source:
        return load_study(result.problem, folder).problem()
    if not result.source:
        raise InputError(f"has no {NETWORK_FILE}, and its result names no problem file", folder)
    problem = xor_smoo.read_problem(result.source)
    if problem.fingerprint != result.problem:
        raise InputError("has changed since the result was made", result.source)
    return problem


def problem_if_known(result: Result, location: Path) -> tuple[Problem | None, str]:
    """Return the problem, or else None and the reason."""
    try:
        return problem_of(result, location), ""
    except XorSmooError as error:
        return None, str(error)
