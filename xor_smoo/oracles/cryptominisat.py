"""CryptoMiniSat, with native XORs."""

import math
import time

from pycryptosat import Solver

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.query import Query
from xor_smoo.oracles.protocol import Answer, Effort

_CONFLICTS_PER_SECOND = 10_000
# Local search cannot see XORs, and trying false first keeps a decision under its cost cap.
_OPTIONS = {"sls": "0", "polar": "false"}


def solve(query: Query, effort: Effort) -> Answer:
    started = time.monotonic()
    formula = to_cnf(query.flattened(), keep_parities=True)
    if () in formula.clauses or any(p.odd and not p.variables for p in formula.parities):
        return Answer("unsat")
    matrices = sum(map(len, query.groups)) + 1
    solver = Solver(
        options=_OPTIONS | {"maxnummatrices": str(matrices), "seed": str(effort.seed % 2**31)}
    )
    anchor = formula.variables + 1  # makes the solver know every variable
    solver.add_clauses([(anchor,), *formula.clauses])
    for parity in formula.parities:
        if parity.variables:
            solver.add_xor_clause(parity.variables, parity.odd)
    if math.isinf(effort.seconds):
        satisfiable, values = solver.solve()
    elif effort.repeatable:
        conflicts = math.ceil(effort.seconds * _CONFLICTS_PER_SECOND)
        satisfiable, values = solver.solve(confl_limit=conflicts)
    else:
        seconds = max(effort.seconds - (time.monotonic() - started), 0.001)
        satisfiable, values = solver.solve(time_limit=seconds)
    if satisfiable:
        return Answer("sat", bytes(map(bool, values[1 : query.variables + 1])))
    return Answer("unknown" if satisfiable is None else "unsat")
