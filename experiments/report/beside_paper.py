"""The paper's tables beside ours, cell by cell."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from experiments.report.published import PUBLISHED
from experiments.report.quality import COLUMNS, summary
from experiments.report.study import Case, Study
from experiments.report.table import Cell, Table

_METRICS = COLUMNS[:4]
_SOURCES = {"paper": "paper", "ours": "ours", "ranged": "ours by range"}
_NOTES = (
    "The paper's cells are for five runs of an hour, on instances that were drawn differently. It "
    "states no normalisation, so compare rankings and orders of magnitude.",
    "'Ours by range' normalises each objective by the span of the reference front. A reference "
    "front of one point has no span.",
    "A variant of an instance stands beside the paper's instance of the same size.",
)


def beside_paper(studies: Sequence[Study]) -> Table | None:
    """Return the table for the studies of one scenario, or None if the paper has no such rows."""
    header = (
        *(Cell(name, (name.lower(),)) for name in ("Instance", "Solver", "Conditions")),
        *(
            Cell(
                f"{metric.heading} {text}",
                tuple(f"{metric.field}_{field}_{s}" for s in ("mean", "sd")),
            )
            for metric in _METRICS
            for field, text in _SOURCES.items()
        ),
    )
    cases = [(study, case) for study in studies for case in study.cases]
    order = list(dict.fromkeys(case.label for _, case in cases))
    cases.sort(key=lambda pair: order.index(pair[1].label))
    rows = tuple(row for study, case in cases for row in _rows(study, case))
    return (
        Table(f"The paper's {studies[0].family} table beside ours", header, rows, _NOTES)
        if rows
        else None
    )


def _rows(study: Study, case: Case) -> Iterator[tuple[Cell, ...]]:
    published = PUBLISHED.get(re.sub("-(tight|long|single-visit)$", "", case.instance), {})
    spans = case.yardstick is not None and len(case.yardstick.reference) > 1
    for entry in case.entries:
        if entry.solver in published:
            trials = (
                replace(t, yardstick=t.yardstick.over_its_range()) for t in entry.trials if spans
            )
            ranged = replace(entry, trials=tuple(trials))
            yield (
                *map(
                    Cell.plain,
                    (case.label, entry.label, f"{study.time_limit:g} s, {study.counter}"),
                ),
                *(
                    cell
                    for metric, theirs in zip(_METRICS, published[entry.solver], strict=True)
                    for cell in (_printed(theirs), summary(metric, entry), summary(metric, ranged))
                ),
            )


def _printed(cell: tuple[float, float] | None) -> Cell:
    return Cell("< 1e-06", (0.0, None)) if cell is None else Cell("{:g} ± {:g}".format(*cell), cell)
