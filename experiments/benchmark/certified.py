"""The certified method as a whole: one traced run an instance, against what is known of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path

from baselines.metrics import Values, hypervolume
from baselines.scale import Range, normalise, ranges
from experiments.benchmark import references
from experiments.benchmark.instances import (
    BURMA,
    HELD_OUT,
    LONG_ROAD,
    NETWORKS,
    PLANNING,
    Instance,
    from_campaign,
    from_file,
    generated,
)
from experiments.benchmark.referee import Referee
from experiments.benchmark.suite import ABSENT, Case, Options, Row, Section
from experiments.benchmark.trace import State, Trace, traced
from experiments.planning.families import FIRST_HELD_OUT
from experiments.road.presets import PRESETS
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value, log2

Judge = Callable[[Instance, Problem, Trace, Path], Row]
"""Gives the cells on a front's quality, from the run and the folder of inputs."""

_RUN = "The certified method on two workers, until γ = 1 or for {} s."
_AGAINST_GREEDY = (
    "HV is the hypervolume, after rescoring on fresh scenarios, as a share of the greedy rival's, "
    "up to the cost at which that is within 1% of its best."
)


def sections() -> list[Section]:
    trees = [from_file(f"cases/faulttrees/{name}") for name in references.TOP_EVENTS]
    trees.append(generated("tree", 60, FIRST_HELD_OUT))
    optima = [
        _case(from_file(f"cases/{folder}/{name}"), partial(_against_best, best, folder == "mmap"))
        for folder, known in (("ssat", references.BEST_KNOWN), ("mmap", references.MARGINAL_MAP))
        for name, best in known.items()
    ]
    return [
        Section("known", _RUN.format(60), list(_known())),
        Section(
            "planning",
            f"{_RUN.format(60)} {_AGAINST_GREEDY} A flow has 30 s, its grid's own "
            "links and no limit on hops, but its plans are rescored with the limit.",
            [_case(instance, _against_greedy) for instance in PLANNING],
        ),
        Section(
            "networks",
            f"{_RUN.format(60)} {_AGAINST_GREEDY}",
            [_case(instance, _against_greedy) for instance in NETWORKS],
        ),
        Section(
            "generated",
            f"{_RUN.format(30)} Nothing was tuned on these seeds. {_AGAINST_GREEDY} "
            "Here the rival's plans are rescored too, on the same scenarios.",
            [_case(instance, _against_greedy) for instance in HELD_OUT],
        ),
        Section(
            "trees",
            f"Fault trees: risk against cost. {_RUN.format(60)} The generated one has 30 s.",
            [_case(instance, _extent) for instance in trees],
        ),
        Section(
            "optima",
            f"SSAT, and marginal MAP with values as log10. {_RUN.format(60)}",
            optima,
        ),
    ]


def _case(instance: Instance, judge: Judge) -> Case:
    return instance.case(partial(_measure, judge))


def _measure(judge: Judge, instance: Instance, options: Options) -> list[Row]:
    problem = instance.load(options.inputs)
    trace = traced(problem, min(instance.seconds, options.cap))
    return [trace.row(instance.name, judge(instance, problem, trace, options.inputs))]


def _known() -> Iterator[Case]:
    """Yield the paper's scenarios, and the problems whose whole answer is known."""

    def case(instance: Instance, answer: Callable[[Path], Values] | None = None) -> Case:
        return _case(instance, partial(_against_front, answer))

    for cities in (5, 6, 7):
        front = f"cases/supply/burma{cities}.json"
        load = partial(references.burma, cities=cities)
        yield case(Instance(f"{cities} cities", load, (BURMA, front)), partial(_supply, front))
    yield from (case(from_campaign(name)) for name in ("burma14", "ulysses16", *PRESETS))
    yield case(LONG_ROAD)
    for name in references.KNAPSACKS:
        path = f"cases/knapsack/{name}"
        instance = replace(from_file(path), load=partial(_knapsack, path))
        yield case(instance, partial(_knapsack_front, path))
    for name, optimum in references.OPTIMA.items():
        yield case(from_file(f"cases/ssat/{name}"), partial(_single, optimum))


def _supply(path: str, inputs: Path) -> Values:
    return sorted(references.supply_front(inputs / path))


def _knapsack(path: str, inputs: Path) -> Problem:
    return references.knapsack(inputs / path)[0]


def _knapsack_front(path: str, inputs: Path) -> Values:
    return sorted(references.knapsack(inputs / path)[1])


def _single(optimum: Value, inputs: Path) -> Values:
    return [(optimum,)]


def _against_front(
    answer: Callable[[Path], Values] | None,
    _: Instance,
    problem: Problem,
    trace: Trace,
    inputs: Path,
) -> Row:
    known = None if answer is None else answer(inputs)
    return {"Against the known answer": _compared(problem, trace.states[-1].front, known)}


def _compared(problem: Problem, front: Values, known: Values | None) -> str:
    if known is None:
        costs = [cost for count, cost in front if count] if problem.linears else []
        return _costs(costs, problem) if costs else "none known"
    pairs = (pair for a, b in zip(front, known, strict=False) for pair in zip(a, b, strict=True))
    if len(front) == len(known) and all(math.isclose(a, b, rel_tol=1e-7) for a, b in pairs):
        return "the same"
    scale = ranges(problem, known)
    linear, log = (a / b for a, b in zip(volumes(front, scale), volumes(known, scale), strict=True))
    return f"{linear:.3%} of its HV, {log:.3%} of its log HV"


def _costs(costs: Sequence[Value], problem: Problem) -> str:
    return f"costs {min(costs)} to {max(costs)} of {sum(problem.linears[1].coefficients)}"


def volumes(front: Values, scale: Sequence[Range]) -> list[float]:
    """Return the hypervolume on the linear and on the log scale."""
    return [hypervolume(normalise(front, scale, log=log)) for log in (False, True)]


def _against_greedy(instance: Instance, _: Problem, trace: Trace, inputs: Path) -> Row:
    referee = Referee.of(instance, inputs)
    return trace.over_time("HV", lambda state: referee.share(state.decisions))


def _extent(_: Instance, problem: Problem, trace: Trace, inputs: Path) -> Row:
    front = (trace.at(30) or trace.states[-1]).front
    if not front:
        return {"Front by 30 s": ABSENT}
    risks, costs = zip(*front, strict=True)
    span = f"risks {float(max(risks)):.3g} to {float(min(risks)):.3g}"
    return {"Front by 30 s": f"{_costs(costs, problem)}, {span}"}


def _against_best(best: str, log: bool, _: Instance, __: Problem, trace: Trace, ___: Path) -> Row:
    def value(state: State) -> float:
        found = max((point[0] for point in state.front), default=0)
        return log2(found) * math.log10(2) if log else float(found)

    places = -int(Decimal(best).as_tuple().exponent)
    return {
        "Best known": best,
        "Found": f"{value(trace.states[-1]):.{places}f}",
        "Reached": trace.first(lambda state: round(value(state), places) >= float(best)),
    }
