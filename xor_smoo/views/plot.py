"""Draw a front: a number line for one objective, a plane for two, parallel coordinates beyond."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from xor_smoo.errors import InputError
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Score, show
from xor_smoo.views.figure import NotebookFigure
from xor_smoo.views.scale import LinearScale, LogScale, Scale, is_cost, power_of_ten, scale_of
from xor_smoo.views.style import COLOURS, plain_text
from xor_smoo.views.table import guarantee_text, plural, score_text

Floats = NDArray[np.float64]

_FRONT, _CHOSEN, _OPEN = COLOURS[0], COLOURS[1], COLOURS[3]
_OPEN_LABEL = "where better solutions may lie"
_FEW_DECADES = 2.5  # below which a log axis needs ticks between the powers of ten


@dataclass(frozen=True)
class _Dimension:
    """One objective in plot coordinates. `sign` is 1 where higher is better, else -1."""

    name: str
    sign: int
    scale: Scale
    values: Floats
    errors: Floats
    outer: Floats
    limits: tuple[float, float]
    is_cost: bool
    starts: Floats

    @classmethod
    def of(cls, outcome: Outcome, column: int) -> "_Dimension":
        axis = outcome.objectives[column]
        scores = [Score(p.values[column], p.intervals[column]) for p in outcome.front]
        scale = scale_of(outcome, column)
        values, lows, highs = np.array(
            [[scale.position(v) for v in (score.value, score.low, score.high)] for score in scores]
        ).T
        outer = np.array([scale.position(corner[column]) for corner in outcome.outer])

        # Intervals and bounds may widen the view, but a loose one must not squash the front.
        reach = float(np.ptp(values)) / 2 or abs(values[0]) or 1.0
        starts = np.array([scale.position(p.values[column]) for p in outcome.starts.values()])
        seen = np.concatenate([values, lows, highs, outer])
        seen = seen.clip(values.min() - reach, values.max() + reach)
        seen = np.append(seen, starts[np.isfinite(starts)])
        margin = (float(np.ptp(seen)) or reach) / 20
        low, high = seen.min() - margin, seen.max() + margin
        errors = np.abs(np.clip([lows, highs], low, high) - values)
        sign = 1 if axis.sense == "max" else -1
        cost = is_cost(outcome, column)
        outer = outer.clip(low, high)
        return cls(axis.name, sign, scale, values, errors, outer, (low, high), cost, starts)

    @property
    def worst(self) -> float:
        return self.limits[0 if self.sign > 0 else 1]

    def mark(self, ruler: Ruler) -> None:
        """Give an axis this objective's label and ticks."""
        remarks = ["maximised" if self.sign > 0 else "minimised"]
        if isinstance(self.scale, LogScale):
            remarks.append("log scale")
            low, high = self.limits
            first = max(low, (self.scale.lowest + self.scale.zero) / 2)
            steps = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(first, high)
            ticks = {float(e): power_of_ten(round(e)) for e in steps if first <= e <= high}
            if high - first < _FEW_DECADES:
                between = product(range(math.floor(first), math.ceil(high)), (2, 5))
                places = {e + math.log10(m): f"{m}×{power_of_ten(e)}" for e, m in between}
                ticks |= {at: text for at, text in places.items() if first <= at <= high}
            if low <= self.scale.zero:
                ticks[self.scale.zero] = "0"
            ruler.set_ticks(list(ticks), list(ticks.values()))
        elif self.scale != LinearScale():
            remarks.append(f"in units of {power_of_ten(self.scale.exponent)}")
        ruler.set_label_text(f"{plain_text(self.name)} ({', '.join(remarks)})")


def draw_front(outcome: Outcome, *, highlight: Point | None = None) -> Figure:
    """Draw the front on a new figure, with `highlight` marked."""
    if highlight is not None and highlight not in outcome.front:
        raise InputError("the point to highlight is not on the front")
    chosen = None if highlight is None else outcome.front.index(highlight)
    width = len(outcome.objectives)
    size = (min(max(7.0, 1.4 * width), 40), 2.8 if width == 1 else 4.8)
    figure = NotebookFigure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(f"{plural(len(outcome.front), 'point')}, {guarantee_text(outcome)}", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)

    if not outcome.front:
        infeasible = outcome.stopped == "infeasible"
        words = "No decision meets the constraints" if infeasible else "No decision was found"
        axes.text(0.5, 0.5, words, ha="center", va="center")
        axes.set_axis_off()
        return figure

    dimensions = [_Dimension.of(outcome, column) for column in range(width)]
    if width == 1:
        _number_line(axes, outcome, dimensions[0])
    elif width == 2:
        _plane(axes, *sorted(dimensions, key=_across_first), chosen=chosen)
    else:
        _parallel(axes, outcome, dimensions, chosen)
    if len(axes.get_legend_handles_labels()[0]) > 1:
        figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _across_first(dimension: _Dimension) -> tuple[bool, int, bool, bool]:
    """A cost reads best along the horizontal axis. Unlike a risk it is exact, and can be 0."""
    free = dimension.scale.position(0) in dimension.values
    return not dimension.is_cost, dimension.sign, bool(dimension.errors.any()), not free


def _number_line(axes: Axes, outcome: Outcome, x: _Dimension) -> None:
    best = int(np.argmax(x.sign * x.values))
    bound = x.sign * np.max(x.sign * x.outer, initial=x.sign * x.values[best])
    if bound != x.values[best]:
        axes.axvspan(x.values[best], bound, color=_OPEN, alpha=0.3, lw=0, label=_OPEN_LABEL)
    errors = x.errors if x.errors.any() else None
    heights = np.zeros_like(x.values)
    axes.errorbar(x.values, heights, xerr=errors, fmt="o", color=_FRONT, capsize=4, label="best")
    point = outcome.front[best]
    axes.text(x.values[best], 0.25, score_text(Score(point.values[0], point.intervals[0])))
    axes.set(xlim=x.limits, ylim=(-1, 1), yticks=[])
    axes.spines["left"].set_visible(False)
    x.mark(axes.xaxis)


def _staircase(xs: Floats, ys: Floats, edges: Floats, floor: float) -> Floats:
    """For each edge, the highest y among the points whose x is no less; both are maximised."""
    order = np.argsort(xs)
    highest = np.maximum.accumulate(np.append(ys[order], floor)[::-1])[::-1]
    return highest[np.searchsorted(xs[order], edges)]


def _plane(axes: Axes, x: _Dimension, y: _Dimension, *, chosen: int | None) -> None:
    edges = np.unique(x.sign * np.concatenate([x.values, x.outer, [x.worst]]))
    found = _staircase(x.sign * x.values, y.sign * y.values, edges, y.sign * y.worst)
    possible = _staircase(x.sign * x.outer, y.sign * y.outer, edges, y.sign * y.worst)
    if (possible > found).any():
        band = (y.sign * found, y.sign * np.maximum(found, possible))
        axes.fill_between(
            x.sign * edges, *band, step="pre", color=_OPEN, alpha=0.3, lw=0, label=_OPEN_LABEL
        )
    order = np.argsort(x.sign * x.values)
    axes.step(x.values[order], y.values[order], where="pre", color=_FRONT, lw=0.8, alpha=0.6)
    if x.errors.any() or y.errors.any():
        axes.errorbar(
            x.values,
            y.values,
            xerr=x.errors if x.errors.any() else None,
            yerr=y.errors if y.errors.any() else None,
            fmt="none",
            color="0.35",
            lw=0.8,
            label="confidence interval",
        )
    dot = np.clip(40 / math.sqrt(len(x.values)), 2, 6)
    axes.plot(x.values, y.values, "o", ms=dot, color=_FRONT, label="front")
    if len(x.starts):
        axes.plot(x.starts, y.starts, "D", ms=7, color=COLOURS[2], label="plan to start from")
    if chosen is not None:
        axes.plot(x.values[chosen], y.values[chosen], "*", ms=15, color=_CHOSEN, label="chosen")
    axes.set(xlim=x.limits, ylim=y.limits)
    axes.grid(alpha=0.25)
    x.mark(axes.xaxis)
    y.mark(axes.yaxis)


def _parallel(
    axes: Axes, outcome: Outcome, dimensions: Sequence[_Dimension], chosen: int | None
) -> None:
    """Give each objective an upright axis with its best value on top, and each point a line."""
    heights, labels = [], []
    for column, dimension in enumerate(dimensions):
        merit = dimension.sign * dimension.values
        span = float(np.ptp(merit))
        height = (merit - merit.min()) / span if span else np.ones_like(merit)
        heights.append(height)
        axes.vlines(column, 0, 1, color="0.2", lw=1)
        if span and dimension.errors.any():
            below, above = dimension.errors[:: dimension.sign] / span
            ends = np.clip([height - below, height + above], -0.02, 1.02)  # clear of the labels
            axes.vlines(np.full_like(height, column), ends[0], ends[1], "0.6", lw=4)
        for row, level in ((merit.argmin(), -0.07), (merit.argmax(), 1.07))[not span :]:
            point = outcome.front[row]
            text = ("≈" if point.intervals[column] else "") + show(point.values[column], 4)
            axes.text(column, level, text, ha="center", va="center", fontsize=9)
        log = ", log" if isinstance(dimension.scale, LogScale) else ""
        labels.append(f"{plain_text(dimension.name)}\n({outcome.objectives[column].sense}{log})")

    lines = [np.column_stack([np.arange(len(row)), row]) for row in np.transpose(heights)]
    alpha = float(np.clip(4 / math.sqrt(len(lines)), 0.1, 0.9))
    axes.add_collection(LineCollection(lines, color=_FRONT, alpha=alpha, lw=1, label="front"))
    if chosen is not None:
        axes.plot(*lines[chosen].T, "o-", color=_CHOSEN, lw=2.5, label="chosen")
    axes.set(xlim=(-0.3, len(labels) - 0.7), ylim=(-0.12, 1.14), yticks=[], ylabel="better →")
    axes.set_xticks(range(len(labels)), labels)
    axes.tick_params(length=0)
    axes.spines[["left", "bottom"]].set_visible(False)
