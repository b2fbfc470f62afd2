"""The scenario prover on its own, against enumeration."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from random import Random

import numpy as np
import pytest
import spread
import truth
from scipy.stats import binom

from experiments.planning.families import generate
from xor_smoo import Count, Factor, Formula, Linear, Problem, Row, read_problem
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import oriented
from xor_smoo.frontier.geometry import inside
from xor_smoo.methods.select import search
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.provers import select
from xor_smoo.provers.benders import (
    decomposition,
    extensive_form,
    grid,
    product,
    sample_size,
    source,
)
from xor_smoo.provers.benders.confidence import Margin
from xor_smoo.provers.benders.highs import HighsProgram
from xor_smoo.provers.benders.prover import Benders
from xor_smoo.provers.protocol import box_demands
from xor_smoo.provers.target import Target
from xor_smoo.runtime import checkpoint
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Findings, Run
from xor_smoo.versions import installed
from xor_smoo.work import Meter

pytestmark = pytest.mark.usefixtures("inline")


@cache
def known(seed):
    problem = spread.any_problem(Random(seed))
    return problem, truth.all_values(problem)


def new_run(problem, **options):
    settings = Settings(work_limit=10**6, workers=1, **options)
    return Run(problem, settings, Findings(Certificate(problem, settings.delta)))


def new_bounder(run):
    sources = {i: source.Source.of(count) for i, count in run.problem.all_counts.items()}
    sources = {i: found for i, found in sources.items() if found}
    samples = [sample_size.Stage(*sample) for sample in Benders(run).samples] if sources else []
    prover = sources and decomposition.Decomposition(
        run.problem, sources, samples, run.settings.backend
    )
    while prover and not prover.prepare(lambda work: False):  # pause at every step
        pass
    return prover


def force_sampling(monkeypatch):
    monkeypatch.setattr(source, "_LISTED_FOR_RULES", 0)
    monkeypatch.setattr(source, "_LISTED_FOR_SOLVER", 0)
    monkeypatch.setattr(sample_size, "_MOST_OUTLAY", 0.01)


class Erratic(HighsProgram):
    """A solver whose prices are off by far more than any tolerance."""

    noise = np.random.default_rng(0)

    def solve(self, lower, upper):
        values, prices = super().solve(lower, upper)
        return values, prices * self.noise.normal(1, 0.1, len(prices)) + self.noise.normal(
            0, 1e-3, len(prices)
        )


@pytest.mark.parametrize("way", ["listed", "sampled", "erratic", "cplex"])
def test_no_refuted_box_holds_a_feasible_decision(way, monkeypatch):
    """Boxes lie just within and beyond true points, and some searches are cut short."""
    monkeypatch.setattr(product, "_LARGEST_PART", 2)
    if way == "sampled":
        force_sampling(monkeypatch)
    if way == "erratic":
        monkeypatch.setattr(decomposition, "HighsProgram", Erratic)
    if way == "cplex" and not installed("cplex"):
        pytest.skip("CPLEX is not installed")
    seen = Counter()
    for seed in range(15 if way == "cplex" else 40):
        rng, (problem, values) = Random(seed), known(seed)
        backend = "cplex" if way == "cplex" else "auto"
        prover = new_bounder(new_run(problem, delta=1e-6, backend=backend))
        if not prover or not prover.samples:
            continue
        points = [oriented(problem, point) for point in values.values()]
        required = box_demands(problem, (None,) * len(problem.objectives))
        for x in rng.choices(truth.decisions(len(problem.decisions)), k=6):
            gains = oriented(problem, [truth.value(o, x) for o in problem.objectives])
            shifts = [
                rng.choice((None, *[-Fraction(1, 10**7)] * 3, 0, Fraction(1, 4))) for _ in gains
            ]
            box = tuple(
                s if s is None else g + s * (abs(g) or 1)
                for g, s in zip(gains, shifts, strict=True)
            )
            meter = Meter(rng.choice((0, 0.002, 1, 1)), repeatable=True)
            assert prover.prepare(lambda work: True)
            verdict = prover.refute(box, required, 0.2, meter.step)
            assert all(map(problem.feasible, verdict.plans))
            assert not any(inside(point, box) for point in points for box in verdict.boxes), seed
            seen.update(closed=verdict.closed, branched=verdict.nodes > 1)
            seen["shrunk"] += bool(verdict.boxes) and not verdict.closed
    assert min(seen["closed"], seen["shrunk"]) >= (8 if way == "cplex" else 20), seen
    assert seen["branched"] >= 1


@pytest.mark.parametrize("way", ["whole", "cpsat", "decomposed"])
def test_runs_with_no_other_prover_claim_only_what_is_true(way, monkeypatch):
    monkeypatch.setattr(select, "PROVERS", (Benders,))
    if way == "decomposed":
        monkeypatch.setattr(extensive_form, "_MOST_COPIES", 0)
    tuning, factors = Tuning(without=("exact-bounds", "local-search")), []
    for seed in range({"whole": 30, "cpsat": 8}.get(way, 16)):
        problem, values = known(seed)
        if not all(map(source.Source.of, problem.all_counts.values())) or not problem.all_counts:
            continue
        for jobs in (5, 30):
            backend = "cpsat" if way == "cpsat" else "auto"
            settings = Settings(
                work_limit=jobs, workers=1, delta=1e-6, backend=backend, tuning=tuning
            )
            outcome = search(problem, settings)
            assert not truth.faults(problem, outcome, values), seed
        factors.append(outcome.gamma or math.inf)
    assert np.median(factors) <= (1.001 if way == "decomposed" else 1), factors


@pytest.mark.parametrize(
    ("kind", "seed"), [(spread.cover, 1), (spread.spread, 1), (spread.spread, 5)]
)
def test_a_run_on_samples_alone_proves_a_true_factor(kind, seed, monkeypatch):
    monkeypatch.setattr(select, "PROVERS", (Benders,))
    force_sampling(monkeypatch)
    monkeypatch.setattr(sample_size, "_FIRST_STAGE_OF_RULES", 3)
    problem = Problem("abcd", [kind(Random(seed), 4), Linear("cost", [3, 1, 4, 2])])
    tuning = Tuning(counter="sampling", without=("exact-bounds",))
    outcome = search(problem, Settings(work_limit=30, workers=1, gamma=1.25, tuning=tuning))
    assert outcome.gamma <= 1.25
    assert outcome.statistics["closed_by_scenarios"]
    assert not truth.faults(problem, outcome, truth.all_values(problem))


def false_claims(seed, delta):
    """Ask one sample about a box just within each point of a front of 16."""
    clauses = tuple(c for k in range(1, 5) for c in ((-k - 8, k), (-k - 8, k + 4)))
    formula = Formula(4, 12, (5, 6, 7, 8), clauses)
    rewards = tuple((k + 9, 2**k) for k in range(4))
    objectives = [Count("yield", formula, rewards=rewards), Linear("cost", [1, 2, 4, 8])]
    prover = new_bounder(new_run(Problem("abcd", objectives), seed=seed, delta=delta))
    for cost in range(1, 16):
        verdict = prover.refute((8 * cost - 1e-6, -cost - 1), {}, 1.0, lambda work: True)
        yield any(inside((8 * cost, -cost), box) for box in verdict.boxes)


@pytest.mark.parametrize("margin", [True, False])
def test_false_claims_are_rarer_than_delta_because_of_the_margin(margin, monkeypatch):
    force_sampling(monkeypatch)
    monkeypatch.setattr(Certificate, "risk", lambda self: 0.2)  # all of δ, on the one sample used
    if not margin:
        monkeypatch.setattr(Margin, "_held", lambda self, lost: 1 - (lost // 1 + 1) / self.size)
    runs = 20
    wrong = sum(any(false_claims(seed, 0.2)) for seed in range(runs))
    assert (wrong <= binom.ppf(0.99, runs, 0.2)) == margin, wrong


def test_a_box_refuted_from_a_sample_lies_on_the_grid_that_shares_its_risk(monkeypatch):
    force_sampling(monkeypatch)
    monkeypatch.setattr(grid, "_PER_OCTAVE", 1)
    costs = Linear("cost", [Random(k).randint(100, 999) for k in range(8)])
    problem = Problem("abcdefgh", [spread.cover(Random(1), 8), costs])
    run, cells = new_run(problem), grid.Cells(problem)
    prover, boxes = new_bounder(run), []
    for budget in (1500, 2500, 3500):
        assert prover.prepare(lambda work: True)
        boxes += prover.refute((0.5, -budget), {}, 0.3, Meter(0.05, repeatable=True).step).boxes
    assert len({box[1] for box in boxes}) > 1
    assert len({cells.outer((None, -cost))[1] for cost in range(5000)}) <= cells.count < 2**8
    assert all(cells.outer(box) == box for box in boxes)
    assert prover.samples[0].votes.margin.risk * cells.count <= run.settings.delta / 101


def test_a_resumed_run_draws_new_samples_on_new_shares_of_delta(tmp_path):
    run = new_run(problem := generate("grid", 2))
    before = Benders(run).samples
    checkpoint.save(tmp_path / "saved", problem, run.settings, run.findings)
    findings = checkpoint.load(tmp_path / "saved", problem, run.settings)
    after = Benders(Run(problem, run.settings, findings)).samples
    seeds, risks = zip(*before, *after, strict=True)
    fresh = Certificate(problem, run.settings.delta)
    assert len(set(seeds)) == len(seeds)
    assert sum(risks) == pytest.approx(sum(fresh.risk() for _ in risks))


@pytest.mark.parametrize(
    "count",
    [
        Count("swayed", Formula(1, 2, (2,)), (Factor.over((1, 2), (1, 2, 3, 9)),)),
        Count(
            "rare",
            Formula(
                1,
                61,
                tuple(range(2, 62)),
                ((1, 2),),
                rows=(Row(tuple((v, 1) for v in range(2, 62)), 3, 3),),
            ),
            (Factor.over((2,), (0.5, 0.5)),),
        ),
        Count("plain", Formula(1, 41, tuple(range(2, 42)), tuple((v,) for v in range(2, 42)))),
    ],
)
def test_it_retires_where_scenarios_say_nothing(count):
    run = new_run(problem := Problem("x", [count]))
    job = Benders(run).job(Target(run.certificate.corners[0], 1.0, 0.0, [(1,)]), 0.01, 0)
    assert job(Context(problem, run.settings)).retired


@pytest.mark.parametrize(("name", "best"), [("ere-c1908", 0.413818), ("ere-c880", 0.330078)])
def test_few_scenarios_prove_the_published_optimum(name, best, shared, monkeypatch):
    monkeypatch.setattr(select, "PROVERS", (Benders,))
    problem = read_problem(shared / "cases" / "ssat" / f"{name}-0.125-0.01.sdimacs")
    tuning = Tuning(without=("exact-bounds", "local-search"))
    outcome = search(problem, Settings(work_limit=100, workers=1, tuning=tuning))
    assert (outcome.gamma, *outcome.front[0].values) == (1, pytest.approx(best, abs=1e-6))


def test_it_can_be_switched_off():
    run = new_run(generate("grid", 2), tuning=Tuning(without=("scenarios",)))
    assert select.provers_for(run)[1]["scenarios"] == "the run is without scenarios"
