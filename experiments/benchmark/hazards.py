"""Studies with a table of scenarios: the mean, the tail, a simulator, and a longer table."""

import csv
import tracemalloc
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.benchmark.budgets import best_within, mean_and_worst
from experiments.benchmark.suite import ABSENT, Case, Options, Row, Section, timed
from experiments.benchmark.trace import State, Trace, covers_all_budgets, gamma_text, traced
from experiments.planning.bridges import as_simulated, greedy_calls
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.formats.text import read_text
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy
from xor_smoo.network.build import network_problem

_WITHIN = {"memphis": 20}
_SECONDS, _TAIL, _MOST_BUDGETS = 60.0, "cvar:0.95", 25
_RESCORING = Accuracy(tolerance=0.01, delta=0.3, seed=1)
_PRINTED = 1e-6  # the relative rounding of the losses in greedy.csv

Curve = Sequence[tuple[float, float]]
"""Pairs of a loss and a cost."""


def sections() -> list[Section]:
    def case(label: str, name: str, measure: "partial[list[Row]]") -> Case:
        return Case(label, measure, (f"cases/hazards/{name}",))

    return [
        Section(
            "hazards",
            f"Two workers for {_SECONDS:g} s. The ratio is the geometric mean, and in brackets the "
            "worst, over the budgets of the front that is named.",
            [
                *(case(name, name, partial(_mean, name)) for name in ("memphis", "net3", "ky4")),
                case("memphis, CVaR", "memphis", partial(_tail, "memphis")),
                case("memphis, simulated", "memphis", partial(_simulated, "memphis")),
            ],
        ),
        Section(
            "catalogue",
            "The table of earthquakes as it is, and repeated ten times.",
            [case("memphis", "memphis", partial(_longer, "memphis"))],
        ),
    ]


def _study(name: str, inputs: Path, risk: str = "mean", **tables: pd.DataFrame) -> Problem:
    folder = inputs / "cases" / "hazards" / name
    paths = {kind: folder / f"{kind}.csv" for kind in ("options", "scenarios", "damage")}
    given = {kind: path for kind, path in paths.items() if path.exists()} | tables
    return network_problem(
        folder / "links.csv",
        folder / "nodes.csv",
        options=given.get("options"),
        scenarios=given["scenarios"],
        damage=given["damage"],
        within=_WITHIN.get(name),
        risk=risk,
    )


def _greedy(name: str, inputs: Path) -> Curve:
    path = inputs / "cases" / "hazards" / name / "greedy.csv"
    rows = list(csv.reader(read_text(path).splitlines()))[1:] if path.exists() else []
    return [(float(loss) * (1 + _PRINTED), float(cost)) for loss, cost in rows]


def _ratios(problem: Problem, state: State | None, other: Curve) -> str:
    """Rescore our best plan within each of the other front's budgets, and divide by its loss."""
    if len(other) > _MOST_BUDGETS and not evaluate(problem, bytes(len(problem.decisions)))[0].exact:
        other = [other[k] for k in np.linspace(0, len(other) - 1, _MOST_BUDGETS).astype(int)]
    plans = [best_within(state, cost) for _, cost in other] if state else []
    if not plans or None in plans:
        return ABSENT
    ours = (evaluate(problem, plan or b"", accuracy=_RESCORING)[0].value for plan in plans)
    return mean_and_worst([float(a) / b for a, (b, _) in zip(ours, other, strict=True)])


def _row(label: str, problem: Problem, trace: Trace, against: str, ratios: str) -> Row:
    values = [float(point[0]) for point in trace.states[-1].front] or [np.nan]
    ends = max(values), min(values)
    return {
        "Study": label,
        "All budgets": trace.first(partial(covers_all_budgets, problem)),
        "Values": " to ".join(f"{x:,.8g}" if x > 100 else f"{x:.3g}" for x in ends),
        "Against": against,
        "Ratio": ratios,
        "γ, end": gamma_text(trace.outcome.gamma),
    }


def _mean(name: str, options: Options) -> list[Row]:
    problem, greedy = _study(name, options.inputs), _greedy(name, options.inputs)
    trace = traced(problem, seconds := min(_SECONDS, options.cap))
    ratios = _ratios(problem, trace.at(min(10, seconds)), greedy)
    return [_row(name, problem, trace, "greedy, after 10 s" if greedy else ABSENT, ratios)]


def _tail(name: str, options: Options) -> list[Row]:
    problem = _study(name, options.inputs, _TAIL)
    plans = traced(_study(name, options.inputs), min(10, options.cap)).states[-1].decisions
    scores = (evaluate(problem, plan) for plan in plans)
    of_the_mean = [(float(tail.value), float(cost.value)) for tail, cost in scores]
    trace = traced(problem, seconds := min(_SECONDS, options.cap))
    ratios = _ratios(problem, trace.at(min(30, seconds)), of_the_mean)
    return [_row(f"{name}, {_TAIL}", problem, trace, "the mean's front, after 30 s", ratios)]


def _simulated(name: str, options: Options) -> list[Row]:
    problem, greedy = _study(name, options.inputs), _greedy(name, options.inputs)
    simulated = as_simulated(problem)
    trace = traced(simulated, min(5 * _SECONDS, options.cap))
    calls, theirs = trace.outcome.statistics["calls"], greedy_calls(problem, len(greedy) - 1)
    against = f"greedy, with {calls:,} calls to its {theirs:,}"
    return [
        _row(
            f"{name}, simulated",
            problem,
            trace,
            against,
            _ratios(problem, trace.states[-1], greedy),
        )
    ]


def _longer(name: str, options: Options) -> list[Row]:
    folder, rows = options.inputs / "cases" / "hazards" / name, list[Row]()
    tables = {kind: pd.read_csv(folder / f"{kind}.csv") for kind in ("scenarios", "damage")}
    for times in (1, 10):
        longer = {
            kind: pd.concat(
                [
                    table.assign(scenario=table["scenario"].astype(str) + f"/{k}")
                    for k in range(times)
                ],
                ignore_index=True,
            )
            for kind, table in tables.items()
        }
        read = partial(_study, name, options.inputs, "mean", **longer)
        problem, reading = timed(read)
        n = len(problem.decisions)
        evaluate(problem, bytes(n))
        plans = [row.tobytes() for row in np.random.default_rng(0).random((20, n)) < 0.3]
        _, scoring = timed(partial(list, map(partial(evaluate, problem), plans)))
        tracemalloc.start()
        evaluate(read(), bytes(n))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        rows.append(
            {
                "Scenarios": f"{len(longer['scenarios']):,}",
                "Rows of damage": f"{len(longer['damage']):,}",
                "Reading": f"{reading:.2f} s",
                "Peak memory": f"{peak / 1e6:.0f} MB",
                "One score": f"{1000 * scoring / len(plans):.2f} ms",
            }
        )
    return rows
