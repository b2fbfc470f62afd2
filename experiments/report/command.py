"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

from xor_smoo.cli.terminal import say


def report(
    directory: Annotated[
        Path, typer.Argument(metavar="DIR", help="The --out folder of reproduce or compare.")
    ],
) -> None:
    """Make a campaign's tables and figures again, from its records alone."""
    from experiments.report.write import write_report

    say(f"Wrote {write_report(directory)}, with paper/, tables/ and figures/ beside it.")
