"""The verify command."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from xor_smoo.cli.saved import StatedProblem, folder_of, is_table, stated_problem
from xor_smoo.cli.tables import Tables, with_tables
from xor_smoo.cli.terminal import FAILED_CHECK, UNFINISHED_CHECK, console, say
from xor_smoo.model.settings import CounterName, Settings
from xor_smoo.result import Result
from xor_smoo.views.table import plural


@with_tables
def verify(
    problem_file: StatedProblem,
    tables: Tables,
    directory: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="The run, unless PROBLEM is its directory.")
    ] = None,
    counter: Annotated[
        CounterName,
        typer.Option(help="auto tries each that the run did not use, exact ones first."),
    ] = "auto",
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time for each point.")
    ] = 30,
) -> None:
    """Rescore a saved front with an independent counter, and check that it is feasible.

    The exit status is 1 on a mismatch, and otherwise 3 if a point could not be checked.
    """
    from xor_smoo.cli.audit import Auditor, Status

    seconds = Settings(time_limit=time_limit).seconds
    if directory is not None and is_table(problem_file) and tables == Tables():
        say(f"No other option states the network, so it is taken from {directory}.")
        problem_file = directory
    problem = stated_problem(problem_file, tables)
    result = Result.load(directory or folder_of(problem_file))
    auditor = Auditor(problem, result, counter=counter, seconds=seconds)
    if result.problem != problem.fingerprint:
        say("The result comes from another statement of the problem; matching decisions by name.")

    tally: Counter[Status] = Counter()
    with console.status("") as spinner:
        for number, point in enumerate(result.front, start=1):
            spinner.update(f"point {number} of {len(result.front)}")
            finding = auditor.check(point)
            tally[finding.status] += 1
            if finding.status != Status.VERIFIED:
                say(f"point {number}: {finding.status.name.lower()}: {finding.detail}")

    counts = ", ".join(f"{tally[status]} {status.name.lower()}" for status in sorted(tally))
    by = f" (counted by {', '.join(sorted(auditor.answered))})" if auditor.answered else ""
    say(f"{plural(len(result.front), 'point')}: {counts or 'nothing to check'}{by}.", style="bold")
    if tally[Status.MISMATCH]:
        raise typer.Exit(FAILED_CHECK)
    if tally[Status.UNCHECKED]:
        raise typer.Exit(UNFINISHED_CHECK)
