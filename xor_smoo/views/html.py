"""A result as a notebook shows it."""

from html import escape

from xor_smoo.model.result import Outcome
from xor_smoo.views.table import front_rows, headings, summary

_ROWS = 30


def front_html(outcome: Outcome) -> str:
    """Return the summary, the front's table and the run's notes."""

    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts, notes = [f"<p><b>{escape(summary(outcome))}</b></p>"], list(outcome.notes)
    if outcome.front:
        body = "\n".join(row("td", cells) for cells in front_rows(outcome, _ROWS))
        parts += [f"<table>\n<thead>{row('th', headings(outcome))}</thead>"]
        parts += [f"<tbody>\n{body}\n</tbody>\n</table>"]
    if len(outcome.front) > _ROWS:
        notes.insert(0, f"{_ROWS} of {len(outcome.front)} points; to_dataframe() has them all.")
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in notes)])
