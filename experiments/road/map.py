"""Draw the streets, the events' footprints, and the segments that a front point strengthens."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from experiments.road.events import Event
from experiments.road.scenario import RoadScenario
from experiments.road.streets.network import Streets
from experiments.road.weather.rates import FAMILY, SEASONS
from xor_smoo.model.result import Point
from xor_smoo.model.values import Score
from xor_smoo.views.figure import save_figure
from xor_smoo.views.style import COLOURS, plain_text
from xor_smoo.views.table import plural, score_text

CREDIT = "Map data © OpenStreetMap contributors, ODbL"

_Style = dict[str, Any]
_STREET: _Style = {"color": "0.78", "linewidth": 0.7, "label": "street"}
_CORRIDOR: _Style = {"color": "0.35", "linewidth": 1.1, "label": "usable within the hop limit"}
_STRENGTHENED: _Style = {"color": "black", "linewidth": 3.5, "label": "strengthened"}
_FOOTPRINT: dict[str, _Style] = {
    "summer": {"color": COLOURS[3], "alpha": 0.45, "label": "heat or rain footprint"},
    "winter": {"color": COLOURS[5], "alpha": 0.45, "label": "snow or wind footprint"},
}
_MARKER: _Style = {"linestyle": "", "markeredgecolor": "white", "zorder": 5}
_SOURCE: _Style = {**_MARKER, "marker": "o", "markersize": 11, "color": COLOURS[2]}
_TARGET: _Style = {**_MARKER, "marker": "*", "markersize": 18, "color": COLOURS[1]}


def save_map(scenario: RoadScenario, point: Point, path: Path) -> None:
    save_figure(draw_map(scenario, point), path)


def draw_map(scenario: RoadScenario, point: Point) -> Figure:
    """Draw the whole network, and beside it the trip among each family's events."""
    figure = Figure(figsize=(13, 5.4), layout="constrained")
    overview, *close_ups = figure.subplots(1, 1 + len(SEASONS))
    _panel(overview, scenario, scenario.events, point, halo=4)
    overview.set_title(f"All {plural(len(scenario.events), 'event')}")

    (left, bottom), side = _window(scenario)
    width = side / scenario.streets.x_scale
    overview.add_patch(Rectangle((left, bottom), width, side, fill=False, linestyle=":"))
    scores = map(Score, point.values, point.intervals)
    for axes, season, score in zip(close_ups, SEASONS, scores, strict=True):
        family = [event for event in scenario.events if FAMILY[event.kind] == season]
        _panel(axes, scenario, family, point, halo=9)
        axes.set(xlim=(left, left + width), ylim=(bottom, bottom + side), adjustable="box")
        axes.set_title(f"{season.title()}: reachable with probability {score_text(score)}")

    lines = [_STREET, _CORRIDOR, _STRENGTHENED, *({**f, "lw": 8} for f in _FOOTPRINT.values())]
    ends = [{**_SOURCE, "label": "source"}, {**_TARGET, "label": "target"}]
    handles = [Line2D([], [], **style) for style in lines + ends]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    figure.suptitle(
        f"{plain_text(scenario.streets.name)}: {plural(len(point.selected), 'segment')} "
        f"strengthened, of a budget of {scenario.budget}"
    )
    close_ups[-1].annotate(
        CREDIT, (1, 0), (0, -4), "axes fraction", "offset points", ha="right", va="top", size=8
    )
    return figure


def _panel(
    axes: Axes, scenario: RoadScenario, events: Iterable[Event], point: Point, *, halo: float
) -> None:
    streets, corridor = scenario.streets, scenario.corridor
    for event in events:
        _trace(axes, streets, event.footprint, linewidth=halo, **_FOOTPRINT[FAMILY[event.kind]])
    _trace(axes, streets, {segment.name for segment in streets.segments}, **_STREET)
    _trace(axes, streets, {segment.name for segment in corridor.segments}, **_CORRIDOR)
    outline = [withStroke(linewidth=_STRENGTHENED["linewidth"] + 1.5, foreground="white")]
    _trace(axes, streets, set(point.selected), path_effects=outline, **_STRENGTHENED)
    axes.plot(*streets.junctions[corridor.source], **_SOURCE)
    axes.plot(*streets.junctions[corridor.target], **_TARGET)
    axes.set(xticks=[], yticks=[], box_aspect=1)
    axes.set_aspect(1 / streets.x_scale, adjustable="datalim")
    axes.spines[:].set_color("0.7")


def _trace(axes: Axes, streets: Streets, names: Collection[str], **style: Any) -> None:
    shapes = [segment.shape for segment in streets.segments if segment.name in names]
    axes.add_collection(LineCollection(shapes, capstyle="round", **style))


def _window(scenario: RoadScenario) -> tuple[tuple[float, float], float]:
    """Return the lower left corner and the height of a square on the ground around the corridor."""
    scale = np.array([scenario.streets.x_scale, 1])
    places = np.vstack([segment.shape for segment in scenario.corridor.segments]) * scale
    side = 1.2 * float(np.ptp(places, axis=0).max()) or 1.0
    left, bottom = (places.min(axis=0) + places.max(axis=0) - side) / 2 / scale
    return (left, bottom), side
