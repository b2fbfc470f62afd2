"""Draw a network, with each link coloured by the budget at which it is first chosen."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Score
from xor_smoo.network.model import Network
from xor_smoo.network.plan import first_chosen
from xor_smoo.views.style import COLOURS, plain_text
from xor_smoo.views.table import plural, score_text

Curve = NDArray[np.complex128]

PICTURE_FILE = "network.png"
_MOST_LABELS = 60
_MOST_LINK_LABELS = 30
_LONGEST_LABEL = 24
_IDLE = "0.68"
_BUDGETS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.95, 256)))


def draw_network(network: Network, outcome: Outcome, point: Point | None = None) -> Figure:
    """Draw a network in which every node has a position, and mark the plan of `point`."""
    places = drawn_nodes(network)
    # Lines and markers shrink as the network grows, and the page grows too.
    pen = float(np.clip(5 / len(network.links) ** 0.32, 0.22, 1.6))
    corners = np.array([[z.real, z.imag] for z in places.values()])
    span = np.ptp(corners, axis=0)
    side = float(np.clip(2.2 * len(network.links) ** 0.25 + 2.5, 6, 16))
    if len(network.links) <= _MOST_LINK_LABELS:  # room for their names
        side += min(0.5 * len(network.links), 6)
    width, height = side * np.clip(span / (span.max() or 1), 0.45, 1)
    figure = Figure(figsize=(max(width + 1.2, 7.5), height + 1.1), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    # The margin is the same all round, so that a network along a straight line has room too.
    margin = (span.max() or 1) * (0.07 if len(places) <= _MOST_LABELS else 0.02)
    axes.update_datalim([corners.min(axis=0) - margin, corners.max(axis=0) + margin])
    axes.margins(0)
    figure.suptitle(_title(outcome, point), fontsize=11, wrap=True)

    asset_of = {decision.name: decision.asset for decision in network.decisions}
    dearest_first = sorted(first_chosen(outcome).items(), key=lambda pair: pair[1], reverse=True)
    chosen = ((asset_of[name], budget) for name, budget in dearest_first)
    budgets = {network.links[k].name: float(b) for k, b in chosen if k < len(network.links)}
    treated = [asset_of[name] for name in (point.selected if point else ())]
    plan = {network.links[asset].name for asset in treated if asset < len(network.links)}
    scale = ScalarMappable(Normalize(0, max(budgets.values(), default=0) or 1), _BUDGETS)
    curves = drawn_links(network)
    _draw_links(axes, network, curves, budgets, scale, plan, pen)
    _draw_arrows(axes, [curves[link.name] for link in network.links if link.one_way], pen)
    _draw_nodes(
        axes,
        network,
        places,
        pen,
        [network.assets[a][0] for a in treated if a >= len(network.links)],
    )
    _label_links(axes, network, curves, pen)
    if budgets:
        label = "budget at which a link is first chosen"
        figure.colorbar(scale, ax=axes, shrink=0.7, aspect=30, pad=0.02, label=label)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _title(outcome: Outcome, point: Point | None) -> str:
    if point is None:
        return "No plan was found"
    scores = zip(outcome.objectives, map(Score, point.values, point.intervals), strict=True)
    values = ", ".join(f"{axis.name} {score_text(score)}" for axis, score in scores)
    number = f"Point {outcome.front.index(point) + 1} of {len(outcome.front)}"
    return f"{number} treats {plural(len(point.selected), 'asset')}\n{plain_text(values)}"


def drawn_nodes(network: Network) -> dict[str, complex]:
    places = {name: complex(*node.position or (0, 0)) for name, node in network.nodes.items()}
    shrink = _east_west_scale(network)
    return {name: complex(z.real * shrink, z.imag) for name, z in places.items()}


def _east_west_scale(network: Network) -> float:
    latitudes = [node.position[1] for node in network.nodes.values() if node.position]
    return math.cos(math.radians(sum(latitudes) / len(latitudes))) if network.geographic else 1.0


def drawn_links(network: Network) -> dict[str, Curve]:
    """Return points along each link: its own geometry, or a line. Parallel lines bow apart."""
    places, bundles, curves = drawn_nodes(network), defaultdict(list), _own_shapes(network)
    for link in network.links:
        if link.name not in curves:
            bundles[frozenset((link.start, link.end))].append(link)
    t = np.linspace(0, 1, 13)
    radius = float(np.median([abs(places[k.start] - places[k.end]) for k in network.links])) / 6
    for bundle in bundles.values():
        for rank, link in enumerate(bundle):
            a, b = places[link.start], places[link.end]
            bow = (rank - (len(bundle) - 1) / 2) * (1 if link.start < link.end else -1)
            curves[link.name] = (
                a + (b - a) * (t + 1j * bow * t * (1 - t)) if bow else np.array([a, b])
            )
            if link.start == link.end:
                curves[link.name] = a + radius * (rank + 1) * (1 - np.exp(2j * np.pi * t))
    return curves


def _own_shapes(network: Network) -> dict[str, Curve]:
    """Return the links' geometries, each with only as many points as a picture can show."""
    if not (shaped := [link for link in network.links if link.geometry]):
        return {}
    import shapely

    lines = shapely.from_wkt([link.geometry for link in shaped])
    west, south, east, north = shapely.total_bounds(lines)
    simple = shapely.simplify(lines, max(east - west, north - south) * 2e-5 * len(lines) ** 0.25)
    unit = np.array([_east_west_scale(network), 1j])
    return {k.name: shapely.get_coordinates(s) @ unit for k, s in zip(shaped, simple, strict=True)}


def _middle(curve: Curve) -> tuple[complex, complex]:
    """Return the middle of a curve's middle piece, and the way that it runs there."""
    a, b = curve[(len(curve) - 1) // 2 :][:2]
    return (a + b) / 2, b - a


def _label_links(axes: Axes, network: Network, curves: Mapping[str, Curve], pen: float) -> None:
    """Write each name along its link, unless it only repeats the two ends."""
    for link in network.links if len(network.links) <= _MOST_LINK_LABELS else ():
        if link.name != f"{link.start}-{link.end}":
            place, way = _middle(curves[link.name])
            angle = (np.angle(way, deg=True) + 90) % 180 - 90
            above = 9 * pen * np.exp(1j * np.radians(angle + 90)) * 0.8
            style = {"rotation": angle, "va": "center", "style": "italic", "color": "0.3"}
            _label(axes, link.name, place, above, fontsize=3 + 3 * pen, **style)


def _label(axes: Axes, name: str, place: complex, offset: complex, **style: Any) -> None:
    short = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
    axes.annotate(
        plain_text(short),
        (place.real, place.imag),
        (offset.real, offset.imag),
        textcoords="offset points",
        ha="center",
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
        **style,
    )


def _draw_links(
    axes: Axes,
    network: Network,
    curves: Mapping[str, Curve],
    budgets: Mapping[str, float],
    scale: ScalarMappable,
    plan: set[str],
    pen: float,
) -> None:
    def draw(
        names: Sequence[str], width: float, label: str = "", colour: str = "", style: Any = "-"
    ) -> None:
        if not names:
            return
        lines = LineCollection(
            [curves[name].view(np.float64).reshape(-1, 2) for name in names],
            colors=colour or scale.to_rgba(np.array([budgets[name] for name in names])),
            linewidths=width * pen,
            linestyles=style,
            capstyle="round",
            label=label,
            zorder=1,
        )
        axes.add_collection(lines)

    fixed = [link.name for link in network.links if link.cost is None and not link.options]
    new = dict.fromkeys(link.name for link in network.links if network.is_candidate(link))
    others = {*fixed, *new}
    hardenable = [link.name for link in network.links if link.name not in others]
    marked = [link.name for link in network.links if link.name in plan]
    draw(fixed, 1.3, "cannot be hardened", "0.45", ":")
    draw([name for name in new if name not in plan], 1.6, "possible new link", COLOURS[4], "--")
    draw([name for name in hardenable if name not in budgets], 1.3, "never chosen", _IDLE)
    draw(
        [name for name in budgets if name not in plan and name not in new],
        2,
        "chosen in other plans",
    )
    if marked:
        axes.fill([], [], fc="white", ec=COLOURS[1], lw=2, label="hardened in this plan")
    draw(marked, 7.5, colour=COLOURS[1])
    draw(marked, 5.3, colour="white")
    draw([name for name in marked if name not in new], 4)
    draw([name for name in marked if name in new], 4, style=(0, (0.1, 1.6)))
    axes.autoscale_view()


def _draw_arrows(axes: Axes, curves: Sequence[Curve], pen: float) -> None:
    if not curves:
        return
    middle, ways = np.array(list(map(_middle, curves))).T
    heading = np.exp(1j * np.angle(ways))
    axes.quiver(
        *(middle.real, middle.imag, heading.real, heading.imag),
        units="inches",
        scale=8 / pen,
        width=pen / 80,
        headwidth=7,
        headlength=10,
        headaxislength=8,
        pivot="middle",
        color="0.15",
        edgecolor="white",
        linewidth=pen / 3,
    )


def _draw_nodes(
    axes: Axes, network: Network, places: Mapping[str, complex], pen: float, treated: Sequence[str]
) -> None:
    def draw(areas: Mapping[str, float], marker: str, face: str, label: str = "") -> None:
        at = np.array([places[name] for name in areas], complex)
        sizes = [area * pen for area in areas.values()]
        axes.scatter(
            at.real, at.imag, sizes, face, marker=marker, ec="k", lw=0.6 * pen, label=label
        )

    nodes = network.nodes.items()
    demands = {name: node.demand for name, node in nodes if node.demand and not node.supplies}
    largest = max(demands.values(), default=1)
    if treated:
        draw(dict.fromkeys(treated, 330), "s", COLOURS[1], "node treated in this plan")
    draw(dict.fromkeys(network.nodes, 5 * pen), "o", "k")
    sizes = {name: 12 + 110 * float(demand / largest) for name, demand in demands.items()}
    draw(sizes, "o", "white", "demand, by size" if len(set(sizes.values())) > 1 else "demand")
    draw({name: 120 + 40 / pen for name, node in nodes if node.supplies}, "^", "k", "supply")
    for name, z in places.items() if len(places) <= _MOST_LABELS else ():
        _label(axes, name, z, 7j * pen, fontsize=4 + 3 * pen)
