"""The prover that bounds counts by Benders decomposition of a sample average approximation."""

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING

from xor_smoo.encoding.query import Query
from xor_smoo.errors import TooLargeError, UnavailableError
from xor_smoo.frontier.geometry import Box, Gains, inside
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import Verdict
from xor_smoo.model.values import magnitude
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import ask
from xor_smoo.provers.bounding_means import bounding_means
from xor_smoo.provers.protocol import Attempt, Job, Prover, box_demands, box_rows
from xor_smoo.provers.target import AIMS, Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure import structure_of
from xor_smoo.work import Meter

if TYPE_CHECKING:
    from xor_smoo.provers.benders.decomposition import Decomposition
    from xor_smoo.provers.benders.extensive_form import ExtensiveForm
    from xor_smoo.provers.benders.extensive_solver import ExtensiveSolver

_MOST_LINKS = 2000  # with more, a sample that the master could take would resolve nothing
_SAMPLES = 10  # sizes, each four times the last
_WIDEST_GAP = 1.0  # log2 of the factor above which a sample need not be any rougher
_RAREST_BITS = 20  # a sample sees nothing of a chance below 2 to the minus this
_LEAST_SECONDS = 0.1  # a shorter job would not finish a root
_START_UP_SECONDS = 0.3  # what building a model takes from a back end's time


class Benders(Prover):
    """Each size of sample has a seed and a share of δ from the start, and serves every job."""

    name = "scenarios"
    ingredient = "scenarios"
    parallel = True

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        rng = run.rng(f"scenarios/{run.certificate.risks_taken}")
        self.samples = tuple((rng.getrandbits(63), run.certificate.risk()) for _ in range(_SAMPLES))

    @staticmethod
    def declines(run: Run) -> str | None:
        graphs = [structure_of(c).reachability for c in run.problem.all_counts.values() if c.origin]
        if any(graph is not None and graph.links > _MOST_LINKS for graph in graphs):
            return f"the network has more than {_MOST_LINKS} links"
        return None if run.problem.all_counts else "the problem has no count"

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        effort = self.run.effort(seconds)
        return partial(
            _attempt, samples=self.samples, target=target, effort=effort, failures=failures
        )


class _Models:
    """One worker's models, each built when it is first needed."""

    def __init__(self, context: Context) -> None:
        from xor_smoo.provers.benders.source import Source

        self._problem, self._backend = context.problem, context.settings.backend
        sources = {i: Source.of(count) for i, count in context.cached(bounding_means).items()}
        self.sources = {i: source for i, source in sources.items() if source is not None}
        self._decomposition: Decomposition | None = None
        self.offered: set[Decision] = set()
        self.named_backend = self._backend != "auto"
        self.aim = 0  # the place in AIMS to start at: it rises while boxes close without branching

    @cached_property
    def form(self) -> "ExtensiveForm | None":
        from xor_smoo.provers.benders.extensive_form import ExtensiveForm

        form = ExtensiveForm(len(self._problem.decisions), self.sources)
        return form if form.complete else None

    @cached_property
    def solver(self) -> "ExtensiveSolver":
        from xor_smoo.provers.benders.extensive_solver import ExtensiveSolver

        assert self.form is not None
        return ExtensiveSolver(len(self._problem.decisions), self.form)

    def decomposition(self, samples: tuple[tuple[int, float], ...]) -> "Decomposition":
        from xor_smoo.provers.benders.decomposition import Decomposition
        from xor_smoo.provers.benders.sample_size import Stage

        if self._decomposition is None:
            stages = [Stage(*sample) for sample in samples]
            self._decomposition = Decomposition(self._problem, self.sources, stages, self._backend)
        return self._decomposition


def _attempt(
    context: Context,
    samples: tuple[tuple[int, float], ...],
    target: Target,
    effort: Effort,
    failures: int,
) -> Attempt:
    if all(_is_needle(context.problem, i, target.reached) for i in context.problem.all_counts):
        return Attempt(retired=True, reason="every count has too few models for a draw to hit")
    meter, models = context.meter(max(effort.seconds, _LEAST_SECONDS)), context.cached(_Models)
    if not models.sources:
        return Attempt(retired=True, reason="no count is a mean over scenarios that can be drawn")
    if models.form is not None:
        box = target.box(AIMS[-1 - failures % len(AIMS)])
        verdict, plan = _decide(context, models.form, box, effort)
        if verdict == "unsat":
            return Attempt([box], stuck=False)
        if plan is not None and plan not in models.offered:
            models.offered.add(plan)
            return Attempt(found=[plan], stuck=False)
    decomposition = models.decomposition(samples)
    if not decomposition.prepare(meter.step):
        return Attempt(stuck=False)
    if not decomposition.samples:
        return Attempt(retired=models.form is None, reason="a sample says nothing of any count")
    attempt = _decompose(context, decomposition, target, meter, failures)
    attempt.found = [plan for plan in dict.fromkeys(attempt.found) if plan not in models.offered]
    models.offered.update(attempt.found)
    return attempt


def _is_needle(problem: Problem, index: int, reached: list[Gains]) -> bool:
    """Tell, without translating it, whether a plain count has too few models for a draw to hit.

    A count with a custom counter is assumed to be too sparse to sample.
    """
    count = problem.all_counts[index]
    if count.weighted or (spare_bits := len(count.formula.counted) - _RAREST_BITS) <= 0:
        return False
    if index not in problem.counts:
        return magnitude(problem.requirements[index][1]) < 1 << spare_bits
    largest = max((magnitude(gains[index]) for gains in reached), default=0)
    return count.counter is not None or 0 < largest < 1 << spare_bits


def _decide(
    context: Context, form: "ExtensiveForm", box: Box, effort: Effort
) -> tuple[Verdict, Decision | None]:
    """Ask the whole model for a decision in a box, on a back end that is named and can take it."""
    problem, models = context.problem, context.cached(_Models)
    demands = box_demands(problem, box)
    rows = box_rows(problem, box)
    rows += (form.row(i, demands[i]) for i in models.sources if i in demands)
    if models.named_backend:
        query = Query(form.top, form.top, tuple(rows), tuple(form.clauses))
        longer = Effort(effort.seconds + _START_UP_SECONDS, effort.repeatable, effort.seed)
        try:
            reply = ask(query, context.settings.backend, longer)
        except (TooLargeError, UnavailableError):
            models.named_backend = False
        else:
            return reply.verdict, reply.decision and reply.decision[: len(problem.decisions)]
    return models.solver.decide(rows, context.meter(effort.seconds).step)


def _decompose(
    context: Context, decomposition: "Decomposition", target: Target, meter: Meter, failures: int
) -> Attempt:
    """Aim ever lower, until a box is not closed in time. Its search still refutes a part of it."""
    problem, models = context.problem, context.cached(_Models)
    required = box_demands(problem, (None,) * len(problem.objectives))
    attempt = Attempt(tallies={"scenario_nodes": 0})
    gap = min(target.gap, _WIDEST_GAP) * math.log(2)
    for aim in range(max(models.aim - failures, 0), len(AIMS)):
        box = target.box(AIMS[aim])
        if any(_within(box, refuted) for refuted in attempt.refuted):
            continue
        verdict = decomposition.refute(box, required, gap, meter.step)
        attempt.tallies["scenario_nodes"] += verdict.nodes
        attempt.found = verdict.plans
        for new in verdict.boxes:
            if not any(_within(new, old) for old in attempt.refuted):
                attempt.refuted = [*(old for old in attempt.refuted if not _within(old, new)), new]
        attempt.stuck = not any(inside(target.corner, new) for new in attempt.refuted) or (
            attempt.stuck and aim == 0 and not verdict.closed
        )
        models.aim = (
            min(aim + 1, len(AIMS) - 1)
            if verdict.closed and verdict.nodes == 1
            else max(aim - 1, 0)
        )
        if not (verdict.closed and meter.step() and decomposition.prepare(meter.step)):
            break
    return attempt


def _within(box: Box, other: Box) -> bool:
    return all(o is None or (t is not None and t >= o) for t, o in zip(box, other, strict=True))
