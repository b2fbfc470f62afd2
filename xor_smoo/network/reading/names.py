"""Which columns name the nodes, and which spellings are the same node."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import replace

from xor_smoo.network.model import Node, unknown_node
from xor_smoo.network.reading.columns import END_PAIRS, NODE_KEYS, VAGUE_END_PAIRS
from xor_smoo.network.reading.sheet import Sheet

_MOST_NAMED = 5
_LOOSE = re.compile(r"(?<!\d)[\W_]+(?!\d)|(?<=\d)[\W_]+$|(?<=[^\W\d])[\s_-]+")  # keeps 1.2 and -1
_WHOLE = re.compile(r"(-?[0-9]+)\.0")
_MAYBE_KEYS = ("name", "label", "index")


class Spellings:
    """Gives each name one spelling. Case tells names apart only where `listed` does."""

    def __init__(self, listed: Iterable[str]) -> None:
        self._exact = set(listed)
        self._first: dict[str, str] = {}
        for name in sorted(self._exact):
            self._first.setdefault(folded(name), name)

    def __call__(self, name: str) -> str:
        return name if name in self._exact else self._first.setdefault(folded(name), name)


def folded(name: str) -> str:
    """Return what all spellings of a name share. pandas writes 2 as 2.0 beside a blank."""
    if whole := _WHOLE.fullmatch(name):
        return whole[1]
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def end_columns(links: Sheet, nodes: Sheet | None) -> tuple[str, str] | None:
    """Return the headings of a link's ends. Several pairs will do if they describe one graph."""
    given = links.chosen.get("from"), links.chosen.get("to")
    if given[0] and given[1]:
        return given[0], given[1]
    keys = {key: headings[0] for key, headings in links.by_key.items()}
    pairs = [(keys[a], keys[b]) for a, b in END_PAIRS if a in keys and b in keys]
    pairs = pairs or [(keys[a], keys[b]) for a, b in VAGUE_END_PAIRS if a in keys and b in keys]
    if any(given):
        side = int(given[0] is not None)
        if other := next((keys[pair[side]] for pair in END_PAIRS if pair[side] in keys), None):
            return given[0] or other, given[1] or other
        return None
    if len(pairs) > 1:
        shapes = [_shape(links, pair) for pair in pairs]
        if rival := next((p for p, s in zip(pairs, shapes, strict=True) if s != shapes[0]), None):
            raise links.fault(
                f"the ends of a link may be {pairs[0][0]!r} and {pairs[0][1]!r}, or {rival[0]!r} "
                f"and {rival[1]!r}; choose with --column from=HEADING --column to=HEADING"
            )
        if nodes is not None:
            return max(pairs, key=lambda p: max(_matches(nodes, ends_of(links, p)).values()))
    return next(iter(pairs), None)


def ends_of(links: Sheet, pair: tuple[str, str]) -> set[str]:
    return {folded(name) for heading in pair for name in set(links.names(heading).values())}


def _shape(links: Sheet, pair: tuple[str, str]) -> list[list[int]]:
    """Describe the graph that two columns state, whatever they call its nodes."""
    rows: dict[str, set[int]] = {}
    for heading in pair:
        for line, name in links.names(heading).items():
            rows.setdefault(folded(name), set()).add(line)
    return sorted(map(sorted, rows.values()))


def node_column(nodes: Sheet, ends: Collection[str]) -> str:
    """Return the column that holds the names which the links use for their `ends`."""
    if heading := nodes.heading("node"):
        return heading
    matches = _matches(nodes, ends)
    if len(matches) == 1:
        return nodes.need("node", "the name that the links use")
    plain = [h for key in NODE_KEYS for h in nodes.by_key.get(key, ()) if matches[h]]
    best = max(matches.values())
    if plain and "index" in matches:  # row numbers may match by chance
        del matches["index"]
        best = max(matches.values())
    leaders = [heading for heading, matched in matches.items() if heading and matched == best]
    if not best or leaders[0] in ("node", "node_id"):
        return leaders[0]
    if leaders[0] == "index" and best < len(ends):
        leaders += [heading for heading in matches if matches[heading] and heading != "index"]
    spelt = {tuple(map(folded, nodes.table.cells(heading).values())) for heading in leaders}
    if len(spelt) > 1:
        raise nodes.doubt("node", leaders[:2])
    return leaders[0]


def _matches(nodes: Sheet, ends: Collection[str]) -> dict[str, int]:
    """Count the ends that each column which may name the nodes holds. "" stands for none."""
    headings = [h for key in (*NODE_KEYS, *_MAYBE_KEYS) for h in nodes.by_key.get(key, ())]
    if chosen := nodes.chosen.get("node"):
        headings = [chosen]
    found = {h: len(set(map(folded, nodes.names(h).values())).intersection(ends)) for h in headings}
    return found | {"": 0}


def check_spelling(
    sheet: Sheet,
    links: Mapping[int, tuple[str, str]],
    listed: Mapping[str, Node],
    note: Callable[[str], None],
    *,
    all_matter: bool,
) -> None:
    """Point out names that look misspelt. With `all_matter`, so are dead ends that are not listed.

    Junctions need not be listed, so only a dead end gives a misspelt end away.
    """
    path = sheet.table.path
    degrees = Counter(end for ends in links.values() for end in ends)
    dead_ends = [
        (line, end)
        for line, ends in links.items()
        for end in ends
        if all_matter and degrees[end] == 1 and end not in listed
    ]
    if dead_ends:
        bare = (replace(node, position=None, geometry=None) for node in listed.values())
        if Node() in bare and len(dead_ends) == len(degrees.keys() - listed.keys()):
            line, name = dead_ends[0]
            raise sheet.fault(unknown_node(name, listed, "the nodes file lacks it"), line)
        named = ", ".join(f"{name!r} on line {line}" for line, name in dead_ends[:_MOST_NAMED])
        more = f" and {len(dead_ends) - _MOST_NAMED} more" if dead_ends[_MOST_NAMED:] else ""
        note(f"{path}: check the spelling of dead ends that the nodes file lacks: {named}{more}")
    for first, second in _lookalikes(degrees, listed)[:_MOST_NAMED]:
        note(f"{path}: {first!r} and {second!r} are taken as two nodes")


def _lookalikes(names: Iterable[str], listed: Container[str]) -> list[tuple[str, str]]:
    """Pair the names that differ only in spaces and punctuation, unless both are listed."""
    first: dict[str, str] = {}
    pairs = ((first.setdefault(_LOOSE.sub("", folded(name)), name), name) for name in names)
    return [(a, b) for a, b in pairs if a != b and not (a in listed and b in listed)]
