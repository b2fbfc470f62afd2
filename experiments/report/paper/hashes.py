"""What the hashes add: against the control, against the number of copies, and by encoding."""

import statistics
from collections.abc import Sequence

from matplotlib.figure import Figure

from experiments.report.canvas import BLUE, GREY, VERMILION, add_legend, panels
from experiments.report.paper.comparison import rows_by_instance
from experiments.report.paper.tables import p_value
from experiments.report.study import Entry, Study
from experiments.report.table import Cell, Table
from xor_smoo.views.style import plain_text

_VARIATIONS = {
    "none": "no XORs",
    "sparse": "sparse XORs",
    "start": "the control's plan as a MIP start",
    "objective": "an objective that takes decisions",
}
_LINES = {"dense": ("with XORs", VERMILION, "x"), "none": ("without XORs", BLUE, "o")}
_FEWEST_SIZES = 3  # numbers of copies, to make a curve
_START = Cell("Instance", ("instance",)), Cell("Run", ("run",)), Cell("Seconds", ("seconds",))
_HYPERVOLUME = Cell("HV ↑", ("hv_mean", "hv_sd"))


def steering_table(studies: Sequence[Study]) -> Table | None:
    """Return each way of asking queries beside the control, where the front has several points."""
    rows = []
    for case, entries in rows_by_instance(studies):
        controls = [entry for entry in entries if entry.solver == "control"]
        if not controls or not case.yardstick or len(case.yardstick.reference) < 2:
            continue
        control = max(map(_volumes, controls), key=statistics.fmean)
        elsewhere = [*_curves(entries), *_on_both_encodings(entries)]
        shown = [e for e in entries if e.run.settings and not any(e is x for x in elsewhere)]
        for entry in sorted(shown, key=lambda e: (e.order, -e.run.time_limit)):
            volumes = _volumes(entry)
            ratio = statistics.fmean(volumes) / (statistics.fmean(control) or float("nan"))
            p = p_value(volumes, control)
            rows.append(
                (
                    *_start(case.label, _described(entry), entry),
                    _mean_statistic(entry, "queries"),
                    _hypervolume(entry),
                    Cell(f"{ratio:.3f}", (ratio,)),
                    Cell("–", (None,)) if volumes == control else Cell(f"{p:.3f}", (p,)),
                )
            )
    header = (
        *_START,
        Cell("Queries", ("queries",)),
        _HYPERVOLUME,
        Cell("Over the control", ("ratio",)),
        Cell("p", ("p",)),
    )
    notes = (
        "The ratio is that of the mean hypervolume to the better control's, and p is that of an "
        "exact two-sided Mann–Whitney test against it.",
    )
    return Table("What the queries add", header, tuple(rows), notes) if rows else None


def encoding_table(studies: Sequence[Study]) -> Table | None:
    """Return the literal model beside the tuned one, where both were run alike."""
    counts = {"queries": "Queries", "unknown": "Out of time"}
    rows = tuple(
        (
            *_start(case.label, entry.run.encoding, entry),
            Cell.plain(entry.run.backend),
            *(_mean_statistic(entry, name) for name in counts),
            _hypervolume(entry),
        )
        for case, entries in rows_by_instance(studies)
        for entry in _on_both_encodings(entries)
    )
    header = (
        *_START,
        Cell("Back end", ("backend",)),
        *(Cell(text, (name,)) for name, text in counts.items()),
        _HYPERVOLUME,
    )
    notes = ("Means over the seeds. The literal model has the paper's biconditionals.",)
    return Table("The literal and the tuned encoding", header, rows, notes) if rows else None


def copies_figure(studies: Sequence[Study]) -> Figure | None:
    """Draw hypervolume against the copies in a query, with and without XORs."""
    shown = [(case, rows) for case, rows in rows_by_instance(studies) if _curves(rows)]
    if not shown:
        return None
    seconds = _curves(shown[0][1])[0].run.time_limit
    figure, axes_list = panels(len(shown), f"Hypervolume after {seconds:g} s: each seed, and means")
    for axes, (case, entries) in zip(axes_list, shown, strict=True):
        for hashes, (label, colour, marker) in _LINES.items():
            line = [e for e in _curves(entries) if e.run.hashes == hashes]
            line.sort(key=lambda entry: entry.run.copies or 0)
            copies = [entry.run.copies or 0 for entry in line]
            means = [statistics.fmean(_volumes(entry)) for entry in line]
            axes.plot(copies, means, color=colour, label=label)
            for number, volumes in zip(copies, map(_volumes, line), strict=True):
                axes.plot([number] * len(volumes), volumes, marker, color=colour, mfc="none", ms=4)
        if controls := [statistics.fmean(_volumes(e)) for e in entries if e.solver == "control"]:
            axes.axhline(max(controls), color=GREY, ls="--", label="control: no query")
        ticks = sorted({entry.run.copies or 0 for entry in _curves(entries)})
        axes.set(xscale="log", xlabel="copies in a query", ylabel="hypervolume")
        axes.set_xticks(ticks, map(str, ticks))
        axes.minorticks_off()
        axes.set_title(plain_text(case.label), fontsize=10)
    add_legend(figure)
    return figure


def _curves(entries: Sequence[Entry]) -> list[Entry]:
    """Return the rows with a fixed number of copies, at a time limit that has several of them."""
    fixed = [entry for entry in entries if entry.run.copies]
    return [
        entry
        for entry in fixed
        if len({e.run.copies for e in fixed if e.run.time_limit == entry.run.time_limit})
        >= _FEWEST_SIZES
    ]


def _on_both_encodings(entries: Sequence[Entry]) -> list[Entry]:
    def rest(entry: Entry) -> tuple[object, ...]:
        run = entry.run
        return run.solver, run.time_limit, run.backend, run.copies, run.hashes

    literal = {rest(entry) for entry in entries if entry.run.encoding == "literal"}
    return sorted((e for e in entries if rest(e) in literal), key=lambda e: e.run.encoding)


def _described(entry: Entry) -> str:
    run = entry.run
    marks = [f"{run.copies} copies"] * bool(run.copies)
    marks += [_VARIATIONS[run.hashes]] if run.hashes in _VARIATIONS else []
    marks += [f"{run.completion} completion"] * (run.completion != "none")
    name = {"control": "Control", "certified": "Certified"}.get(run.solver, "XOR-SMOO")
    return ", ".join([name, *marks])


def _start(instance: str, label: str, entry: Entry) -> tuple[Cell, ...]:
    seconds = entry.run.time_limit
    return Cell.plain(instance), Cell.plain(label), Cell(f"{seconds:g}", (seconds,))


def _volumes(entry: Entry) -> list[float]:
    return [trial.hypervolume() for trial in entry.trials]


def _hypervolume(entry: Entry) -> Cell:
    volumes = _volumes(entry)
    mean, deviation = statistics.fmean(volumes), statistics.stdev(volumes) if volumes[1:] else 0.0
    return Cell(f"{mean:.4f} ± {deviation:.4f}", (mean, deviation))


def _mean_statistic(entry: Entry, name: str) -> Cell:
    mean = statistics.fmean(trial.found.statistics.get(name, 0) for trial in entry.trials)
    return Cell(f"{mean:.0f}", (mean,))
