"""What a front says about each link, and a plan as a CSV file of links."""

import csv
import io
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.front_csv import as_text
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.formats.value_text import decimal_form
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Value
from xor_smoo.network.model import Network

_LAST_COLUMN = "first_chosen_at"


def first_chosen(outcome: Outcome) -> dict[str, Value]:
    """Return the cost of the cheapest plan on the front that hardens each link, if one does."""
    dearest_first = sorted(outcome.front, key=lambda point: point.values[-1], reverse=True)
    return {name: point.values[-1] for point in dearest_first for name in point.selected}


def write_plan(network: Network, outcome: Outcome, point: Point, path: Path) -> None:
    """List a plan's links, those that small budgets choose first. Only a plan is overwritten."""
    if path.exists() and _LAST_COLUMN not in read_text(path).partition("\n")[0]:
        raise InputError("exists and is not an earlier plan; choose another name", path)
    budgets, chosen = first_chosen(outcome), set(point.selected)
    text = io.StringIO()
    writer = csv.writer(text)
    failures = (
        f"{stem}_{hazard}".rstrip("_")
        for hazard in network.hazards
        for stem in ("failure", "failure_hardened")
    )
    writer.writerow(["name", "from", "to", "cost", *failures, _LAST_COLUMN])
    links = (link for link in network.links if link.name in chosen)
    for link in sorted(links, key=lambda link: budgets[link.name]):
        chances = (p for failure in link.failures for p in (failure.plain, failure.hardened))
        numbers = (link.cost or 0, *chances, budgets[link.name])
        names = (link.name, link.start, link.end)
        writer.writerow([*map(as_text, names), *map(decimal_form, numbers)])
    # Excel takes a file without a byte-order mark to be in a legacy code page.
    content = text.getvalue()
    write_atomically(path, content.encode("ascii" if content.isascii() else "utf-8-sig"))
