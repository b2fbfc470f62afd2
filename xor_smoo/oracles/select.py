"""Choosing a back end, and trusting nothing that it returns."""

import time
from dataclasses import dataclass, replace
from importlib import import_module
from typing import cast

from xor_smoo.encoding.query import Query
from xor_smoo.errors import UnavailableError
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import Verdict
from xor_smoo.model.settings import Backend
from xor_smoo.oracles.protocol import Effort, Oracle
from xor_smoo.versions import installed, require

PACKAGES = {"cryptominisat": "pycryptosat", "cpsat": "ortools", "cplex": "cplex"}
"""Each back end, which is a module here, and the package that it needs."""

_MOST_RETRIES = 1000


@dataclass(frozen=True)
class Reply:
    """A checked answer: the decision is that of a witness that holds in integers."""

    verdict: Verdict
    decision: Decision | None
    backend: str


def choose(query: Query, backend: Backend) -> str:
    """Resolve "auto": CryptoMiniSat for copies of formulas, CP-SAT for linear rows alone."""
    if backend != "auto":
        require(PACKAGES[backend])
        return backend
    native = query.groups and query.encoding == "tuned"
    for name in (
        ("cryptominisat", "cpsat", "cplex") if native else ("cpsat", "cryptominisat", "cplex")
    ):
        if installed(PACKAGES[name]):
            return name
    raise UnavailableError(
        f"no back end is installed; install one of {', '.join(PACKAGES.values())}"
    )


def load(name: str) -> Oracle:
    return cast(Oracle, import_module(f"xor_smoo.oracles.{name}"))


def ask(query: Query, backend: Backend, effort: Effort) -> Reply:
    """Solve a query in this process.

    Rows with huge coefficients reach the solver weakened, so a witness may break them. Its
    decision is then excluded and the query asked again. Any other bad witness gives "unknown".
    """
    name = choose(query, backend)
    oracle = load(name)
    deadline = time.monotonic() + effort.seconds
    for _ in range(_MOST_RETRIES):
        answer = oracle.solve(query, effort)
        if answer.verdict != "sat":
            return Reply(answer.verdict, None, name)
        decision = answer.assignment[: query.decisions]
        if query.holds(answer.assignment):
            return Reply("sat", decision, name)
        if not effort.repeatable:
            effort = replace(effort, seconds=deadline - time.monotonic())
        if query.required.holds(decision) or effort.seconds <= 0:
            break
        other = tuple(-v if bit else v for v, bit in enumerate(decision, start=1))
        query = replace(query, clauses=(*query.clauses, other))
    return Reply("unknown", None, name)
