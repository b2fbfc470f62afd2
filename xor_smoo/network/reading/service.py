"""Which way each link runs, and whether it is in service at all."""

from collections.abc import Callable, Mapping
from enum import Enum
from itertools import compress

from xor_smoo.network.reading.columns import key_of
from xor_smoo.network.reading.sheet import FLAGS, Sheet


class Way(Enum):
    BOTH = "both"
    FORWARD = "forward"
    BACKWARD = "backward"
    NEITHER = "neither"


_WAYS: Mapping[str, Way] = {
    **{word: Way.FORWARD if flag else Way.BOTH for word, flag in FLAGS.items()},
    **dict.fromkeys(("both", "b", "twoway", "two-way", "undirected", "mutual"), Way.BOTH),
    **dict.fromkeys(("bidirectional", "reversible", "alternating"), Way.BOTH),
    **dict.fromkeys(("forward", "ft", "oneway", "one-way", "directed"), Way.FORWARD),
    **dict.fromkeys(("-1", "-1.0", "reverse", "backward", "tf"), Way.BACKWARD),
}
_TYPES = {"directed": Way.FORWARD, "pump": Way.FORWARD, "undirected": Way.BOTH, "mutual": Way.BOTH}
_OUT_OF_SERVICE = frozenset(
    {word for word, flag in FLAGS.items() if not flag}
    | {"off", "out", "out of service", "out_of_service", "inactive", "disabled", "closed"}
    | {"abandoned", "retired", "decommissioned", "removed", "planned", "proposed"}
)
_LISTED_BOTH_WAYS = 0.5  # the share of rows with a mirror image that is no coincidence
_OSMNX = ("reversed", "osmid", "key")


def out_of_service(sheet: Sheet) -> set[int]:
    """Return the lines of the assets that are not in service."""
    heading = sheet.heading("in_service")
    cells = {line: cell.lower() for line, cell in sheet.filled(heading).items()}
    on_a_grid = any("bus" in key for key in sheet.by_key)
    if heading and on_a_grid and {"open", "closed"} & {*cells.values()}:
        raise sheet.fault(
            f"an open {heading!r} may mean a line that is switched off; write yes or no in a "
            "column 'in_service', or ignore it with --column in_service="
        )
    if heading and key_of(heading) == "inservice":
        sheet.flags(heading)  # refuses any other word
    out = {line for line, cell in cells.items() if cell in _OUT_OF_SERVICE}
    if out or (heading and key_of(heading) != "status"):
        sheet.use("in_service")
    if sheet.kind == "links":
        out |= {line for line, flag in sheet.flags(sheet.use("out_of_service")).items() if flag}
    return out


def directions(
    sheet: Sheet,
    ends: Mapping[int, tuple[str, str]],
    note: Callable[[str], None],
    *,
    directed: bool | None,
) -> dict[int, Way]:
    """Return the way of each link. `directed` is None for a table, and else the graph's kind."""
    stated = _stated(sheet)
    two_way = sheet.flags(sheet.use("two_way"))
    ways = {line: Way.BOTH if flag else Way.FORWARD for line, flag in two_way.items()}
    ways |= {line: way for line, way in stated.items() if way is not Way.BOTH or line not in ways}
    if directed is False and not {"from", "to"} <= sheet.by_key.keys():
        for line in (line for line, way in ways.items() if way is not Way.BOTH):
            column = sheet.used.get("one_way") or sheet.used.get("two_way") or "type"
            cause = f"{column!r} makes it one-way, but an undirected graph keeps no direction"
            raise sheet.fault(f"{cause}; use a DiGraph", line)
    if directed or key_of(sheet.used.get("from", "")) == "initnode":  # TNTP lists arcs
        ways = dict.fromkeys(ends, Way.FORWARD) | ways
    if directed is not False:
        open_to_doubt = {
            line: pair
            for line, pair in ends.items()
            if ways.get(line, Way.BOTH) is Way.BOTH and not two_way.get(line)
        }
        others = set(ends.values() if directed else open_to_doubt.values())
        mirrored = [n for n, (a, b) in open_to_doubt.items() if a != b and (b, a) in others]
        if mirrored and (directed or _lists_both_ways(sheet, open_to_doubt, mirrored, ways, note)):
            ways |= dict.fromkeys(mirrored, Way.FORWARD)
    return {line: ways.get(line, Way.BOTH) for line in ends}


def _stated(sheet: Sheet) -> dict[int, Way]:
    """Read a column of directions, Gephi's or WNTR's type, and pgRouting's negative costs."""
    types = sheet.filled(sheet.heading("type"))
    ways = {line: _TYPES[cell.lower()] for line, cell in types.items() if cell.lower() in _TYPES}
    if ways:
        sheet.use("type")
    heading = sheet.heading("one_way")
    cells = {line: cell.lower() for line, cell in sheet.filled(heading).items()}
    vague = heading and key_of(heading) == "direction" and "one_way" not in sheet.chosen
    if vague and not _WAYS.keys() & {*cells.values()}:  # such as a compass bearing
        cells = {}
    elif vague and any(cell.isdecimal() for cell in cells.values()):
        raise sheet.fault(
            f"the codes under {heading!r} may say which links are one-way; confirm that 1 does "
            f"with --column one_way={heading}, or ignore them with --column one_way="
        )
    else:
        sheet.use("one_way")
    for line, cell in cells.items():
        if cell not in _WAYS:
            raise sheet.fault(f"{heading} is {sheet.filled(heading)[line]!r}, not yes or no", line)
        if _WAYS[cell] is not Way.BOTH or line not in ways:
            ways[line] = _WAYS[cell]
    if backward := sheet.numbers(sheet.use("reverse_cost")):
        forward = sheet.numbers(next(iter(sheet.by_key.get("cost", ())), None))
        for line, cost in backward.items():
            if min(cost, forward.get(line, 0)) < 0:
                open_way = Way.FORWARD if cost < 0 else Way.BACKWARD
                ways[line] = Way.NEITHER if max(cost, forward.get(line, 0)) < 0 else open_way
    return ways


def _lists_both_ways(
    sheet: Sheet,
    ends: Mapping[int, tuple[str, str]],
    mirrored: list[int],
    ways: Mapping[int, Way],
    note: Callable[[str], None],
) -> bool:
    """Tell whether rows that mirror each other are a link's two directions, or parallel links."""
    first, flagged = mirrored[0], all(line in ways for line in mirrored)
    twin = next(line for line in mirrored if ends[line] == ends[first][::-1])
    example = f"lines {first} and {twin} join {ends[first][0]!r} and {ends[first][1]!r} both ways"
    labels = {"index", sheet.heading("id")}
    kept = [heading not in labels for heading in sheet.table.columns]
    cells = {line: tuple(sorted(compress(sheet.table.rows[line], kept))) for line in mirrored}
    listed = {(ends[line], cells[line]) for line in mirrored}
    copied = all((ends[line][::-1], cells[line]) in listed for line in mirrored)
    usual = len(mirrored) >= _LISTED_BOTH_WAYS * len(ends)
    # Rows that say that they run both ways are believed, unless each is a copy of its mirror image.
    plainly = usual and (copied or (len(mirrored) > 2 and not flagged))
    if not (plainly or (flagged and any(key in sheet.by_key for key in _OSMNX))):
        if usual:
            note(f"{sheet.table.path}: {example}, and are taken as parallel links")
        return False
    if not flagged and len(mirrored) < sum(a != b for a, b in ends.values()):
        raise sheet.fault(
            f"{example}, as most rows do; add a column 'one_way' if each row is one direction, "
            "or 'two_way' with yes if they are parallel links"
        )
    note(
        f"{sheet.table.path}: {example}, so each of {len(mirrored)} such rows is taken as one "
        "direction, which fails and is hardened on its own; if they are parallel links, add a "
        "column 'two_way' with yes"
    )
    return True
