"""A comparison as the paper's table, beside the paper's cells, and with its leads tested."""

import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from scipy.stats import PermutationMethod, mannwhitneyu

from experiments.campaign.plan import METHODS
from experiments.report.paper.comparison import Comparison, Contest
from experiments.report.paper.published import PUBLISHED
from experiments.report.quality import COLUMNS, Column
from experiments.report.study import Entry
from experiments.report.table import Cell, Table

_METRICS = COLUMNS[:4]
_DECIMALS = 4
_BLANK = Cell("–", (None, None))
_NAMES = Cell("Instance", ("instance",)), Cell("Solver", ("solver",))
_COUNTERS = {"ganak": "Ganak", "toulbar2": "Toulbar2", "auto": "our counters"}
_BACKENDS = {"cplex": "CPLEX", "cpsat": "CP-SAT", "cryptominisat": "CryptoMiniSat"}


def paper_table(comparison: Comparison) -> Table:
    """Return GD, IGD, HV and SP for each instance: the six solvers, a rule, and the additions."""
    header = (*_NAMES, *(Cell(m.heading, (f"{m.field}_mean", f"{m.field}_sd")) for m in _METRICS))
    rows: list[tuple[Cell, ...]] = []
    rules = []
    for contest in comparison.contests:
        ranks = [_ranks(metric, contest.ranked) for metric in _METRICS]
        for place, entry in enumerate(contest.entries):
            if place == len(contest.ranked):
                rules.append(len(rows))
            cells = (
                replace(_cell(metric, entry), rank=_marked(rank, place))
                for metric, rank in zip(_METRICS, ranks, strict=True)
            )
            rows.append((Cell.plain(contest.label), Cell.plain(entry.label), *cells))
    notes = (
        "Mean ± standard deviation over the seeds. The best is bold and the second italic, unless "
        "all tie. SP needs three points.",
        "Objectives run from 0 (best) to 1 (worst), and the reference front merges the ranked "
        "solvers alone. Rows below a rule are outside the ranking; their GD and IGD also grow "
        "where they pass that front.",
        *_conditions(comparison.contests),
    )
    return Table(comparison.title, header, tuple(rows), notes, frozenset(rules), captioned=True)


def beside_the_paper(comparison: Comparison) -> Table | None:
    """Return the table with each of the paper's means before ours, if it has these instances."""
    header = (
        *_NAMES,
        *(
            Cell(f"{m.heading.split()[0]} {who}", (f"{m.field}_{who}_mean", f"{m.field}_{who}_sd"))
            for m in _METRICS
            for who in ("paper", "ours")
        ),
    )
    rows = []
    for contest in comparison.contests:
        published = PUBLISHED.get(re.sub("-single-visit$", "", contest.instance), {})
        for entry in contest.ranked:
            pairs = zip(published.get(entry.solver, ()), _METRICS, strict=False)
            if cells := [c for theirs, m in pairs for c in (_printed(theirs), _mean(m, entry))]:
                rows.append((Cell.plain(contest.label), Cell.plain(entry.label), *cells))
    notes = (
        "Means; the CSV file has the deviations too. The paper's are for five runs of an hour, on "
        "instances that were drawn differently. It states no normalisation, so compare rankings "
        "and orders of magnitude.",
    )
    title = f"{comparison.title}: the paper's cells beside ours"
    return Table(title, header, tuple(rows), notes, captioned=True) if rows else None


def leads(comparison: Comparison) -> Table | None:
    """Return a test of each lead, and XOR-SMOO's rank under both normalisations."""
    header = (
        _NAMES[0],
        Cell("Metric", ("metric",)),
        Cell("Best", ("best",)),
        Cell("Next", ("next",)),
        Cell("p", ("p",)),
        Cell("XOR-SMOO's rank", ("rank",)),
        Cell("By range", ("rank_by_range",)),
    )
    rows = tuple(row for contest in comparison.contests for row in _leads(contest))
    notes = (
        "p is that of an exact two-sided Mann–Whitney test of the best solver's runs against the "
        "next one's, with no correction for the number of tests. With five seeds it is at least "
        "0.008. A metric on which all solvers tie is left out.",
        "'By range' normalises each objective by the span of the reference front instead.",
    )
    title = f"{comparison.title}: the leads, tested"
    return Table(title, header, rows, notes, captioned=True) if rows else None


def p_value(one: Sequence[float], other: Sequence[float]) -> float:
    """Return the p of a two-sided Mann–Whitney test, by permutation so that ties are allowed."""
    if min(len(one), len(other)) < 2 or len({*one, *other}) == 1:
        return 1.0
    return float(mannwhitneyu(one, other, method=PermutationMethod(rng=0)).pvalue)


def _leads(contest: Contest) -> Iterator[tuple[Cell, ...]]:
    entries, ranged = contest.ranked, contest.over_its_range()
    ours = next((i for i, entry in enumerate(entries) if entry.solver == "progressive"), -1)
    for metric in _METRICS:
        ranks = _ranks(metric, entries)
        if len(set(ranks.values())) < 2:
            continue
        best = [entries[i] for i in ranks if ranks[i] == 1]
        following = entries[min((i for i in ranks if ranks[i] > 1), key=ranks.__getitem__)]
        p = max(p_value(_values(metric, entry), _values(metric, following)) for entry in best)
        by_range = _ranks(metric, ranged.ranked) if ranged else {}
        yield (
            Cell.plain(contest.label),
            Cell.plain(metric.heading.split()[0]),
            Cell.plain(best[0].label + f" and {len(best) - 1} more" * (len(best) > 1)),
            Cell.plain(following.label),
            Cell(f"{p:.3f}", (p,)),
            *(Cell(str(each.get(ours, "–")), (each.get(ours),)) for each in (ranks, by_range)),
        )


def _values(metric: Column, entry: Entry) -> list[float]:
    """Return the metric of each run, or nothing if some front is too small to have one."""
    smallest = min(len(trial.found.front) for trial in entry.trials)
    if max(smallest, 1) < metric.fewest_points:
        return []
    return [metric.measure(trial) or 0.0 for trial in entry.trials]


def _ranks(metric: Column, entries: Sequence[Entry]) -> dict[int, int]:
    """Rank the rows by their means as printed, so that what looks like a tie is one."""
    merits = {
        place: metric.better * round(statistics.fmean(values), _DECIMALS)
        for place, entry in enumerate(entries)
        if (values := _values(metric, entry))
    }
    return {place: 1 + sum(m > own for m in merits.values()) for place, own in merits.items()}


def _marked(ranks: dict[int, int], place: int) -> int | None:
    levels = sorted(set(ranks.values()))
    if len(levels) < 2 or ranks.get(place) not in levels[:2]:
        return None
    return 1 + levels.index(ranks[place])


def _cell(metric: Column, entry: Entry) -> Cell:
    if not (values := _values(metric, entry)):
        return _BLANK
    mean = statistics.fmean(values)
    if len(values) == 1:
        return Cell(f"{mean:.{_DECIMALS}f}", (mean, None))
    deviation = statistics.stdev(values)
    return Cell(f"{mean:.{_DECIMALS}f} ± {deviation:.{_DECIMALS}f}", (mean, deviation))


def _mean(metric: Column, entry: Entry) -> Cell:
    cell = _cell(metric, entry)
    return replace(cell, text=cell.text.split()[0])


def _printed(cell: tuple[float, float] | None) -> Cell:
    return Cell("< 1e-06", (0.0, None)) if cell is None else Cell(f"{cell[0]:g}", cell)


def _conditions(contests: Sequence[Contest]) -> Iterator[str]:
    """Say how the rows were run. Solvers that were run alike share a sentence."""
    groups: dict[str, list[str]] = {}
    for label in dict.fromkeys(e.label for contest in contests for e in contest.entries):
        entries = [e for contest in contests for e in contest.entries if e.label == label]
        groups.setdefault(_how(entries), []).append(label)
    for how, labels in groups.items():
        yield f"{', '.join(labels)}: {how}."
    runs = [t.found for c in contests for e in c.entries if e.evaluation_seconds for t in e.trials]
    if stalled := sum(found.stopped == "stalled" for found in runs):
        yield (
            f"{stalled} of the {len(runs)} emulated runs were given up when their front stood "
            "still, so the full time might add to them."
        )


def _how(entries: Sequence[Entry]) -> str:
    run = entries[0].run
    seeds = _listed(str(len(entry.trials)) for entry in entries)
    text = f"{seeds} seeds of {_listed(f'{e.run.time_limit:g}' for e in entries)} s on one core"
    if run.solver == "control":
        return f"the same thresholds, {run.completion} completion and no query; {text}"
    if run.solver in ("progressive", "completed"):
        used = ({name for trial in e.trials for name in trial.found.backends} for e in entries)
        text += f", on {_listed(' and '.join(map(_BACKENDS.__getitem__, sorted(u))) for u in used)}"
        return text + f", {run.completion} completion" * (run.completion != "none")
    if run.solver in METHODS:
        return text
    counter = _COUNTERS.get(run.counter, run.counter)
    if run.evaluation_seconds is None:
        return f"{text}, with {counter}"
    prices = _listed(f"{entry.evaluation_seconds or 0:g}" for entry in entries)
    return (
        f"{text}, emulated: a fast counter scores, and the clock is charged {prices} s an "
        f"evaluation" + f", as measured for {counter}" * (run.counter != "auto")
    )


def _listed(values: Iterable[str]) -> str:
    """Give one value if all instances share it, and else one for each, in order."""
    each = [value or "no solver" for value in values]
    return each[0] if len(set(each)) == 1 else " / ".join(each)
