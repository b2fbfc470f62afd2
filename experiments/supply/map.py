"""A map of the cities, with the routes of one front point."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from experiments.supply.network import Network
from xor_smoo.model.result import Point
from xor_smoo.model.values import Score
from xor_smoo.views.style import COLOURS, plain_text
from xor_smoo.views.table import plural, score_text

Places = NDArray[np.float64]


def draw_map(network: Network, point: Point | None, *, geographic: bool) -> Figure:
    """Draw the cities, and the routes that `point` opens. `geographic` is for GEO coordinates."""
    figure = Figure(figsize=(7, 6), layout="constrained")
    axes = figure.add_subplot()
    places = _places(network, geographic)
    if network.coordinates is None:
        axes.set(aspect="equal", xticks=[], yticks=[])
        axes.set_xlabel("The file has no coordinates: cities are placed to fit its distances")
    elif geographic:
        latitude = math.radians(min(abs(places[:, 1].mean()), 80))
        axes.set(aspect=1 / math.cos(latitude), xlabel="longitude (°)", ylabel="latitude (°)")
    else:
        axes.set(aspect="equal", xlabel="x", ylabel="y")
    axes.set_adjustable("datalim")
    axes.margins(0.08)

    opened = set(point.selected if point else ())
    routes = [(i, j) for i, j in network.routes if f"{i + 1}-{j + 1}" in opened]
    if routes:
        _draw_routes(axes, places, routes)
    _draw_cities(axes, places, network)

    title = plain_text(network.name)
    if point is not None:
        shipments, cost = map(score_text, map(Score, point.values, point.intervals))
        title += f": {plural(len(routes), 'route')}, cost {cost}\nshipments: {shipments}"
    axes.set_title(title, fontsize=11)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, markerscale=0.7)
    return figure


def _draw_routes(axes: Axes, places: Places, routes: list[tuple[int, int]]) -> None:
    starts, ends = places[np.transpose(routes)]
    alpha = float(np.clip(4 / math.sqrt(len(routes)), 0.3, 1))
    segments = list(np.stack([starts, ends], axis=1))
    axes.add_collection(LineCollection(segments, color=COLOURS[0], alpha=alpha, label="route"))
    # Arrowheads sit past the middle, so that both directions between two cities show.
    steps = ends - starts
    steps /= np.hypot(*steps.T).clip(1e-12)[:, None]
    axes.quiver(
        *(starts + 0.68 * (ends - starts)).T,
        *steps.T,
        color=COLOURS[0],
        angles="xy",
        pivot="middle",
        units="inches",
        scale=10,
        width=0.02,
        headwidth=4,
    )


def _draw_cities(axes: Axes, places: Places, network: Network) -> None:
    others = [city for city in range(len(places)) if city not in (network.source, network.target)]
    for role, cities, marker, colour in (
        ("city", others, "o", "white"),
        ("supplier", [network.source], "s", COLOURS[5]),
        ("demander", [network.target], "D", COLOURS[3]),
    ):
        x, y = places[cities].T
        axes.scatter(x, y, s=170, marker=marker, color=colour, ec="0.2", zorder=3, label=role)
    for number, (x, y) in enumerate(places, start=1):
        axes.text(x, y, str(number), ha="center", va="center_baseline", fontsize=8, zorder=4)


def _places(network: Network, geographic: bool) -> Places:
    """Return each city's (x, y)."""
    if network.coordinates is None:
        return _embed(np.array(network.distances, dtype=float))
    coordinates = np.array(network.coordinates, dtype=float)
    if not geographic:
        return coordinates
    # GEO is (latitude, longitude), each as degrees.minutes.
    minutes, degrees = np.modf(coordinates[:, ::-1])
    return np.asarray(degrees + minutes * 100 / 60)


def _embed(distances: NDArray[np.float64]) -> Places:
    """Place points in the plane by classical multidimensional scaling."""
    squares = ((distances + distances.T) / 2) ** 2
    centring = np.eye(len(squares)) - 1 / len(squares)
    spreads, directions = np.linalg.eigh(-centring @ squares @ centring / 2)
    return np.asarray(directions[:, :-3:-1] * np.sqrt(spreads[:-3:-1].clip(0)))
