"""Read a network from a CSV file of links and one of nodes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.network.columns import LINK_ROLES, NODE_ROLES, Hazard, hazards_of
from xor_smoo.network.model import Link, Network, Node, all_named, stated_link, unknown_node
from xor_smoo.network.sheet import Sheet

_MOST_NAMED = 5
_LOOSE = re.compile(r"(?<!\d)[\W_]+(?!\d)|(?<=\d)[\W_]+$|(?<=[^\W\d])[\s_-]+")  # keeps 1.2 and -1


class Spellings:
    """Gives each node one spelling. Case tells nodes apart only where the nodes file does."""

    def __init__(self, listed: Iterable[str]) -> None:
        self._exact = set(listed)
        self._first: dict[str, str] = {}
        for name in sorted(self._exact):
            self._first.setdefault(_folded(name), name)

    def __call__(self, name: str) -> str:
        return name if name in self._exact else self._first.setdefault(_folded(name), name)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def read_network(
    links_file: Path,
    nodes_file: Path | None = None,
    *,
    between: tuple[str, str] | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Network:
    """Read the files. `between` is a source and a target, which replace supplies and demands.

    `note` is told of what was left out or looks like a slip, but is not an error.
    """
    sheet = Sheet(links_file, LINK_ROLES, ("from", "to"))
    sheets = [sheet]
    listed: dict[str, tuple[int, Node]] = {}
    if nodes_file is not None:
        sheets.append(Sheet(nodes_file, NODE_ROLES, ("node",) if between else ("node", "demand")))
        sheets[1].fallback_mark, sheet.fallback_mark = sheet.mark, sheets[1].mark
        listed = _nodes(sheets[1])
    spell = Spellings(listed)
    with sheet.at(sheet.table.header_line):
        hazards = hazards_of(sheet.table.columns)
    links = _links(sheet, hazards, spell)

    degrees = Counter(end for link in links.values() for end in (link.start, link.end))
    for name, (line, node) in listed.items():
        if name not in degrees and (node.supplies or node.demand):
            raise InputError(unknown_node(name, degrees), nodes_file, line)
    if listed and between is None:
        _check_dead_ends(sheet, links, degrees, {name: n for name, (_, n) in listed.items()}, note)
    for first, second in _lookalikes(degrees, listed)[:_MOST_NAMED]:
        note(f"{links_file}: {first!r} and {second!r} are taken as two nodes")
    for each in sheets:
        if each.unread:
            note(f"{each.path}: ignoring the columns {', '.join(each.unread)}")

    network = Network(
        tuple(all_named(list(links.values()))),
        {name: listed[name][1] if name in listed else Node() for name in degrees},
        tuple(hazard.name for hazard in hazards),
        geographic=bool(listed) and _in_degrees(sheets[1]),
    )
    return network.between(*map(spell, between)) if between else network


def _links(sheet: Sheet, hazards: list[Hazard], spell: Spellings) -> dict[int, Link]:
    heading = sheet.headings.get
    if heading("cost") is None:
        cause = "there is no 'cost', the cost of hardening a link"
        raise InputError(cause, sheet.path, sheet.table.header_line)
    starts, ends, names = map(sheet.names, ("from", "to", "name"))
    costs = sheet.numbers(heading("cost"))
    chances = {h.plain: (sheet.numbers(h.plain), sheet.numbers(h.hardened)) for h in hazards}
    one_way, two_way, hardenable = (
        sheet.flags(heading(role)) for role in ("one_way", "two_way", "hardenable")
    )
    links, first_use = {}, dict[str, int]()
    for line in sheet.table.rows:
        with sheet.at(line):
            if line not in starts or line not in ends:
                raise InputError("a link needs a node under both 'from' and 'to'")
            if line in names and (first := first_use.setdefault(names[line], line)) != line:
                raise InputError(f"line {first} has the name {names[line]!r} too")
            links[line] = stated_link(
                (spell(starts[line]), spell(ends[line])),
                names.get(line),
                costs.get(line),
                {column: (a.get(line), b.get(line)) for column, (a, b) in chances.items()},
                one_way=one_way.get(line, not two_way.get(line, True)),
                hardenable=hardenable.get(line),
            )
    return links


def _in_degrees(sheet: Sheet) -> bool:
    return {"longitude", "latitude"} <= sheet.headings.keys()


def _nodes(sheet: Sheet) -> dict[str, tuple[int, Node]]:
    heading = sheet.headings.get
    names = sheet.names("node")
    supply, demand = sheet.amounts(heading("supply")), sheet.amounts(heading("demand"))
    axes = ("longitude", "latitude") if _in_degrees(sheet) else ("x", "y")
    east, north = (sheet.numbers(heading(axis)) for axis in axes)
    nodes: dict[str, tuple[int, Node]] = {}
    for line in sheet.table.rows:
        with sheet.at(line):
            if (name := names.get(line)) is None:
                raise InputError("the node has no name")
            if name in nodes:
                raise InputError(f"line {nodes[name][0]} has the node {name!r} too")
            amounts = supply.get(line, 0), demand.get(line, 0)
            nodes[name] = line, Node.stated(*amounts, east.get(line), north.get(line))
    return nodes


def _lookalikes(names: Iterable[str], listed: Container[str]) -> list[tuple[str, str]]:
    """Pair the names that differ only in spaces and punctuation, unless both are listed."""
    first: dict[str, str] = {}
    pairs = ((first.setdefault(_LOOSE.sub("", _folded(name)), name), name) for name in names)
    return [(a, b) for a, b in pairs if a != b and not (a in listed and b in listed)]


def _check_dead_ends(
    sheet: Sheet,
    links: Mapping[int, Link],
    degrees: Counter[str],
    listed: Mapping[str, Node],
    note: Callable[[str], None],
) -> None:
    """Find misspelt ends. Junctions need not be listed, so only a dead end gives one away."""
    dead_ends = [
        (line, end)
        for line, link in links.items()
        for end in (link.start, link.end)
        if degrees[end] == 1 and end not in listed
    ]
    if not dead_ends:
        return
    lists_junctions = any(replace(node, position=None) == Node() for node in listed.values())
    if lists_junctions and len(dead_ends) == len(degrees.keys() - listed.keys()):
        line, name = dead_ends[0]
        raise InputError(unknown_node(name, listed, "the nodes file lacks it"), sheet.path, line)
    named = ", ".join(f"{name!r} on line {line}" for line, name in dead_ends[:_MOST_NAMED])
    more = f" and {len(dead_ends) - _MOST_NAMED} more" if dead_ends[_MOST_NAMED:] else ""
    note(f"{sheet.path}: check the spelling of dead ends that the nodes file lacks: {named}{more}")
