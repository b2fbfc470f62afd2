"""The user's parameters and log for CPLEX."""

import difflib
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, TextIO

from docplex.mp.model import Model
from docplex.mp.params.parameters import NumParameter

from xor_smoo.errors import InputError


def set_parameters(model: Model, parameters: Mapping[str, int | float | str]) -> None:
    """Set parameters by their dotted names, such as "mip.limits.nodes". Numbers may be text."""
    if not parameters:
        return
    known = {
        parameter.qualified_name.removeprefix("parameters."): parameter
        for parameter in model.parameters.generate_params()
    }
    for name, value in parameters.items():
        parameter = known.get(name.removeprefix("parameters."))
        if parameter is None:
            similar = difflib.get_close_matches(name, known, n=1)
            hint = f"; did you mean {similar[0]!r}?" if similar else ""
            raise InputError(f"CPLEX has no parameter {name!r}{hint}")
        if (typed := _in_type_of(parameter, value)) is None or not parameter.accept_value(typed):
            raise InputError(f"the CPLEX parameter {name!r} cannot be {value!r}")
        parameter.set(typed)


def _in_type_of(parameter: Any, value: int | float | str) -> int | float | str | None:
    if not parameter.is_numeric():
        return str(value)
    try:
        number = float(value)
    except ValueError:
        return None
    if isinstance(parameter, NumParameter):
        return number
    return int(number) if number.is_integer() else None


def log_stream(destination: str | Path | None) -> AbstractContextManager[TextIO | None]:
    """Open a file to add to, standard error for "-", or nothing."""
    if not destination or destination == "-":
        return nullcontext(sys.stderr if destination else None)
    try:
        return Path(destination).open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write the CPLEX log: {error.strerror}", destination) from None
