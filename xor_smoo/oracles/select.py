"""Choosing a back end, and trusting nothing that it returns."""

import time
from collections.abc import Iterable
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

_EXACT = ("cpsat", "cryptominisat")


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
    if query.groups and query.encoding == "tuned":
        return first_installed(("cryptominisat", "cpsat", "cplex"))
    return first_installed(("cpsat", "cryptominisat", "cplex"))


def first_installed(backends: Iterable[Backend]) -> Backend:
    for name in backends:
        if installed(PACKAGES[name]):
            return name
    raise UnavailableError(
        f"no back end is installed; install one of {', '.join(PACKAGES.values())}"
    )


def load(name: str) -> Oracle:
    return cast(Oracle, import_module(f"xor_smoo.oracles.{name}"))


def ask(query: Query, backend: Backend, effort: Effort, *, proof: bool = True) -> Reply:
    """Solve a query in this process. A witness that does not hold in integers gives "unknown".

    So does an "unsat" that may be due to round-off, unless an exact back end confirms it. Without
    `proof`, nothing rests on an "unsat", and it is passed on as it is.
    """
    name, started = choose(query, backend), time.monotonic()
    answer = load(name).solve(query, effort)
    if answer.doubtful and proof:
        spent = 0 if effort.repeatable else time.monotonic() - started
        exact = next((other for other in _EXACT if installed(PACKAGES[other])), None)
        if exact is None:
            return Reply("unknown", None, name)
        answer = load(exact).solve(query, replace(effort, seconds=effort.seconds - spent))
        name = exact if answer.verdict == "sat" else name
    if answer.verdict != "sat":
        return Reply(answer.verdict, None, name)
    if not query.holds(answer.assignment):
        return Reply("unknown", None, name)
    return Reply("sat", answer.assignment[: query.decisions], name)
