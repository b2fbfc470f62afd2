"""The table of front quality: the paper's four metrics, and the approximation factors."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from baselines.metrics import REFERENCE
from experiments.report.study import Case, Entry, Study, Trial
from experiments.report.table import Cell, Table
from xor_smoo.model.values import show
from xor_smoo.views.table import rounded_up

_TITLES = {"road": "Road network", "supply": "Supply chain", "problem": "Front quality"}
_BLANK = Cell("–", (None, None))
_NOISE = 1e-10


@dataclass(frozen=True)
class Column:
    """`better` is 1 where higher wins, -1 where lower wins, and 0 where nothing is ranked.

    A row competes only if each of its fronts has at least `fewest_points`.
    """

    heading: str
    field: str
    measure: Callable[[Trial], float | None]
    better: int
    digits: int
    fewest_points: int = 1


def _proved(trial: Trial) -> float | None:
    gamma = trial.found.gamma
    return None if gamma is None else rounded_up(gamma)


_LOG_HV = Column("Log HV ↑", "log_hv", lambda trial: trial.hypervolume(log=True), 1, 5)
COLUMNS = (
    Column("GD ↓", "gd", lambda trial: trial.gd, -1, 3),
    Column("IGD ↓", "igd", lambda trial: trial.igd, -1, 3),
    Column("HV ↑", "hv", Trial.hypervolume, 1, 5),
    Column("SP ↓", "sp", lambda trial: trial.spacing, -1, 3, fewest_points=3),
    _LOG_HV,
    Column("Achieved factor ↓", "achieved", lambda trial: trial.achieved_factor, -1, 5),
    Column("Proved γ", "gamma", _proved, 0, 5),
    Column("Points", "points", lambda trial: len(trial.found.front), 0, 4),
    Column("Scored", "scored", lambda trial: trial.found.statistics.get("evaluations"), 0, 3),
)


def quality_table(study: Study) -> Table:
    has_log = any(case.yardstick and case.yardstick.has_log_scale for case in study.cases)
    columns = [column for column in COLUMNS if has_log or column is not _LOG_HV]
    header = (
        Cell("Instance", ("instance",)),
        Cell("Solver", ("solver",)),
        *(Cell(c.heading, (f"{c.field}_mean", f"{c.field}_sd")) for c in columns),
        Cell("Back end", ("backends",)),
        Cell("Runs", ("finished", "empty", "failed")),
    )
    rows = tuple(
        (Cell.plain(case.label), Cell.plain(entry.label), *cells, _backends(entry), _runs(entry))
        for case in study.cases
        for entry, *cells in zip(
            case.entries, *(_ranked(column, case.entries) for column in columns), strict=True
        )
    )
    notes = (
        "Mean ± sample standard deviation over the finished runs. The best is bold and the second "
        "best italic. SP is ranked only among solvers whose fronts all have 3 points or more.",
        f"Objectives are normalised from 0 (best) to 1 (worst), and the hypervolume's reference "
        f"point is {REFERENCE:g} in each.",
        *(note for case in study.cases for note in _notes(case)),
    )
    return Table(f"{_TITLES[study.family]}: {study.conditions}", header, rows, notes)


def _ranked(column: Column, entries: Sequence[Entry]) -> list[Cell]:
    """Mark the two best means as printed, so that what looks like a tie is one."""
    cells = [summary(column, entry) for entry in entries]
    merits = {
        i: column.better * float(f"{mean:.{column.digits}g}")
        for i, (entry, cell) in enumerate(zip(entries, cells, strict=True))
        if isinstance(mean := cell.data[0], float)
        and all(len(trial.found.front) >= column.fewest_points for trial in entry.trials)
    }
    levels = sorted(set(merits.values()), reverse=True)
    if len(levels) < 2:
        return cells
    hopeless = 0 if column.better > 0 else -math.inf
    ranks = {level: rank for rank, level in enumerate(levels[:2], start=1) if level > hopeless}
    return [replace(cell, rank=ranks.get(merits.get(i, math.nan))) for i, cell in enumerate(cells)]


def summary(column: Column, entry: Entry) -> Cell:
    values = [value for trial in entry.trials if (value := column.measure(trial)) is not None]
    if not values or not any(trial.found.front for trial in entry.trials):
        return _BLANK
    runs = len(entry.trials)
    if infinite := values.count(math.inf):
        return Cell("∞" if infinite == runs else f"∞ in {infinite} of {runs}", (math.inf, None))
    mean = statistics.fmean(values)
    if mean < _NOISE and (mean > 0 or column.better > 0):
        return Cell(f"< {_NOISE:g}", (0.0, None))
    deviation = statistics.stdev(values) if len(values) > 1 else None
    text = _rounded(mean, column.digits)
    if deviation is not None:
        text += f" ± {_rounded(deviation, 2) if deviation > _NOISE else 0}"
    if len(values) < runs:
        text += f" in {len(values)} of {runs}"
    return Cell(text, (mean, deviation))


def _rounded(value: float, digits: int) -> str:
    """Keep `digits` significant digits, and write thousands out in full."""
    return f"{float(f'{value:.{digits}g}'):.7g}"


def _backends(entry: Entry) -> Cell:
    names = ", ".join(sorted({name for trial in entry.trials for name in trial.found.backends}))
    return Cell(names or "–", (names,))


def _runs(entry: Entry) -> Cell:
    finished, failed = len(entry.trials), len(entry.failures)
    empty = [trial.found for trial in entry.trials if not trial.found.front]
    text = str(finished + failed)
    if empty:
        infeasible = all(found.stopped in ("complete", "infeasible") for found in empty)
        text += f", {len(empty)} {'found it infeasible' if infeasible else 'scored nothing'}"
    if stalled := _stalled(entry):
        text += f", {stalled} stalled"
    if failed:
        text += f", {failed} failed"
    return Cell(text, (finished, len(empty), failed))


def _stalled(entry: Entry) -> int:
    return sum(trial.found.stopped == "stalled" for trial in entry.trials)


def _notes(case: Case) -> Iterator[str]:
    if (yardstick := case.yardstick) is not None:
        spans = ", ".join(
            f"{o.name} from {show(o.best)} to {show(o.worst)}" for o in yardstick.objectives
        )
        note = f"{case.label}: {spans}; reference front of {len(yardstick.reference)}."
        found = [trial.found for entry in case.entries for trial in entry.trials]
        if widths := [each.tolerance for each in found if each.tolerance is not None]:
            note += (
                f" Counts are estimates, rescored to within {max(widths):.0%} or better, "
                "and more roughly below a thousandth of a front's largest."
            )
        yield note
    if any(entry.evaluation_seconds is not None for entry in case.entries):
        yield (
            f"{case.label}: an emulated run scores with the fastest counter, and its clock is "
            "charged the stated time for each evaluation."
        )
    if any(map(_stalled, case.entries)):
        yield (
            f"{case.label}: a stalled run was given up when its front stood still, so its "
            "hypervolume is a lower bound on what the full time gives."
        )
    for entry in case.entries:
        for error in dict.fromkeys(record.error for record in entry.failures):
            yield f"{case.label}, {entry.label} failed: {error}"
