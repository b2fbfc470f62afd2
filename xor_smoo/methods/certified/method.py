"""The certified method is a list of tasks, which the scheduler runs until γ is proved."""

from collections.abc import Iterator

from xor_smoo.frontier.front import Entry
from xor_smoo.methods.certified.compiling import Compiling
from xor_smoo.methods.certified.describing import Describing
from xor_smoo.methods.certified.enumeration import Enumeration
from xor_smoo.methods.certified.head_start import HeadStart
from xor_smoo.methods.certified.ideal_point import IdealPoint
from xor_smoo.methods.certified.proving import Corners, Proving
from xor_smoo.methods.certified.searching import Searching
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.result import StopReason
from xor_smoo.provers.select import provers_for
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.scheduler import Scheduler
from xor_smoo.search.select import SEARCHES

_FALSE_CLAIM = (
    "A plan lies outside the region that was proved, so γ is withdrawn. Either a random claim "
    "failed, which δ allows, or an attached counter, a bound or `increasing` is wrong."
)


def run_certified(run: Run) -> StopReason:
    shortlist = Shortlist(run)
    enumeration = Enumeration(run, shortlist)
    searches = list(_searches(run, shortlist))
    provers = _provers(run, shortlist, searches)
    ideal_point = IdealPoint(run, shortlist)
    tasks = [enumeration, *searches, shortlist, Compiling(run), ideal_point, Describing(run)]
    scheduler = Scheduler(run, [*tasks, *provers])
    try:
        _score_starts(run, searches)
        if (turn := enumeration.opening_turn()) is not None:
            scheduler.run_alone(enumeration, turn, here=enumeration.is_tiny)
        while (gamma := run.gamma) is None or gamma > (run.settings.gamma or 1):
            if gamma is None and run.proves and run.certificate.contradicts(run.sure_gains):
                run.withdraw(_FALSE_CLAIM)
            if not scheduler.fill():
                run.wait()
    finally:
        run.tasks = scheduler.summary()
    if not (run.front or run.certificate.corners):
        return "infeasible"
    return "complete" if gamma == 1 else "gamma"


def _score_starts(run: Run, searches: list[Searching]) -> None:
    """Score the user's own plans. Those that meet the constraints join the front and the search."""
    if run.starts:
        entries = run.call(run.scoring_job(list(run.starts.values()), Accuracy().tolerance)) or []
        run.scored_starts = dict(zip(run.starts, entries, strict=False))
    for label, entry in run.scored_starts.items():
        if entry.feasible and run.problem.feasible(entry.decision):
            run.front.add(entry)
            for search in searches:
                search.hints.append(entry)
        else:
            run.note(f"The plan {label!r} does not meet the constraints, so it is only shown.")


def _searches(run: Run, shortlist: Shortlist) -> Iterator[Searching]:
    for kind in SEARCHES:
        if (reason := kind.declines(run.problem, run.settings)) is not None:
            run.unused[kind.name] = reason
        else:
            yield from (Searching(run, shortlist, kind, lane) for lane in range(run.pool.size))


def _provers(run: Run, shortlist: Shortlist, searches: list[Searching]) -> list[Proving]:
    def offer(entry: Entry) -> bool:
        for search in searches:
            search.hints.append(entry)
        return shortlist.offer(entry)

    corners, head_start = Corners(run), HeadStart(run)
    provers, reasons = provers_for(run)
    run.unused.update(reasons)
    tasks = []
    for prover in provers:
        tasks.append(leader := Proving(run, prover, corners, head_start, offer))
        followers = range(run.pool.size - 1 if prover.parallel else 0)
        tasks += (Proving(run, prover, corners, head_start, offer, leader) for _ in followers)
    return tasks
