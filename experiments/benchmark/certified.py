"""The certified method as a whole: its targets, an ablation, and a race against pymoo."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

import psutil

from baselines.metrics import Values, achieved_factor, hypervolume
from baselines.scale import Range, normalise, ranges
from experiments.benchmark.components import Rows
from experiments.benchmark.references import KNAPSACKS, OPTIMA, burma, knapsack, supply_front
from experiments.campaign.instances import load_instance
from experiments.campaign.job import Job
from experiments.campaign.plan import SOLVERS, Plan
from experiments.campaign.record import read_record
from experiments.campaign.runner import run_campaign
from experiments.road.presets import PRESETS
from xor_smoo.errors import XorSmooError
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.methods.select import search
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Outcome, Progress
from xor_smoo.model.settings import Ingredient, Settings, Tuning
from xor_smoo.views.table import rounded_up

_SECONDS = 60.0
_ABLATION_SECONDS = 15.0
_RACED = ("burma7", "burma14", "ulysses16", "road-1000-tight", "road-1500-tight")


@dataclass
class _Watch:
    """Notes when γ first reached a goal, and the most memory that a worker held."""

    goal: float = 1
    reached: float | None = None
    peak: int = 0
    _parent: psutil.Process = field(default_factory=psutil.Process)

    def __call__(self, progress: Progress) -> None:
        if self.reached is None and (progress.gamma or math.inf) <= self.goal:
            self.reached = progress.seconds
        for child in self._parent.children(recursive=True):
            with suppress(psutil.Error):
                self.peak = max(self.peak, child.memory_info().rss)


def targets(shared: Path) -> Rows:
    """Run each reference instance for up to a minute, on two workers."""
    yield ["Instance", "Points", "Against the known answer", "γ", "Ended", "Goal", "Worker memory"]
    for name, problem, goal, known in _instances(shared):
        watch = _Watch(goal)
        outcome = search(problem, Settings(time_limit=_SECONDS, workers=2), progress=watch)
        when = "missed" if watch.reached is None else f"at {watch.reached:.1f} s"
        yield [
            name,
            str(len(outcome.front)),
            _compared(problem, _front(outcome), known),
            _gamma(outcome.gamma),
            f"{outcome.seconds:.1f} s",
            f"γ ≤ {goal:g} {when}",
            f"{watch.peak / 1e6:.0f} MB",
        ]


def ablation(shared: Path) -> Rows:
    """Switch off one ingredient at a time."""
    yield ["Instance", "Without", "HV", "Log HV", "γ", "Ended", "Boxes closed: branching, queries"]
    variants: list[tuple[Ingredient, ...]] = [(), *((part,) for part in get_args(Ingredient))]
    for name in ("burma7", "burma14", "road-1500-tight"):
        instance = load_instance(name, shared / "data")
        scale = ranges(instance.problem, [instance.ceiling or ()])
        for without in variants:
            settings = Settings(
                time_limit=_ABLATION_SECONDS, workers=2, tuning=Tuning(without=without)
            )
            outcome = search(instance.problem, settings)
            closed = (outcome.statistics.get(f"closed_by_{by}", 0) for by in ("branching", "query"))
            yield [
                name,
                "".join(without) or "–",
                *(f"{volume:.5f}" for volume in _volumes(_front(outcome), scale)),
                _gamma(outcome.gamma),
                f"{outcome.seconds:.1f} s",
                ", ".join(map(str, closed)),
            ]


def race(shared: Path, baselines: Sequence[str]) -> Rows:
    """Give the baselines a minute and the certified method a tenth of it, each on one core."""
    yield [
        "Instance",
        "Scale",
        "Best baseline at 60 s",
        "Certified at 6 s",
        "Ratio",
        "Covers them within",
    ]
    instances = [load_instance(name, shared / "data") for name in _RACED]
    plans = [
        Plan(seeds=1, time_limit=_SECONDS, solvers=tuple(baselines)),
        Plan(seeds=1, time_limit=_SECONDS / 10, solvers=("certified",)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for plan in plans:
            run_campaign(plan, instances, Path(folder), tell=lambda line: None)
        for instance in instances:
            fronts = {}
            for run in (run for plan in plans for run in plan.runs(instance.family, 0)):
                record = read_record(Job(instance, run).path(Path(folder)))
                if record.findings is None:
                    raise XorSmooError(f"{run.solver} failed on {instance.name}: {record.error}")
                fronts[run.solver] = record.findings.front
            scale, ours = (
                ranges(instance.problem, [instance.ceiling or ()]),
                fronts.pop("certified"),
            )
            senses = [objective.sense for objective in instance.problem.objectives]
            factor = achieved_factor(ours, [p for front in fronts.values() for p in front], senses)
            for i, kind in enumerate(
                ("linear", "log") if instance.family == "supply" else ("linear",)
            ):
                best, name = max(
                    (_volumes(front, scale)[i], name) for name, front in fronts.items()
                )
                mine = _volumes(ours, scale)[i]
                cells = [f"{best:.5f}, {SOLVERS[name]}", f"{mine:.5f}", f"{mine / best:.4f}"]
                yield [instance.name, kind, *cells, _gamma(factor)]


def _instances(shared: Path) -> Iterator[tuple[str, Problem, float, Values | None]]:
    """Yield each instance's name, its problem, the γ to reach and the front that is known."""
    for cities, goal in ((5, 1.0), (6, 1.5), (7, 1.5)):
        known = supply_front(shared / "cases" / "supply" / f"burma{cities}.json")
        yield f"{cities} cities", burma(shared, cities), goal, sorted(known)
    goals = {"burma14": 3.0, "ulysses16": 3.0} | dict.fromkeys(PRESETS, 1.0)
    goals |= {"road-1000-tight": 1.01, "road-1500-tight": 1.05}
    for name, goal in goals.items():
        yield name, load_instance(name, shared / "data").problem, goal, None
    for name in KNAPSACKS:
        problem, published = knapsack(shared / "cases" / "knapsack" / name)
        yield name, problem, 1.0, sorted(published)
    for name, optimum in OPTIMA.items():
        yield name, read_problem(shared / "cases" / "ssat" / name), 1.0, [(optimum,)]


def _compared(problem: Problem, front: Values, known: Values | None) -> str:
    if known is None and not problem.linears:
        return "none known"
    if known is None:
        costs = [cost for count, cost in front if count]
        return f"costs {min(costs)} to {max(costs)} of {sum(problem.linears[1].coefficients)}"
    pairs = (pair for a, b in zip(front, known, strict=False) for pair in zip(a, b, strict=True))
    if len(front) == len(known) and all(math.isclose(a, b, rel_tol=1e-7) for a, b in pairs):
        return "the same"
    scale = ranges(problem, known)
    linear, log = (
        a / b for a, b in zip(_volumes(front, scale), _volumes(known, scale), strict=True)
    )
    return f"{linear:.3%} of its HV, {log:.3%} of its log HV"


def _front(outcome: Outcome) -> Values:
    return [point.values for point in outcome.front]


def _volumes(front: Values, scale: Sequence[Range]) -> list[float]:
    return [hypervolume(normalise(front, scale, log=log)) for log in (False, True)]


def _gamma(gamma: float | None) -> str:
    return "none" if gamma is None or math.isinf(gamma) else f"{rounded_up(gamma):g}"
