"""CP-SAT, on the same docplex model as CPLEX, at any size and with no licence."""

import math
import time

from docplex.mp.model import Model
from ortools.sat.python import cp_model

from xor_smoo.encoding.query import Query
from xor_smoo.formats.docplex_rows import model_rows
from xor_smoo.oracles.builder import build_model
from xor_smoo.oracles.protocol import Answer, Effort

_LARGEST_COEFFICIENT = 10**9  # sums stay exact in docplex's floats, and far inside 64 bits


def solve(query: Query, effort: Effort) -> Answer:
    started = time.monotonic()
    with build_model(query, largest=_LARGEST_COEFFICIENT) as model:
        translated = _translate(model)
    for index, bit in enumerate(query.start or b""):
        translated.add_hint(translated.get_int_var_from_proto_index(index), bit)
    solver = cp_model.CpSolver()
    options = solver.parameters
    options.num_workers = 1
    options.random_seed = effort.seed % 2**31
    options.catch_sigint_signal = False
    options.linearization_level = 0 if query.hashed else 1  # a parity's relaxation says nothing
    if effort.repeatable and math.isfinite(effort.seconds):
        options.max_deterministic_time = effort.seconds / 2
    elif math.isfinite(effort.seconds):
        options.max_time_in_seconds = max(effort.seconds - (time.monotonic() - started), 0.001)
    status = solver.solve(translated)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer("sat", bytes(list(solver.response_proto.solution)[: query.variables]))
    return Answer("unsat" if status == cp_model.INFEASIBLE else "unknown")


def _translate(model: Model) -> cp_model.CpModel:
    target = cp_model.CpModel()
    variables = [target.new_int_var(int(v.lb), int(v.ub), "") for v in model.iter_variables()]

    def total(terms: list[tuple[int, int]]) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(
            [variables[v - 1] for v, _ in terms], [c for _, c in terms]
        )

    def fresh() -> int:
        variables.append(target.new_bool_var(""))
        return len(variables)

    for row in model_rows(model, lambda variable: variable.index + 1, fresh):
        added = target.add_linear_constraint(
            total(list(row.terms)),
            cp_model.INT_MIN if row.lower is None else row.lower,
            cp_model.INT_MAX if row.upper is None else row.upper,
        )
        if row.guard:
            guard = variables[abs(row.guard) - 1]
            added.only_enforce_if(guard if row.guard > 0 else ~guard)
    if model.has_objective():
        target.maximize(
            total([(v.index + 1, int(c)) for v, c in model.objective_expr.iter_terms()])
        )
    return target
