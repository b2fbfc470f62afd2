"""The parts on their own: encodings and back ends, counters, and growth with size."""

import math
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from random import Random
from statistics import geometric_mean
from typing import TypeVar

from experiments.benchmark.references import burma
from experiments.road.presets import preset_scenario
from experiments.supply.network import Network
from experiments.supply.scenario import supply_problem
from xor_smoo.counting.select import counter_for
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.query import Query, linear_rows
from xor_smoo.errors import OutOfTimeError
from xor_smoo.formats.export import write_problem
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Counter, Decision
from xor_smoo.model.settings import Backend, CounterName, Encoding
from xor_smoo.model.values import Value
from xor_smoo.oracles.builder import build_model
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import ask

Answer = TypeVar("Answer")
Rows = Iterator[list[str]]

_QUERY_CAP = 15.0
_GANAK_CAP = 60.0
_QUERIES = ((1, 26, 100), (1, 34, 100), (3, 20, 60), (3, 33, 80), (5, 23, 60), (5, 32, 100))
_SETUPS: dict[str, tuple[Backend, Encoding]] = {
    "literal, CPLEX": ("cplex", "literal"),
    "tuned, CPLEX": ("cplex", "tuned"),
    "tuned, CP-SAT": ("cpsat", "tuned"),
    "tuned, auto": ("auto", "tuned"),
}


def queries(shared: Path) -> Rows:
    """Time fixed Burma7 queries, from drawing the hashes to the checked answer."""
    problem = burma(shared, 7)
    yield ["Copies, XORs, cost cap", *_SETUPS]
    for setup in _SETUPS.values():
        _ask(problem, (1, 0, 100), *setup)  # loads the solver
    seconds: dict[str, list[float]] = {name: [] for name in _SETUPS}
    for shape in _QUERIES:
        cells = []
        for name, setup in _SETUPS.items():
            verdict, took = _timed(partial(_ask, problem, shape, *setup))
            seconds[name].append(_QUERY_CAP if verdict == "unknown" else took)
            cells.append(f"{seconds[name][-1]:.3g} s, {verdict}")
        yield ["{}, {}, {}%".format(*shape), *cells]
    means = [geometric_mean(times) for times in seconds.values()]
    yield ["Speed-up, geometric mean", *(f"{means[0] / mean:.3g}" for mean in means)]


def counters(shared: Path) -> Rows:
    """Compare the compiled counters with Ganak and Toulbar2 on the same decisions."""
    yield ["Instance", "Ours", "Other counter", "Ratio", "Largest relative difference"]
    six = burma(shared, 6).counts[0]
    road = preset_scenario("road-1000-tight", shared / "data").problem.counts[0]
    rng, n = Random(0), road.formula.decisions
    plans = [
        bytes(i in on for i in range(n)) for on in (rng.sample(range(n), 4) for _ in range(20))
    ]
    cases: list[tuple[str, Count, CounterName, list[Decision]]] = [
        ("6 cities, complete", six, "ganak", [b"\1" * six.formula.decisions]),
        ("1000 m tight, 20 plans", road, "toulbar2", plans),
    ]
    for title, count, name, decisions in cases:
        ours, theirs = counter_for(count), counter_for(count, name, seconds=_GANAK_CAP)
        for counter in (ours, theirs):
            _values(counter, [bytes(count.formula.decisions)])  # compiles, or starts the process
        mine, quick = _timed(partial(_values, ours, decisions * 100))
        try:
            other, slow = _timed(partial(_values, theirs, decisions))
            gap = f"{max(abs(float(a / b) - 1) for a, b in zip(mine, other, strict=False)):.1g}"
        except OutOfTimeError:
            slow, gap = _GANAK_CAP * len(decisions), "timed out"
        quick, slow = quick / len(mine), slow / len(decisions)
        yield [title, f"{quick:.3g} s", f"{name}, {slow:.3g} s", f"{slow / quick:,.0f}", gap]


def growth(shared: Path) -> Rows:
    """Time reading and encoding at the size of Ulysses16, and at ten times its routes."""
    yield ["Routes", "Clauses", "Read the export", "Query as clauses", "Query as a docplex model"]
    for cities in (16, 50):
        rng = Random(0)
        distances = tuple(tuple(rng.randint(1, 2000) for _ in range(cities)) for _ in range(cities))
        problem = supply_problem(Network("random", distances, None, 0, 1))
        with tempfile.TemporaryDirectory() as folder:
            exported, reading = _timed(partial(read_problem, write_problem(problem, Path(folder))))
        clauses = len(exported.counts[0].formula.clauses)
        cnf, mip = (
            _timed(partial(encode, _query(source, (1, 20, 50), "tuned")))[1]
            for encode, source in ((_as_clauses, exported), (build_model, problem))
        )
        per_clause = [f"{t:.2f} s, {1e6 * t / clauses:.1f} µs a clause" for t in (reading, cnf)]
        routes = len(problem.decisions)
        yield [
            str(routes),
            f"{clauses:,}",
            *per_clause,
            f"{mip:.2f} s, {1e6 * mip / routes:.0f} µs a route",
        ]


def _as_clauses(query: Query) -> object:
    return to_cnf(query.flattened(), keep_parities=True)


def _query(problem: Problem, shape: tuple[int, int, int], encoding: Encoding) -> Query:
    copies, xor_count, percent = shape
    cap = math.floor(sum(problem.linears[1].coefficients) * percent / 100)
    query = Query.over(len(problem.decisions), linear_rows(problem, {1: cap}), encoding)
    return query.with_majority(problem.counts[0].formula, xor_count, copies, Random(str(shape)))


def _ask(
    problem: Problem, shape: tuple[int, int, int], backend: Backend, encoding: Encoding
) -> str:
    return ask(_query(problem, shape, encoding), backend, Effort(_QUERY_CAP)).verdict


def _values(counter: Counter, decisions: list[Decision]) -> list[Value]:
    accuracy = Accuracy()
    return [counter.count(decision, accuracy).value for decision in decisions]


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started
