"""A plan's reasons and its phases as tables for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from rich import box
from rich.table import Table
from rich.text import Text

from xor_smoo.model.result import Outcome
from xor_smoo.model.values import Score, show
from xor_smoo.planning.phases import Phase
from xor_smoo.planning.reasons import Reasons
from xor_smoo.views.style import printable
from xor_smoo.views.table import score_text

_NODES = 10


def reason_tables(outcome: Outcome, reasons: Reasons) -> Iterator[Table]:
    """Tabulate the plan's items, the best left out, and who is still at risk."""
    about = "" if reasons.exact else "≈"
    groups = (
        ("In the plan", "without", reasons.items),
        ("Best left out", "with", reasons.left_out),
    )
    for title, word, items in (group for group in groups if group[2]):
        costs = list(items[0].costs)
        counts = [axis.name for axis in outcome.objectives if axis.name not in costs]
        rows = (
            [
                item.name,
                *(show(cost, 9) for cost in item.costs.values()),
                *(f"{about}{item.changes[c]:+.3g}" if c in item.changes else "–" for c in counts),
                f"{item.nearby} of {reasons.nearby}",
            ]
            for item in items
        )
        yield _table(
            [title, *costs, *(f"{name} {word} it" for name in counts), "nearby plans"], rows
        )
    for name, nodes in reasons.at_risk.items():
        losses = (
            [node, *(f"≈{x:.3g}" for x in pair)] for node, pair in islice(nodes.items(), _NODES)
        )
        yield _table(["Still most at risk", f"{name} before", f"{name} after"], losses)


def phase_table(outcome: Outcome, phases: Sequence[Phase]) -> Table:
    """Tabulate each phase, with what it gives up against the front's best plan at its budget."""
    rows = (
        [
            str(number),
            show(phase.budget, 9),
            str(len(phase.added)),
            *map(score_text, map(Score, phase.point.values, phase.point.intervals)),
            ", ".join(f"{share:+.1%}" for share in phase.given_up.values()),
        ]
        for number, phase in enumerate(phases, start=1)
    )
    names = (axis.name for axis in outcome.objectives)
    return _table(["Phase", "budget", "items added", *names, "worse than the front by"], rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for place, heading in enumerate(headings):
        table.add_column(
            Text(printable(heading)), justify="right" if place else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
