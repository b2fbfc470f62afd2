"""All that the page shows, as JSON. Long arrays are packed, so that a large front stays small."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from xor_smoo import clock
from xor_smoo.frontier.geometry import rounded
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Score, Value, log2, magnitude
from xor_smoo.network.layout import placed
from xor_smoo.network.picture import drawn_links, drawn_nodes
from xor_smoo.network.stored import Study, study_of
from xor_smoo.planning.appraisal import Appraiser, Floats
from xor_smoo.planning.reasons import nearest_rows, node_risks
from xor_smoo.views import bounds
from xor_smoo.views.pick import pick
from xor_smoo.views.scale import LogScale, is_cost, scale_of
from xor_smoo.views.table import score_text, summary

Json = dict[str, Any]

_SECONDS, _MOST_SECONDS_EACH = 15.0, 0.4  # for the reasons of all plans, and of one
_MOST_NUMBERS = 1_200_000  # in the reasons, at under three bytes each


def page_content(outcome: Outcome, problem: Problem | None) -> Json:
    front, column = outcome.front, bounds.main_column(outcome)
    used = (name for point in (*front, *outcome.starts.values()) for name in point.selected)
    names = list(problem.decisions if problem else dict.fromkeys(used))
    number = {name: place for place, name in enumerate(names)}
    axes = [_Axis(outcome, i) for i in range(len(outcome.objectives))] if front else []

    def plan(point: Point) -> Json:
        bits = np.zeros(len(names), np.bool_)
        bits[[number[name] for name in point.selected]] = True
        return {
            "at": [axis.place(value) for axis, value in zip(axes, point.values, strict=False)],
            "texts": list(map(score_text, map(Score, point.values, point.intervals))),
            "bits": _text(np.packbits(bits, bitorder="little").tobytes()),
            "bound": bounds.bound_sentence(
                outcome, column, bounds.own_limits(outcome, point, column)
            ),
        }

    fixed = (("Required", outcome.required), ("Forbidden", outcome.forbidden))
    study = problem and study_of(problem)
    return {
        "proved": bounds.proved_sentence(outcome),
        "notes": [
            summary(outcome),
            *(f"{word}: {', '.join(listed)}." for word, listed in fixed if listed),
            *outcome.notes,
        ],
        "comparisons": list(bounds.start_sentences(outcome)),
        "axes": [axis.content for axis in axes],
        "main": column,
        "names": names,
        "plans": list(map(plan, front)),
        "starts": [{"label": label, **plan(point)} for label, point in outcome.starts.items()],
        "first": front.index(pick(outcome)) if front else 0,
        "nearby": nearest_rows(outcome) if front else [],
        "corners": [
            [axis.place(value) for axis, value in zip(axes, corner, strict=False)]
            for corner in (outcome.outer if outcome.gamma is not None else ())
        ],
        "history": [moment for moment in outcome.history if math.isfinite(moment[1])],
        "reasons": _reasons(outcome, problem) if problem and front else None,
        "map": _map(study) if study else None,
    }


class _Axis:
    """An objective as the page plots it: by its values, or by their logarithms if they are vast."""

    def __init__(self, outcome: Outcome, column: int) -> None:
        axis, values = outcome.objectives[column], [p.values[column] for p in outcome.front]
        self._scale = scale_of(outcome, column)
        is_log = isinstance(self._scale, LogScale)
        self._as_power = any(abs(log2(magnitude(v) or 1)) > 900 for v in values) or (
            is_log and 0 in values
        )
        self.content = {
            "name": axis.name,
            "title": f"{'log10 of ' * (self._as_power and is_log)}{axis.name}",
            "sign": 1 if axis.sense == "max" else -1,
            "log": is_log and not self._as_power,
            "cost": is_cost(outcome, column),
        }

    def place(self, value: Value) -> float:
        return rounded([self._scale.position(value) if self._as_power else value])[0]


def _reasons(outcome: Outcome, problem: Problem) -> Json:
    """Work out the effects at as many plans as time and room allow, spread over the front."""
    appraiser, n = Appraiser(problem), len(problem.decisions)
    risks, study = node_risks(appraiser), study_of(problem)
    nodes = len(study.network.nodes) if study else 0
    most = max(_MOST_NUMBERS // (n * max(len(problem.counts), 1) + nodes * len(risks) + 1), 1)
    rows = _coarse_to_fine(len(outcome.front))[:most]
    deadline, seconds = (
        clock.now() + _SECONDS,
        min(max(_SECONDS / len(rows), 0.1), _MOST_SECONDS_EACH),
    )
    effects, plans = {}, {}
    for row in rows:
        plans[row] = plan = problem.decision(outcome.front[row].selected)
        taking = appraiser.changes(plan, seconds).T * (1 - 2.0 * np.frombuffer(plan, np.uint8))
        effects[row] = [_packed(taking[i]) for i in problem.counts]
        if clock.now() > deadline:
            break
    losses = {
        name: appraiser.losses_by_node(i, [bytes(n), *plans.values()]) for i, name in risks.items()
    }
    return {
        "exact": appraiser.exact,
        "counts": list(problem.counts),
        "costs": {i: appraiser.sums[:, i].tolist() for i in problem.linears},
        "rivals": appraiser.rivals,
        "fixed": [problem.decisions.index(name) for name in outcome.forbidden],
        "effects": effects,
        "losses": [
            {
                "name": name,
                "before": _packed(each[0]),
                "after": dict(zip(plans, map(_packed, each[1:]), strict=True)),
            }
            for name, each in losses.items()
            if each is not None
        ],
    }


def _coarse_to_fine(size: int) -> list[int]:
    """List the numbers below `size` so that every first part of the list is spread evenly."""
    return sorted(range(size), key=lambda row: f"{row:032b}"[::-1])


def _map(study: Study) -> Json:
    network = placed(study.network)
    places, curves = drawn_nodes(network), drawn_links(network)
    points = np.array([*places.values()])
    centre, span = points.mean(), float(np.abs(points - points.mean()).max()) or 1

    def whole(curve: Sequence[complex] | Any) -> list[int]:
        scaled = (np.asarray(curve, complex) - centre) * 1e5 / span
        rounded_places: list[int] = scaled.view(np.float64).round().astype(int).tolist()
        return rounded_places

    return {
        "links": [whole(curves[link.name]) for link in network.links],
        "candidates": [k for k, link in enumerate(network.links) if network.is_candidate(link)],
        "nodes": whole(points),
        "nodeNames": list(network.nodes),
        "supplies": [k for k, node in enumerate(network.nodes.values()) if node.supplies],
        "assets": [decision.asset for decision in network.decisions],
    }


def _packed(numbers: Floats) -> Json:
    """Write numbers as 16-bit floats of their signed square roots, which keeps a wide range."""
    scale = float(np.abs(numbers[np.isfinite(numbers)]).max(initial=0)) or 1
    roots = np.sign(numbers) * np.sqrt(np.abs(numbers) / scale) * 2**15
    return {"scale": scale, "roots": _text(roots.astype("<f2").tobytes())}


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
