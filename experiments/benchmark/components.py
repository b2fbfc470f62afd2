"""The parts on their own: encodings and back ends, and growth with size."""

import math
import tempfile
from functools import partial
from pathlib import Path
from random import Random
from statistics import geometric_mean

from experiments.benchmark.instances import BURMA
from experiments.benchmark.references import burma
from experiments.benchmark.suite import Case, Options, Row, Section, timed
from experiments.planning.networks import city, write_tables
from experiments.supply.network import Network
from experiments.supply.scenario import supply_problem
from xor_smoo.counting.select import counter_for
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.query import Query, linear_rows
from xor_smoo.formats.export import write_problem
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.settings import Backend, Encoding
from xor_smoo.network.problem import hardening_problem
from xor_smoo.network.tables import read_network
from xor_smoo.oracles.builder import build_model
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import ask

_QUERY_CAP = 15.0
_QUERIES = ((1, 26, 100), (1, 34, 100), (3, 20, 60), (3, 33, 80), (5, 23, 60), (5, 32, 100))
_SETUPS: dict[str, tuple[Backend, Encoding]] = {
    "literal, CPLEX": ("cplex", "literal"),
    "tuned, CPLEX": ("cplex", "tuned"),
    "tuned, CP-SAT": ("cpsat", "tuned"),
    "tuned, auto": ("auto", "tuned"),
}


def sections() -> list[Section]:
    return [
        Section(
            "queries",
            "Fixed Burma7 queries, timed from drawing the hashes to the checked answer. A time-out "
            f"counts as its limit of {_QUERY_CAP:g} s.",
            [Case("burma7", _queries, (BURMA,))],
        ),
        Section(
            "growth",
            "Complete supply networks of 16 and 50 cities: ten times the routes.",
            [Case(f"{n} cities", partial(_supply_growth, n)) for n in (16, 50)],
        ),
        Section(
            "scaling",
            "Generated street networks, from two CSV files to a sampled score of the empty plan.",
            [Case(f"{n} links", partial(_network_growth, n)) for n in (900, 9000)],
        ),
    ]


def _queries(options: Options) -> list[Row]:
    problem, cap = burma(options.inputs, 7), min(_QUERY_CAP, options.cap)
    for setup in _SETUPS.values():
        _ask(problem, (1, 0, 100), *setup, cap)  # loads the solver
    seconds: dict[str, list[float]] = {name: [] for name in _SETUPS}
    heading, rows = "Copies, XORs, cost cap", list[Row]()
    for shape in _QUERIES:
        rows.append({heading: "{}, {}, {}%".format(*shape)})
        for name, setup in _SETUPS.items():
            verdict, took = timed(partial(_ask, problem, shape, *setup, cap))
            seconds[name].append(cap if verdict == "unknown" else took)
            rows[-1][name] = f"{seconds[name][-1]:.3g} s, {verdict}"
    means = {name: geometric_mean(times) for name, times in seconds.items()}
    speed_ups = {name: f"{means['literal, CPLEX'] / mean:.3g}" for name, mean in means.items()}
    return [*rows, {heading: "Speed-up, geometric mean", **speed_ups}]


def _supply_growth(cities: int, _: Options) -> list[Row]:
    rng = Random(0)
    distances = tuple(tuple(rng.randint(1, 2000) for _ in range(cities)) for _ in range(cities))
    problem = supply_problem(Network("random", distances, None, 0, 1))
    with tempfile.TemporaryDirectory() as folder:
        exported, reading = timed(partial(read_problem, write_problem(problem, Path(folder))))
    routes, clauses = len(problem.decisions), len(exported.counts[0].formula.clauses)
    build_model(Query.over(1, (), "tuned"))  # loads docplex
    cnf, mip = (
        timed(partial(encode, _query(source, (1, 20, 50), "tuned")))[1]
        for encode, source in ((_as_clauses, exported), (build_model, problem))
    )
    return [
        {
            "Routes": str(routes),
            "Clauses": f"{clauses:,}",
            "Read the export": _rate(reading, clauses, "clause"),
            "Query as clauses": _rate(cnf, clauses, "clause"),
            "Query as a docplex model": _rate(mip, routes, "route"),
        }
    ]


def _network_growth(links: int, _: Options) -> list[Row]:
    def steps(size: int) -> dict[str, float]:
        with tempfile.TemporaryDirectory() as folder:
            files = write_tables(city(size, Random(0)), Path(folder))
            network, reading = timed(partial(read_network, *files))
        problem, building = timed(partial(hardening_problem, network))
        counter, preparing = timed(partial(counter_for, problem.counts[0], "sampling"))
        scoring = timed(partial(counter.count, bytes(size), Accuracy()))[1]
        return {"Read": reading, "Build": building, "Prepare": preparing, "Score to 2%": scoring}

    steps(900)  # loads the kernels
    times = {step: _rate(seconds, links, "link") for step, seconds in steps(links).items()}
    return [{"Links": f"{links:,}", **times}]


def _rate(seconds: float, amount: int, unit: str) -> str:
    return f"{seconds:.2f} s, {1e6 * seconds / amount:.1f} µs a {unit}"


def _as_clauses(query: Query) -> object:
    return to_cnf(query.flattened(), keep_parities=True)


def _query(problem: Problem, shape: tuple[int, int, int], encoding: Encoding) -> Query:
    copies, xor_count, percent = shape
    cap = math.floor(sum(problem.linears[1].coefficients) * percent / 100)
    query = Query.over(len(problem.decisions), linear_rows(problem, {1: cap}), encoding)
    return query.with_majority(problem.counts[0].formula, xor_count, copies, Random(str(shape)))


def _ask(
    problem: Problem, shape: tuple[int, int, int], backend: Backend, encoding: Encoding, cap: float
) -> str:
    return ask(_query(problem, shape, encoding), backend, Effort(cap)).verdict
