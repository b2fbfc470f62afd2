"""Figures in objective space: the solvers' fronts, and the progressive method's queries."""

from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from experiments.campaign.plan import METHODS
from experiments.campaign.record import Findings, Objective
from experiments.report.canvas import BLUE, GREY, VERMILION, add_legend, look, panels
from experiments.report.study import Case, Entry, Study, Yardstick
from xor_smoo.model.result import Verdict
from xor_smoo.model.values import Value, log2, show
from xor_smoo.views.style import plain_text

_MOST_PAIRS = 6
_MOST_SPARSE_POINTS = 40
_MOST_LINEAR_BITS = 12
_VERDICTS: dict[Verdict, tuple[str, str, str]] = {
    "sat": ("SAT", BLUE, "o"),
    "unsat": ("UNSAT", VERMILION, "x"),
    "unknown": ("UNKNOWN (out of time)", GREY, "^"),
}


def front_figure(case: Case, conditions: str) -> Figure | None:
    """Draw each solver's run of median hypervolume, for each pair of objectives and each scale.

    A front of one point shows nothing, and gets no figure.
    """
    yardstick = case.yardstick
    if yardstick is None or len(yardstick.objectives) < 2 or len(yardstick.reference) < 2:
        return None
    objectives = yardstick.objectives
    pairs = islice(combinations(plot_order(objectives), 2), _MOST_PAIRS)
    scales = (False, True) if yardstick.has_log_scale and len(objectives) == 2 else (False,)
    views = [(pair, log) for pair in pairs for log in scales]
    figure, axes_list = panels(len(views), f"{case.label}: median runs, {conditions}")
    if len(views) == 2:
        figure.set_figwidth(11)
    for axes, (pair, log) in zip(axes_list, views, strict=True):
        draw_fronts(axes, yardstick, case.entries, pair, log=log)
    add_legend(figure)
    return figure


def draw_fronts(
    axes: Axes, yardstick: Yardstick, entries: Sequence[Entry], pair: tuple[int, int], *, log: bool
) -> None:
    """Draw the reference front, and each row's run of median hypervolume, in two objectives."""
    objectives = yardstick.objectives
    # On a sparse front each solver gets its own marker size, so that shared points show.
    dense = len(yardstick.reference) > _MOST_SPARSE_POINTS
    if len(objectives) == 2:
        xs, ys = (_places(yardstick.reference, i, objectives[i], log) for i in pair)
        order = np.argsort(xs)
        axes.plot(xs[order], ys[order], color="0.8", lw=1, zorder=1, label="reference front")
    for place, entry in enumerate(entries):
        by_volume = sorted(entry.trials, key=lambda trial: trial.hypervolume())
        front = by_volume[len(by_volume) // 2].found.front if by_volume else ()
        colour, marker = look(entry.solver)
        axes.plot(
            *(_places(front, i, objectives[i], log) for i in pair),
            linestyle="",
            marker=marker,
            color=colour,
            fillstyle="none",
            ms=4 if dense else 6 + 1.5 * place,
            mew=0.7 if dense else 1.2,
            zorder=3 if entry.solver in METHODS else 2,
            label=plain_text(entry.label if front else f"{entry.label}: no front"),
        )
    if len(yardstick.reference) == 1:  # show a lone point in the whole of its range
        ends = [[o.worst for o in objectives], [o.best for o in objectives]]
        axes.plot(*(_places(ends, i, objectives[i], log) for i in pair), alpha=0)
    x_label, y_label = (_label(objectives[i], log) for i in pair)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=6)


def grid_figure(study: Study) -> Figure | None:
    """Draw the verdicts that the first progressive run got on each two-objective instance."""
    shown = {}
    for case in study.cases:
        runs = [trial.found for entry in case.entries for trial in entry.trials]
        if asked := [found for found in runs if found.grid and len(found.objectives) == 2]:
            shown[case.label] = asked[0]
    if not shown:
        return None
    figure, axes_list = panels(len(shown), f"The progressive method's queries, {study.conditions}")
    for axes, (label, found) in zip(axes_list, shown.items(), strict=True):
        axes.set_title(plain_text(label), fontsize=10)
        _draw_grid(axes, found)
    add_legend(figure)
    return figure


def _draw_grid(axes: Axes, found: Findings) -> None:
    verdicts = np.array([verdict for verdict, queries in found.grid.items() for _ in queries])
    queries = [query for queries in found.grid.values() for query in queries]
    coordinates = []
    for ruler, i in zip((axes.xaxis, axes.yaxis), plot_order(found.objectives), strict=True):
        name, places = _threshold_places([query[i] for query in queries], found.objectives[i])
        ruler.set_label_text(plain_text(f"{name}: threshold"))
        coordinates.append(places)
    for verdict, (label, colour, marker) in _VERDICTS.items():
        xs, ys = (places[verdicts == verdict] for places in coordinates)
        axes.plot(xs, ys, marker, color=colour, fillstyle="none", ms=4, mew=0.9, label=label)


def _threshold_places(
    thresholds: Sequence[Value | None], objective: Objective
) -> tuple[str, NDArray[np.float64]]:
    """Name an axis and place thresholds on it. Those of a count or a probability go by log2.

    A query that set no threshold asks for no more than the worst value.
    """
    values = [objective.worst if threshold is None else threshold for threshold in thresholds]
    bits = [log2(value) for value in values if value > 0]
    vast = objective.worst == 0 and max(bits, default=0) - min(bits, default=0) > _MOST_LINEAR_BITS
    if objective.logarithmic or (vast and objective.sense == "max"):
        lowest = min(bits, default=0) - 1
        places = [log2(value) if value > 0 else lowest for value in values]
        return f"log2 of {objective.name}", np.array(places)
    return _short_label(objective), _places([(value,) for value in values], 0, objective, False)


def plot_order(objectives: Sequence[Objective]) -> list[int]:
    """Put costs first, since they read best along the horizontal axis."""
    return sorted(range(len(objectives)), key=lambda i: objectives[i].sense == "max")


def _as_share(objective: Objective) -> bool:
    """Counts, and values beyond the range of a float, are drawn as shares of the best."""
    extent = objective.best - objective.worst
    size = log2(max(extent, -extent) or 1)
    return objective.logarithmic or abs(size) > 900


def _places(
    points: Sequence[Sequence[Value]], column: int, objective: Objective, log: bool
) -> NDArray[np.float64]:
    span, values = objective.range, [point[column] for point in points]
    if _as_share(objective):
        return np.array([span.share(value, log=log) for value in values])
    return np.array(values, dtype=np.float64)


def _short_label(objective: Objective) -> str:
    if _as_share(objective):
        return f"{objective.name} / {show(objective.best, 3)}"
    return objective.name


def _label(objective: Objective, log: bool) -> str:
    name = _short_label(objective)
    if log and objective.logarithmic:
        name = f"log(1 + {objective.name}) / log(1 + {show(objective.best, 3)})"
    return plain_text(f"{name} ({objective.sense}.)")
