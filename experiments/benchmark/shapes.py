"""Problems of awkward shapes: many rows, many hazards, rare failures, and a very large network."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

import networkx as nx

from experiments.benchmark import references
from experiments.benchmark.instances import Instance, from_file, from_tables, generated
from experiments.benchmark.suite import Case, Options, Row, Section, timed
from experiments.benchmark.trace import covers_all_budgets, gamma_text, traced
from experiments.inputs import bundled
from experiments.planning import variants
from experiments.planning.families import FIRST_HELD_OUT
from experiments.planning.networks import city, write_tables
from experiments.planning.restating import restated
from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.model.objectives import Constraint
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Outcome
from xor_smoo.network.build import network_problem
from xor_smoo.network.layout import placed
from xor_smoo.network.picture import draw_network
from xor_smoo.network.stored import study_of
from xor_smoo.views.figure import save_figure

_LARGE = 50_000  # links


def sections() -> list[Section]:
    def variant(name: str, make: Callable[[int, Random], Problem], links: int) -> Instance:
        return Instance(f"{links} links, {name}", lambda _: make(links, Random(FIRST_HELD_OUT)))

    shapes = [
        replace(variant("five hazards", variants.five_hazards, 150), seconds=5),
        replace(variant("exactly-one groups", variants.grouped, 500), seconds=5),
        replace(variant("precedence rows", variants.ordered, 500), seconds=5),
        replace(variant("30 knapsack rows", variants.packed, 500), seconds=5),
        replace(from_tables("rare-500"), seconds=20),
        replace(from_tables("town-60"), seconds=20),
        replace(from_tables("manhattan"), name="manhattan at 5% of the cost", load=_at_a_budget),
    ]
    ten_cities = Instance("10 cities", lambda _: _supply(10))
    others = [generated("grid", 6, FIRST_HELD_OUT), generated("lookouts", 100, FIRST_HELD_OUT)]
    return [
        Section(
            "shapes",
            "Networks under rows or several hazards, on two workers for the time that is given.",
            [*(shape.case(_shape) for shape in shapes), Case(f"{_LARGE:,} links", _large)],
        ),
        Section(
            "redundancy",
            "Redundancy allocation under two tight budgets, on two workers, for at most 20 s.",
            [
                from_file(f"cases/redundancy/{name}").case(partial(_optimum, optimum))
                for name, optimum in references.REDUNDANCY.items()
            ],
        ),
        Section(
            "reliability",
            "One exact score of a square grid, from corner to corner, with its preparation.",
            [Case(f"{side} × {side}", partial(_corner_to_corner, side)) for side in (8, 9)],
        ),
        Section(
            "restated",
            "Two workers for 20 s on a problem, and on the same with shuffled variables, repeated "
            "and subsumed clauses, a redundant row and an equivalent variable.",
            [instance.case(_restated) for instance in (*others, ten_cities)],
        ),
    ]


def _supply(cities: int) -> Problem:
    return supply_problem(network(read_tsplib(bundled("ulysses16.tsp")), cities=cities))


def _at_a_budget(inputs: Path) -> Problem:
    problem = from_tables("manhattan").load(inputs)
    loss, costs = problem.counts[0], problem.linears[1].coefficients
    return Problem(problem.decisions, [loss], [Constraint(costs, at_most=sum(costs) // 20)])


def _shape(instance: Instance, options: Options) -> list[Row]:
    return [_solved(instance.name, instance.load(options.inputs), instance.seconds, options)[0]]


def _solved(name: str, problem: Problem, seconds: float, options: Options) -> tuple[Row, Outcome]:
    trace = traced(problem, seconds := min(seconds, options.cap))
    widths = [
        (interval[1] - interval[0]) / 2 / value
        for point in trace.outcome.front
        for value, interval in zip(point.values, point.intervals, strict=True)
        if interval and value
    ]
    row: Row = {
        "Problem": name,
        "Limit": f"{seconds:g} s",
        "All budgets": trace.first(partial(covers_all_budgets, problem)),
        "Points": f"{len(trace.outcome.front):,}",
        "Widest interval": f"±{float(max(widths)):.1%}" if widths else "exact",
        "γ": gamma_text(trace.outcome.gamma),
        "Worker memory": f"{trace.memory / 1e6:.0f} MB",
    }
    return row, trace.outcome


def _large(options: Options) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        paths = write_tables(city(_LARGE, Random(FIRST_HELD_OUT)), Path(folder))
        problem, reading = timed(partial(network_problem, *paths))
        row, outcome = _solved(f"{_LARGE:,} links", problem, 60, options)
        study = study_of(problem)
        assert study is not None
        _, drawing = timed(
            lambda: save_figure(
                draw_network(placed(study.network), outcome), Path(folder) / "n.png"
            )
        )
    return [
        row | {"Problem": f"{_LARGE:,} links, read in {reading:.1f} s, drawn in {drawing:.1f} s"}
    ]


def _optimum(optimum: float, instance: Instance, options: Options) -> list[Row]:
    trace = traced(instance.load(options.inputs), min(20, options.cap))
    found = max((float(point[0]) for point in trace.states[-1].front), default=0)
    return [
        {
            "Instance": instance.name,
            "Published": f"{optimum:.6f}",
            "Found": f"{found:.6f}",
            "Reached": trace.first(
                lambda s: any(round(float(v), 6) >= optimum for (v,) in s.front)
            ),
            "γ": gamma_text(trace.outcome.gamma),
            "Ended": f"{trace.outcome.seconds:.1f} s",
        }
    ]


def _corner_to_corner(side: int, _: Options) -> list[Row]:
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    for name, value in {"cost": 1, "failure": 0.1, "failure_hardened": 0.01}.items():
        nx.set_edge_attributes(graph, value, name)
    problem = network_problem(graph, source=0, target=side * side - 1)
    (score, _cost), seconds = timed(partial(evaluate, problem, bytes(len(problem.decisions))))
    kind = "exact" if score.exact else "an estimate"
    return [
        {
            "Grid": f"{side} × {side}",
            "Loss": f"{score.value:.9f}, {kind}",
            "Time": f"{seconds:.2f} s",
        }
    ]


def _restated(instance: Instance, options: Options) -> list[Row]:
    stated = instance.load(options.inputs)
    first, second = (
        traced(problem, min(20, options.cap)).outcome
        for problem in (stated, restated(stated, Random(0)))
    )
    same = first.recognised == second.recognised and first.unused.keys() == second.unused.keys()
    return [
        {
            "Instance": instance.name,
            "γ": gamma_text(first.gamma),
            "γ, restated": gamma_text(second.gamma),
            "Ratio": (second.gamma or math.inf) / (first.gamma or math.inf),
            "Same engines": "yes" if same else "no",
        }
    ]
