"""The certified method against itself with a part switched off, and against pymoo."""

import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import get_args

from baselines.metrics import achieved_factor
from baselines.run import run_baseline
from baselines.scale import Range, ranges
from experiments.benchmark.certified import volumes
from experiments.benchmark.instances import (
    HELD_OUT,
    PLANNING,
    Instance,
    from_campaign,
    from_file,
    generated,
)
from experiments.benchmark.referee import Referee
from experiments.benchmark.suite import ABSENT, Case, Options, Row, Section
from experiments.benchmark.trace import gamma_text, traced
from experiments.campaign.execute import unpack
from experiments.campaign.instances import load_instance
from experiments.campaign.job import Job
from experiments.campaign.plan import SOLVERS, Plan
from experiments.campaign.record import read_record
from experiments.campaign.rescoring import rescore
from experiments.campaign.runner import run_campaign
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.errors import XorSmooError
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Ingredient

_BASELINE_SECONDS = 60.0
_ABLATION_SECONDS = 15.0
_RACED = ("burma7", "burma14", "ulysses16", "road-1000-tight", "road-1500-tight")
_ABLATED = (
    *map(from_campaign, ("burma7", "burma14", "road-1500-tight")),
    *(
        generated(*kind, 0)
        for kind in (("lookouts", 100), ("grid", 6), ("power", 80), ("tree", 60))
    ),
    from_file("cases/mmap/Promedas_70"),
)
_FEW_PLANS = ("road-1500-tight",)  # nothing else here could be enumerated
_CLOSED = "closed_by_"


def sections() -> list[Section]:
    variants: list[tuple[Ingredient, ...]] = [(), *((part,) for part in get_args(Ingredient))]
    ablations = [
        Case(" without ".join((each.name, *off)), partial(_ablate, each, off), each.needs)
        for each in _ABLATED
        for off in variants
        if off != ("enumeration",) or each.name in _FEW_PLANS
    ]
    return [
        Section(
            "rivals",
            f"Binary NSGA-II on one core for {_BASELINE_SECONDS:g} s with the same counter, "
            "against the certified front after 6 s on two workers, from the tables above. Both "
            "are rescored, and HV is a share of the greedy rival's.",
            [instance.case(_evolve) for instance in (*PLANNING, *HELD_OUT)],
            at_once=2,
            finish=_beside_ours,
        ),
        Section(
            "ablation",
            f"Two workers for at most {_ABLATION_SECONDS:g} s, with one ingredient off. HV is from "
            "the run's own scores, and the last column counts the boxes that each prover closed.",
            ablations,
        ),
        Section(
            "race",
            f"The baselines get {_BASELINE_SECONDS:g} s and the certified method a tenth of that, "
            "each on one core with the same counter, and rescored alike. The last column is the "
            "factor within which the certified front covers all of the baselines' points.",
            [from_campaign(name).case(_race) for name in _RACED],
        ),
    ]


def _evolve(instance: Instance, options: Options) -> list[Row]:
    seconds = min(_BASELINE_SECONDS, options.cap)
    run = run_baseline(instance.load(options.inputs), "nsga2-binary", seconds=seconds)
    share = Referee.of(instance, options.inputs).share(run.decisions)
    return [{"Instance": instance.name, "Plans scored": f"{run.evaluations:,}", "Its HV": share}]


def _beside_ours(rows: list[Row], every: Mapping[str, list[Row]]) -> list[Row]:
    ours = {row["Instance"]: row["HV, 6 s"] for row in (*every["planning"], *every["generated"])}

    def beside(mine: str | float, theirs: str | float) -> Row:
        comparable = isinstance(mine, float) and isinstance(theirs, float) and theirs > 0
        ratio = float(mine) / float(theirs) if comparable else ABSENT
        return {"Certified HV at 6 s": mine, "Ratio": ratio}

    return [row | beside(ours.get(row["Instance"], ABSENT), row["Its HV"]) for row in rows]


def _ablate(instance: Instance, without: tuple[Ingredient, ...], options: Options) -> list[Row]:
    problem = instance.load(options.inputs)
    trace = traced(problem, min(_ABLATION_SECONDS, options.cap), without)
    front, tallies = trace.states[-1].front, sorted(trace.outcome.statistics.items())
    closed = (f"{k.removeprefix(_CLOSED)} {n}" for k, n in tallies if k.startswith(_CLOSED) and n)
    linear, log = ABSENT, ABSENT
    if len(problem.objectives) > 1:
        scale = _scale(problem)
        linear, log = (f"{volume:.5f}" for volume in volumes(front, scale))
        log = log if scale[0].logarithmic else ABSENT
    return [
        {
            "Instance": instance.name,
            "Without": "".join(without) or ABSENT,
            "HV": linear,
            "Log HV": log,
            "γ": gamma_text(trace.outcome.gamma),
            "Ended": f"{trace.outcome.seconds:.1f} s",
            "Boxes closed": ", ".join(closed) or "none",
        }
    ]


def _scale(problem: Problem) -> tuple[Range, ...]:
    """Measure a count up to the full plan's, a risk down from the empty plan's, a chance to 1."""
    first, n = problem.counts[0], len(problem.decisions)
    if first.sense == "min":
        return Range(evaluate(problem, bytes(n))[0].value, 0), ranges(problem, [])[1]
    if first.weighted:
        return ranges(problem, [(1, 1)])
    return ranges(problem, [[score.value for score in evaluate(problem, b"\1" * n)]])


def _race(raced: Instance, options: Options) -> list[Row]:
    instance, seconds = load_instance(raced.name, options.inputs / "data"), _BASELINE_SECONDS
    n, longest = len(instance.problem.decisions), min(seconds, options.cap)
    plans = [
        Plan(seeds=1, time_limit=longest, solvers=options.baselines),
        Plan(seeds=1, time_limit=min(seconds / 10, options.cap), solvers=("certified",)),
    ]
    fronts = {}
    with tempfile.TemporaryDirectory() as folder:
        for plan in plans:
            run_campaign(plan, [instance], Path(folder), tell=lambda line: None)
            for run in plan.runs(instance.family, 0):
                record = read_record(Job(instance, run).path(Path(folder)))
                if record.findings is None:
                    raise XorSmooError(f"{run.solver} failed: {record.error}")
                fronts[run.solver] = record.findings.front
                if run.solver == "certified":  # whose shorter run was rescored more coarsely
                    found = [unpack(text, n) for text in record.findings.decisions]
                    again = rescore(instance.problem, found, fronts[run.solver], time_limit=longest)
                    fronts[run.solver] = again.front
    scale, ours = ranges(instance.problem, [instance.ceiling or ()]), fronts.pop("certified")
    senses = [objective.sense for objective in instance.problem.objectives]
    factor = achieved_factor(ours, [point for front in fronts.values() for point in front], senses)
    rows: list[Row] = []
    for i, kind in enumerate(("linear", "log") if scale[0].logarithmic else ("linear",)):
        best, name = max((volumes(front, scale)[i], name) for name, front in fronts.items())
        mine = volumes(ours, scale)[i]
        rows.append(
            {
                "Instance": instance.name,
                "Scale": kind,
                "Best baseline": f"{best:.5f}, {SOLVERS[name]}",
                "Baselines raced": str(len(fronts)),
                "Certified": f"{mine:.5f}",
                "Ratio": mine / best if best else ABSENT,
                "Covers them within": gamma_text(factor),
            }
        )
    return rows
