"""CPLEX, through docplex."""

import math
import time
from functools import cache

from docplex.mp.constants import WriteLevel
from docplex.mp.model import Model
from docplex.mp.utils import DOcplexLimitsExceeded

from xor_smoo.encoding.query import Query
from xor_smoo.errors import TooLargeError
from xor_smoo.oracles.builder import SAFE_COEFFICIENT, build_model
from xor_smoo.oracles.cplex_options import log_stream, set_parameters
from xor_smoo.oracles.protocol import Answer, Effort

_FREE_EDITION_SIZE = 1000
_TICKS_PER_SECOND = 500
_INFEASIBLE = {3, 103, 119}  # CPLEX status codes; 119 adds "or unbounded", which we never are


def solve(query: Query, effort: Effort) -> Answer:
    started = time.monotonic()
    with build_model(query) as model, log_stream(effort.tuning.cplex_log) as log:
        model.binary_var()  # CPLEX needs a variable, even where the query has none
        _check_licence(model)
        options = model.parameters
        options.threads = 1
        options.randomseed = effort.seed % 2**30
        options.mip.tolerances.integrality = 0
        options.mip.tolerances.mipgap = 0
        if effort.repeatable and math.isfinite(effort.seconds):
            options.dettimelimit = effort.seconds * _TICKS_PER_SECOND
        elif math.isfinite(effort.seconds):
            options.timelimit = max(effort.seconds - (time.monotonic() - started), 0.001)
        if query.start:
            start = dict(zip(model.iter_variables(), query.start, strict=False))
            model.add_mip_start(model.new_solution(start), write_level=WriteLevel.Auto)
        set_parameters(model, effort.tuning.cplex_parameters)
        solution = model.solve(log_output=log or False)
        if solution is not None:
            values = solution.get_values(list(model.iter_variables())[: query.variables])
            return Answer("sat", bytes(map(round, values)))
        if model.solve_details.status_code not in _INFEASIBLE:
            return Answer("unknown")
    # Presolve and cuts may combine the parts of a split row into large coefficients again,
    # and a parameter such as a cutoff or a tolerance may rule out true solutions.
    altered = bool(effort.tuning.cplex_parameters.keys() - {"threads"})
    return Answer("unsat", doubtful=altered or query.largest_coefficient > SAFE_COEFFICIENT)


def allows(size: int) -> bool:
    """Tell whether the licence covers this many variables, and as many rows."""
    return size <= _FREE_EDITION_SIZE or not is_free_edition()


def _check_licence(model: Model) -> None:
    variables, rows = model.number_of_variables, model.number_of_constraints
    if not allows(max(variables, rows)):
        raise TooLargeError(
            f"the free edition of CPLEX takes {_FREE_EDITION_SIZE} variables and as many rows, and "
            f"this query has {variables} and {rows}; use --backend cpsat (the same model) or "
            "cryptominisat, or attach a full licence with `docplex config --upgrade`"
        )


@cache
def is_free_edition() -> bool:
    with Model() as model:
        model.binary_var_list(_FREE_EDITION_SIZE + 1)
        try:
            model.solve()
        except DOcplexLimitsExceeded:
            return True
    return False
