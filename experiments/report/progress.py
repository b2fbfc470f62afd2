"""Figures over time: hypervolume, and the proved γ."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from experiments.campaign.plan import METHODS
from experiments.report.canvas import BLUE, add_legend, look, panels
from experiments.report.study import Case, Study, Trial
from xor_smoo.views.style import plain_text

_FIRST_SHARE = 1 / 300
_STEPS = 120
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def hypervolume_figure(study: Study) -> Figure | None:
    """Draw each solver's median hypervolume over time, and below it the same on the log scale."""
    cases = [case for case in study.cases if case.yardstick and case.yardstick.reference]
    views = [(case, False) for case in cases]
    views += [(case, True) for case in cases if case.yardstick and case.yardstick.has_log_scale]
    if not views:
        return None
    title = f"Hypervolume over time: median of the seeds, {study.conditions}"
    figure, axes_list = panels(len(views), title, across=2 if len(cases) < 3 else 3)
    times = np.geomspace(study.time_limit * _FIRST_SHARE, study.time_limit, _STEPS)
    for axes, (case, log) in zip(axes_list, views, strict=True):
        _draw_hypervolumes(axes, case, times, log)
        _time_axis(axes, case, study)
        axes.set_ylabel("log-scale hypervolume" if log else "hypervolume")
        axes.ticklabel_format(axis="y", useOffset=False)
    add_legend(figure)
    return figure


def gamma_figure(study: Study) -> Figure | None:
    """Draw the γ that each certified run had proved, over time."""
    proofs = [
        (case, curves)
        for case in study.cases
        if (curves := [c for e in case.entries for trial in e.trials if (c := _gammas(trial))])
    ]
    if not proofs:
        return None
    title = f"Proved γ over time: one line for each seed, {study.conditions}"
    figure, axes_list = panels(len(proofs), title)
    for axes, (case, curves) in zip(axes_list, proofs, strict=True):
        for curve in curves:
            times, gammas = zip(*curve, (study.time_limit, curve[-1][1]), strict=True)
            axes.step(np.minimum(times, study.time_limit), gammas, where="post", color=BLUE, lw=1)
        axes.axhline(1, color="0.5", lw=0.8, ls=":")
        highest = max(1.01, *(gamma for curve in curves for _, gamma in curve))
        if highest > 10:
            axes.set_yscale("log")
        else:
            margin = (highest - 1) / 20
            axes.set_ylim(1 - margin, highest + margin)
            axes.ticklabel_format(axis="y", useOffset=False)
        _time_axis(axes, case, study)
        axes.set_ylabel("γ (1 is the exact front)")
    return figure


def _gammas(trial: Trial) -> list[tuple[float, float]]:
    return [(moment[0], moment[4]) for moment in trial.found.history if moment[4] is not None]


def _draw_hypervolumes(axes: Axes, case: Case, times: NDArray[np.float64], log: bool) -> None:
    for place, entry in enumerate(case.entries):
        if not entry.trials:
            continue
        median = np.median([sampled(trial, times, log) for trial in entry.trials], axis=0)
        colour, marker = look(entry.solver)
        axes.plot(
            times,
            np.where(median > 0, median, np.nan),
            color=colour,
            marker=marker,
            markevery=[*range(len(times) - 1 - 2 * place, 0, -20), len(times) - 1],
            fillstyle="none",
            ms=5,
            lw=1.8 if entry.solver in METHODS else 1,
            label=entry.label,
        )


def sampled(trial: Trial, times: NDArray[np.float64], log: bool) -> NDArray[np.float64]:
    """Read the run's curve at `times`. What it returned just past the limit counts at the limit."""
    moments, volumes = np.array([(0, 0), *trial.curve(log=log)], dtype=np.float64).T
    places = np.searchsorted(np.minimum(moments, times[-1]), times, side="right") - 1
    read: NDArray[np.float64] = volumes[places]
    return read


def _time_axis(axes: Axes, case: Case, study: Study) -> None:
    axes.set_title(plain_text(case.label), fontsize=10)
    limits = (study.time_limit * _FIRST_SHARE, study.time_limit * 1.1)
    axes.set(xscale="log", xlim=limits, xlabel="seconds")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.xaxis.set_minor_formatter(NullFormatter())
