"""What a front says about each asset, and a plan as a table or a layer of its assets."""

from collections.abc import Mapping, Sequence

from xor_smoo.formats.plan_file import FIRST_CHOSEN, Cell, PlanTable
from xor_smoo.model.result import Outcome
from xor_smoo.model.values import Value
from xor_smoo.network.model import HARDENED, Link, Network, Node
from xor_smoo.views.scale import is_cost

_DEGREES = "EPSG:4326"


def first_chosen(outcome: Outcome) -> dict[str, Value]:
    """Return the cost of the cheapest plan on the front that takes each decision, if one does."""
    costs = [column for column in range(len(outcome.objectives)) if is_cost(outcome, column)]
    if not costs:
        return {}
    dearest_first = sorted(outcome.front, key=lambda point: point.values[costs[-1]], reverse=True)
    return {name: point.values[costs[-1]] for point in dearest_first for name in point.selected}


def plan_table(network: Network, outcome: Outcome, selected: Sequence[str]) -> PlanTable:
    """List a plan's decisions with their assets' figures, those of small budgets first."""
    budgets, chosen = first_chosen(outcome), set(selected)
    treatments = any(decision.option.name != HARDENED for decision in network.decisions)
    rows, shapes = [], []
    taken = (decision for decision in network.decisions if decision.name in chosen)
    for decision in sorted(taken, key=lambda d: budgets.get(d.name, float("inf"))):
        name, asset = network.assets[decision.asset]
        row: dict[str, Cell] = {"name": decision.name}
        row |= {"asset": name, "option": decision.option.name} if treatments else {}
        row["from"], row["to"] = (asset.start, asset.end) if isinstance(asset, Link) else ("", "")
        row["cost"] = decision.option.cost
        for number, hazard in enumerate(() if network.scenarios else network.hazards):
            plain = asset.failures[number].plain if asset.failures else 0
            row[f"failure_{hazard}".rstrip("_")] = plain
            row[f"failure_hardened_{hazard}".rstrip("_")] = decision.option.failures[number]
        rows.append(row | {FIRST_CHOSEN: budgets.get(decision.name, "")})
        shapes.append(asset.geometry or _straight(asset, network.nodes))
    return PlanTable(rows, shapes, network.crs or (_DEGREES if network.geographic else None))


def _straight(asset: Link | Node, nodes: Mapping[str, Node]) -> str | None:
    """Return a node's point or the line between a link's ends, if their positions were stated."""
    ends = (nodes[asset.start], nodes[asset.end]) if isinstance(asset, Link) else (asset,)
    places = [f"{node.position[0]!r} {node.position[1]!r}" for node in ends if node.position]
    kind = "LINESTRING" if len(ends) == 2 else "POINT"
    return f"{kind} ({', '.join(places)})" if len(places) == len(ends) else None
