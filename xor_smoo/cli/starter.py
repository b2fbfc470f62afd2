"""The init command, and the small problem that it writes."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from xor_smoo.cli.terminal import say
from xor_smoo.errors import InputError
from xor_smoo.formats.text import write_atomically

_FILES = {
    "problem.toml": """\
# Which of three pumps should we install, so that water is likely to flow and the bill is low?

decisions = 3              # variables 1 to 3 of every formula: pump 1, 2, 3 is installed

[[objective]]
name = "flow"
count = "flow.cnf"         # a (weighted) model count, maximised; DIMACS or UAI, beside this file

[[objective]]
name = "cost"
minimize = [5, 3, 2]       # a coefficient for each decision; or maximize

[[constraint]]             # there is room for two pumps
coefficients = [1, 1, 1]
at_most = 2                # or at_least, equals
""",
    "flow.cnf": """\
c Water flows if some pump is installed and works.
c
c Variables 1 to 3 are the decisions: the pump is installed.
c Variables 4 to 6 are chance: the pump works.
c Variables 7 to 9 only help to state the formula: the pump delivers.
p cnf 9 10
c
c The counted variables. Those that are neither decisions nor counted are existential.
c p show 4 5 6 0
c
c With these weights the count is a probability. Without any, it is a number of assignments.
c p weight 4 0.9 0
c p weight -4 0.1 0
c p weight 5 0.8 0
c p weight -5 0.2 0
c p weight 6 0.6 0
c p weight -6 0.4 0
c
c A pump delivers exactly if it is installed and works.
-7 1 0
-7 4 0
7 -1 -4 0
-8 2 0
-8 5 0
8 -2 -5 0
-9 3 0
-9 6 0
9 -3 -6 0
c
c Some pump delivers.
7 8 9 0
""",
}


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
) -> None:
    """Write a small, commented problem to start from."""
    for name in _FILES:
        if (directory / name).exists():
            raise InputError("exists, and init replaces nothing", directory / name)
    for name, text in _FILES.items():
        write_atomically(directory / name, text)
    problem, out = (shlex.quote(str(directory / name)) for name in ("problem.toml", "out"))
    say(f"Wrote {' and '.join(_FILES)} in {directory}. Next:")
    say(f"  xor-smoo solve {problem} --out {out}")
