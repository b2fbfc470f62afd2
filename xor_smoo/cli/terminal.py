"""What the commands share at the terminal: plain output, one-line errors and exit codes."""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated, NoReturn

import typer
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table

from xor_smoo.errors import XorSmooError
from xor_smoo.views.style import printable

FAILED_CHECK = 1
REFUSED = 2
UNFINISHED_CHECK = 3
INTERRUPTED = 130

console = Console(markup=False, emoji=False, highlight=False)
"""Reads no markup, since much of what it prints was named by the user."""


def say(line: str, *, style: str | None = None) -> None:
    """Print one line, unwrapped."""
    console.print(printable(line), style=style, soft_wrap=True)


def remark(line: str) -> None:
    """Print one line that is no part of the answer, on standard error."""
    print(printable(line), file=sys.stderr)


def show_table(table: Table) -> None:
    """Print a table. One that is wider than the terminal runs over, so that no number is split."""
    needed = Measurement.get(console, console.options.update_width(10**4), table).maximum
    wide = Console(width=max(console.width, needed), markup=False, emoji=False, highlight=False)
    wide.print(table)


def application(summary: str) -> typer.Typer:
    """Make a command with subcommands, to be started by `launch`."""
    app = typer.Typer(
        help=summary,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    version = typer.Option("--version", help="Show the version.", is_eager=True, callback=_version)

    @app.callback()
    def options(_: Annotated[bool, version] = False) -> None:
        """Hold the options that come before a subcommand."""

    return app


def _version(wanted: bool) -> None:
    if wanted:
        from xor_smoo.versions import versions

        say(f"xor-smoo {versions().get('xor-smoo', '(not installed)')}")
        raise typer.Exit


def launch(app: typer.Typer, name: str) -> NoReturn:
    """Run a command and exit. Whatever a user can cause ends in one line, not a traceback."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwind, so that workers are ended
    atexit.register(gc.freeze)  # skip collecting the large libraries' objects on the way out
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every encoding has γ
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name=name, standalone_mode=False))
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(INTERRUPTED)
    except typer.TyperException as error:
        cause = " ".join(error.format_message().replace("Value error, ", "").split())
        cause += " (see --help)"
    except XorSmooError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        cause = "out of memory"
    remark(f"error: {cause}")
    sys.exit(REFUSED)
