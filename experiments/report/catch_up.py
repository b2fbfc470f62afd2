"""The table of when the certified method reaches the best baseline's final hypervolume."""

import math
import statistics
from collections.abc import Iterator

from baselines.settings import BASELINES
from experiments.report.study import Case, Study, Trial
from experiments.report.table import Cell, Table

_ROUNDING = 1e-8

_HEADER = (
    Cell("Instance", ("instance",)),
    Cell("Scale", ("scale",)),
    Cell("Best baseline", ("baseline",)),
    Cell("Its final HV", ("baseline_hv",)),
    Cell("It last gained at", ("baseline_seconds",)),
    Cell("Certified reaches it at", ("certified_seconds",)),
    Cell("Share of the time limit", ("share",)),
    Cell("Runs that reach it", ("reached", "runs")),
)
_NOTES = (
    "The best baseline has the highest mean rescored hypervolume; of equals, the quickest. "
    "Times are medians over seeds.",
    "Certified's clock includes starting its worker and compiling. The baselines' does not.",
    "Where counts are estimates, each run's curve is shrunk until its peak is no more than its "
    "rescored final hypervolume, so a lucky estimate cannot reach the target by itself.",
)


def catch_up_table(study: Study) -> Table | None:
    """Return the table, or None if no instance has runs of both kinds."""
    rows = tuple(row for case in study.cases for row in _rows(case, study.time_limit))
    title = f"Time to the best baseline's hypervolume, {study.family}: {study.conditions}"
    return Table(title, _HEADER, rows, _NOTES) if rows else None


def time_to_reach(trial: Trial, target: float, *, log: bool) -> float:
    """Return the first recorded moment at which the run's hypervolume is at least `target`."""
    enough = target * (1 - _ROUNDING)
    return next((when for when, volume in trial.curve(log=log) if volume >= enough), math.inf)


def _rows(case: Case, time_limit: float) -> Iterator[tuple[Cell, ...]]:
    certified = [t for entry in case.entries if entry.solver == "certified" for t in entry.trials]
    rivals = [entry for entry in case.entries if entry.solver in BASELINES and entry.trials]
    if not (certified and rivals and case.yardstick):
        return
    for log in (False, True) if case.yardstick.has_log_scale else (False,):
        target, settled, label = min(
            (
                (
                    statistics.fmean(trial.hypervolume(log=log) for trial in entry.trials),
                    statistics.median(_last_gain(trial, log) for trial in entry.trials),
                    entry.label,
                )
                for entry in rivals
            ),
            key=lambda rival: (-float(f"{rival[0]:.9g}"), rival[1]),
        )
        if target == 0:
            continue
        times = [time_to_reach(trial, target, log=log) for trial in certified]
        median, reached = statistics.median(times), sum(map(math.isfinite, times))
        share = median / time_limit
        yield (
            Cell.plain(case.label),
            Cell.plain("log" if log else "linear"),
            Cell.plain(label),
            Cell(f"{target:.5g}", (target,)),
            _seconds(settled),
            _seconds(median),
            Cell(f"{share:.1%}" if math.isfinite(share) else "–", (share,)),
            Cell(f"{reached} of {len(times)}", (reached, len(times))),
        )


def _last_gain(trial: Trial, log: bool) -> float:
    peak = max((volume for _, volume in trial.curve(log=log)), default=0)
    return time_to_reach(trial, peak, log=log)


def _seconds(seconds: float) -> Cell:
    return Cell(f"{seconds:.2f} s" if math.isfinite(seconds) else "never", (seconds,))
