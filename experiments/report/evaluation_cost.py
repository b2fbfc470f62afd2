"""Hypervolume against the seconds that an evaluation costs: when is hashing the right tool?"""

import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.campaign.plan import SOLVERS
from experiments.campaign.pricing import Price
from experiments.report.canvas import GREY, add_legend, look, panels
from experiments.report.progress import sampled
from experiments.report.study import Case, Entry, Study
from xor_smoo.views.style import plain_text

_COUNTERS = {"auto": "ours", "ganak": "Ganak", "toulbar2": "Toulbar2"}
_STEPS = 80

_Runs = list[tuple[float, Entry]]
"""Rows of one instance, each with its time limit."""


def evaluation_cost_figure(studies: Sequence[Study], prices: Sequence[Price]) -> Figure | None:
    """Draw a panel for each instance that has emulated runs."""
    cases: dict[str, Case] = {}
    runs: defaultdict[str, _Runs] = defaultdict(list)
    for study in studies:
        for case in study.cases:
            runs[case.label] += ((study.time_limit, e) for e in case.entries if _is_shown(e))
            if any(e.trials and e.evaluation_seconds for e in case.entries):
                cases[case.label] = case
    if not cases:
        return None
    limit = max(t for rows in runs.values() for t, entry in rows if entry.evaluation_seconds)
    title = f"Hypervolume of the baselines after {limit:g} s, emulated: median of the seeds"
    limits = {t for name in cases for t, _ in _longest_hashing(runs[name])}
    styles = dict(zip(sorted(limits), cycle((":", "-", "--", "-."))))
    figure, axes_list = panels(len(cases), title)
    for axes, case in zip(axes_list, cases.values(), strict=True):
        _draw_baselines(axes, runs[case.label], limit)
        _draw_methods(axes, runs[case.label], styles)
        _mark(axes, [price for price in prices if price.fingerprint == case.fingerprint])
        axes.set(xscale="log", xlabel="seconds for one evaluation", ylabel="hypervolume")
        axes.set_title(plain_text(case.label), fontsize=10)
    add_legend(figure)
    return figure


def _is_shown(entry: Entry) -> bool:
    return bool(entry.trials) and not entry.run.varies_the_query and entry.run.encoding == "tuned"


def _draw_baselines(axes: Axes, runs: _Runs, limit: float) -> None:
    """Read each baseline's longest run: a dearer evaluation would have ended it earlier.

    Each run that lasted `limit` is also drawn at its own price, as a filled marker.
    """
    longest: dict[str, tuple[float, float, Entry]] = {}
    for seconds, entry in runs:
        charge = entry.evaluation_seconds
        if charge and seconds / charge > longest.get(entry.solver, (0,))[0]:
            longest[entry.solver] = seconds / charge, charge, entry
        if charge and seconds == limit:
            colour, marker = look(entry.solver)
            axes.plot(charge, _median(entry), color=colour, marker=marker, ms=5)
    for solver, (most, charge, entry) in longest.items():
        evaluations = np.geomspace(min(most, 10), most, _STEPS)
        median = np.median([sampled(t, evaluations * charge, False) for t in entry.trials], axis=0)
        colour, marker = look(solver)
        axes.plot(
            limit / evaluations,
            np.where(median > 0, median, np.nan),
            color=colour,
            marker=marker,
            markevery=list(range(_STEPS - 1, 0, -16)),
            fillstyle="none",
            ms=5,
            lw=1,
            label=SOLVERS.get(solver, solver),
        )


def _draw_methods(axes: Axes, runs: _Runs, styles: Mapping[float, str]) -> None:
    """Draw the progressive method's level. It needs a counter only to score what it returns."""
    for seconds, entry in _longest_hashing(runs):
        label, style = f"XOR-SMOO, {seconds:g} s", styles[seconds]
        axes.axhline(_median(entry), color=look(entry.solver)[0], ls=style, lw=1.8, label=label)


def _longest_hashing(runs: _Runs) -> _Runs:
    hashing = [(seconds, entry) for seconds, entry in runs if entry.solver == "progressive"]
    return sorted(hashing, key=lambda run: (run[0], len(run[1].trials)))[-1:]


def _median(entry: Entry) -> float:
    return statistics.median(trial.hypervolume() for trial in entry.trials)


def _mark(axes: Axes, prices: Sequence[Price]) -> None:
    """Draw each counter's price. The names take turns at the two sides, as prices can be close."""
    for price, (side, gap) in zip(
        sorted(prices, key=lambda price: price.seconds), cycle((("left", 2), ("right", -2)))
    ):
        name = _COUNTERS.get(price.counter, price.counter) + " or more" * price.cut_short
        axes.axvline(price.seconds, color=GREY, lw=0.8, ls=":")
        axes.annotate(
            name,
            (price.seconds, 0.25),
            xycoords=axes.get_xaxis_transform(),
            xytext=(gap, 0),
            textcoords="offset points",
            ha=side,
            rotation=90,
            fontsize=8,
        )
