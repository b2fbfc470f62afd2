"""Read a network from its tables, or from a graph."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from xor_smoo.errors import InputError
from xor_smoo.formats import limits
from xor_smoo.formats.csv_table import column_name
from xor_smoo.network.model import Network, Node, Number, unknown_node
from xor_smoo.network.reading import assets, columns, graph, hazards, names, service, shapes
from xor_smoo.network.reading.sheet import Sheet
from xor_smoo.network.reading.sources import Source, read_source
from xor_smoo.views.table import plural

if TYPE_CHECKING:
    import networkx as nx

Note = Callable[[str], None]

_ROLES = {
    "links": columns.LINK_ROLES,
    "nodes": columns.NODE_ROLES,
    "options": columns.OPTION_ROLES,
    "scenarios": columns.SCENARIO_ROLES,
    "damage": columns.DAMAGE_ROLES,
}
_HEADERS = {
    "links": "'from' and 'to'; name them with --column from=HEADING --column to=HEADING",
    "nodes": "'node'; name it with --column node=HEADING",
    "options": "'asset' and 'option'",
    "scenarios": "'scenario' and 'weight'",
    "damage": "'scenario', 'asset' and 'failure'",
}


@dataclass(frozen=True)
class Reading:
    """A network, and one line that says how its tables were understood."""

    network: Network
    summary: str


def read_network(
    links: "Source | nx.Graph", nodes: "Source | None" = None, **options: Any
) -> Network:
    """Return the network alone. The options are those of `read_tables`."""
    return read_tables(links, nodes, **options).network


def read_tables(
    links: "Source | nx.Graph",
    nodes: "Source | None" = None,
    *,
    options: "Source | None" = None,
    scenarios: "Source | None" = None,
    damage: "Source | None" = None,
    between: tuple[str, str] | None = None,
    within: Number | None = None,
    headings: Mapping[str, str] | None = None,
    note: Note = lambda text: None,
) -> Reading:
    """Read the tables. `between` is a source and a target, which replace supplies and demands.

    `headings` has the user's choice of a column for some roles. `note` is told of what was left
    out or looks like a slip, but is not an error.
    """
    if (scenarios is None) != (damage is None):
        raise InputError("give both the scenarios and their damage, or neither")
    chosen, directed = dict(headings or {}), None
    if hasattr(links, "is_directed"):
        directed, (links, nodes) = links.is_directed(), graph.graph_tables(links)
    sources = links, nodes, options, scenarios, damage
    sheets = _open(dict(zip(_ROLES, sources, strict=True)), chosen)
    if directed is not None:
        sheets["links"].chosen |= {"from": graph.START, "to": graph.END}
        sheets["nodes"].chosen["node"] = graph.NODE
    catalogue = hazards.read_catalogue(sheets["scenarios"]) if "scenarios" in sheets else {}
    setting = assets.Setting(
        _hazards(sheets, catalogue),
        hazards.hardened_in(sheets["damage"]) if catalogue else None,
        has_options="options" in sheets,
        needs_lengths=within is not None,
    )
    network, retired = _assets(sheets, setting, between, directed, note)
    network = replace(network, within=within)
    if "options" in sheets:
        network = hazards.with_options(
            network, sheets["options"], retired, has_damage=bool(catalogue)
        )
    if catalogue:
        network = hazards.with_damage(network, catalogue, sheets["damage"], retired, note)
    for sheet in sheets.values():
        if sheet.table.skipped:
            note(f"{sheet.table.path}: taking line {sheet.table.skipped[0]} for a comment")
        if sheet.unread and not sheet.table.places:
            note(f"{sheet.table.path}: ignoring the columns {', '.join(sheet.unread)}")
    return Reading(network, _summary(network, len(retired), sheets.values()))


def _open(sources: Mapping[str, "Source | None"], headings: Mapping[str, str]) -> dict[str, Sheet]:
    """Open the tables that are given. A role such as `nodes.cost` is for that table alone."""
    sheets = {}
    for kind, source in sources.items():
        if source is None:
            continue
        roles = {role.removeprefix(f"{kind}."): heading for role, heading in headings.items()}
        chosen = {r: column_name(h) for r, h in roles.items() if _is_role(r, _ROLES[kind])}
        limit = limits.DAMAGE_ROWS if kind == "damage" else limits.TABLE_ROWS
        table = read_source(source, kind, _header_test(kind, chosen), limit)
        if table is None:
            raise InputError(f"found no header row with {_HEADERS[kind]}", str(source))
        sheets[kind] = Sheet(table, kind, _ROLES[kind], chosen)
    for role, heading in headings.items():
        table_name, _, bare = role.rpartition(".")
        if not any(_is_role(bare, _ROLES[kind]) for kind in _ROLES if table_name in ("", kind)):
            known = ", ".join(dict.fromkeys(r for roles in _ROLES.values() for r in roles))
            raise InputError(f"no column has the role {role!r}; there are failure, {known}")
        if not any(bare in sheet.chosen for sheet in sheets.values()):
            raise InputError(f"no table that takes {role!r} has a column {heading!r}")
    for kind, sheet in sheets.items():
        sheet.companion = sheets.get("nodes" if kind == "links" else "links")
    return sheets


def _is_role(role: str, roles: columns.Roles) -> bool:
    return role in roles or role.split("_")[0] == "failure"


def _header_test(kind: str, chosen: Mapping[str, str]) -> Callable[[Sequence[str]], bool]:
    def is_header(headings: Sequence[str]) -> bool:
        keys = set(map(columns.key_of, headings))

        def has(role: str, usual: Collection[str] = ()) -> bool:
            return chosen.get(role) in headings or not keys.isdisjoint(usual or _ROLES[kind][role])

        if kind == "links":
            pairs = (*columns.END_PAIRS, *columns.VAGUE_END_PAIRS)
            drawn = has("geometry") and len(keys) > 2
            return drawn or any(has("from", [a]) and has("to", [b]) for a, b in pairs)
        if kind == "nodes":
            named = has("node", (*columns.NODE_KEYS, "name", "label")) and len(keys - {""}) > 1
            return named or (has("demand") and len(keys) > 1)
        needed = {"options": ("asset", "option"), "scenarios": ("scenario", "weight")}
        return all(map(has, needed.get(kind, ("scenario", "asset"))))

    return is_header


def _hazards(sheets: Mapping[str, Sheet], catalogue: hazards.Catalogue) -> tuple[str, ...]:
    """Name the hazards after the scenarios, or else after the links' failure columns."""
    if any(catalogue):
        return tuple(catalogue)
    links, paired = sheets["links"], not catalogue and "options" not in sheets
    stated = assets.failure_columns(links, paired=paired)
    if not stated and not catalogue:
        what = "the probability that a link fails"
        raise links.fault(f"there is no 'failure', {what}; name it with --column failure=HEADING")
    return tuple(hazard.name for hazard in stated) or ("",)


def _assets(
    sheets: Mapping[str, Sheet],
    setting: assets.Setting,
    between: tuple[str, str] | None,
    directed: bool | None,
    note: Note,
) -> tuple[Network, list[str]]:
    """Return the network of links and nodes, and the names of the links that are out of service."""
    sheet, node_sheet = sheets["links"], sheets.get("nodes")
    pair, lines = names.end_columns(sheet, node_sheet), shapes.geometries(sheet)
    if pair is None and not lines:
        raise sheet.fault(f"found no columns {_HEADERS['links']}")
    crs, listed = sheet.table.crs or (node_sheet.table.crs if node_sheet else None), {}
    if node_sheet is not None:
        heading = names.node_column(node_sheet, names.ends_of(sheet, pair) if pair else ())
        stated = node_sheet.names(node_sheet.use("node", heading))
        amounts = between is None and directed is None
        listed = assets.read_nodes(node_sheet, stated, setting, crs, amounts=amounts)
    nodes = {name: node for name, (_, node) in listed.items()}
    spell, tips = names.Spellings(nodes), shapes.end_points(lines)
    if pair is None:
        placed = {name: node.position for name, node in nodes.items() if node.position}
        ends = shapes.ends_by_position(tips, placed)
    else:
        starts, stops = (
            sheet.names(sheet.use("from", pair[0])),
            sheet.names(sheet.use("to", pair[1])),
        )
        ends = {n: (spell(starts[n]), spell(stops[n])) for n in starts if n in stops}
    for line in sorted(sheet.table.rows.keys() - ends.keys()):
        cause = "a node under both 'from' and 'to'" if pair else "a line as its geometry"
        raise sheet.fault(f"a link needs {cause}", line)

    out = service.out_of_service(sheet)
    in_use = {line: pair for line, pair in ends.items() if line not in out}
    ways = service.directions(sheet, in_use, note, directed=directed)
    ways |= dict.fromkeys(out, service.Way.NEITHER)
    links, retired = assets.read_links(sheet, ends, ways, lines, setting, note)
    if directed is None:
        touched = dict.fromkeys(end for pair in ends.values() for end in pair)
        for name, (line, node) in listed.items():
            if node_sheet and name not in touched and (node.supplies or node.demand):
                raise node_sheet.fault(unknown_node(name, touched), line)
        names.check_spelling(
            sheet, ends, nodes, note, all_matter=bool(pair and nodes and not between)
        )
        nodes = {name: nodes.get(name, Node()) for name in touched}
    for line, points in tips.items():
        for name, point in zip(ends[line], points, strict=True):
            if nodes[name].position is None:
                nodes[name] = replace(nodes[name], position=point)
    in_degrees = shapes.in_degrees(crs) or bool(node_sheet and "latitude" in node_sheet.used)
    network = Network(tuple(links), nodes, tuple(setting.hazards), geographic=in_degrees, crs=crs)
    return network.between(*map(spell, between)) if between else network, retired


def _summary(network: Network, retired: int, sheets: Collection[Sheet]) -> str:
    nodes, links = network.nodes.values(), network.links
    hardenable = len({d.asset for d in network.decisions if d.asset < len(links)})
    one_way, failing = sum(link.one_way for link in links), sum(bool(n.failures) for n in nodes)
    parts = [
        f"{plural(len(links), 'link')}, {hardenable} hardenable, {one_way} one-way"
        + f", and {retired} left out as not in service" * bool(retired),
        f"{plural(len(nodes), 'node')}, {sum(node.supplies for node in nodes)} with supply and "
        f"{sum(node.demand > 0 for node in nodes)} with demand"
        + f", {failing} that may fail"
        * bool(failing),
    ]
    if len(network.decisions) != hardenable:
        parts.append(plural(len(network.decisions), "option"))
    if network.scenarios:
        parts.append(
            plural(len({n for table in network.scenarios for n in table.names}), "scenario")
        )
    if len(network.hazards) > 1:
        parts.append(f"hazards: {', '.join(hazard or '(unnamed)' for hazard in network.hazards)}")
    used = (
        role if heading == role else f"{role}={heading}"
        for sheet in sheets
        for role, heading in sheet.used.items()
    )
    return "; ".join([*parts, f"columns: {', '.join(dict.fromkeys(used))}"])
