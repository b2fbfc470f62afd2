"""A run's findings on disk, as versioned JSON. Numbers are kept exactly."""

import base64
import json
import zlib
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.frontier.front import Entry
from xor_smoo.model.formula import integer_row
from xor_smoo.model.objectives import Constraint
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import GridAnswer
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Score, Value
from xor_smoo.runtime.run import Findings

FORMAT = 3
_SAFE_COEFFICIENT = 10**4  # up to here, the UNSAT answers in a format 1 file can be believed


def save(path: Path, problem: Problem, settings: Settings, findings: Findings) -> None:
    content = {
        "format": FORMAT,
        "problem": problem.fingerprint,
        "settings": _binding(settings),
        "front": [
            {
                "decision": _digits(entry.decision),
                "scores": list(map(_score_text, entry.scores)),
                "checks": list(map(_score_text, entry.checks)),
            }
            for entry in findings.front
        ],
        "corners": [list(map(_text, corner)) for corner in findings.certificate.corners],
        "risks_taken": findings.certificate.risks_taken,
        "answers": [
            [levels, None if x is None else _digits(x)] for levels, x in findings.answers.items()
        ],
        "grid": [
            [a.verdict, [None if t is None else _text(t) for t in a.thresholds]]
            for a in findings.grid
        ],
        "backends": sorted(findings.backends),
        "counters": sorted(findings.counters),
        "tallies": findings.tallies,
        "outcomes": [
            [index, _digits(plan), _packed(outcomes)]
            for index, known in findings.outcomes.items()
            for plan, outcomes in known.items()
        ],
    }
    write_atomically(path, json.dumps(content))


def load(path: Path, problem: Problem, settings: Settings) -> Findings:
    """Read a checkpoint, refusing one that is damaged or belongs to another run."""
    text = read_text(path)
    try:
        content = json.loads(text)
        if content["format"] == 1:
            content = _from_format_1(content, problem)
        if content["format"] == 2:  # which had no simulated objectives
            content |= {"format": 3, "outcomes": []}
        if content["format"] != FORMAT:
            raise InputError(f"checkpoint format {content['format']} needs a newer release", path)
        if content["problem"] != problem.fingerprint:
            raise InputError("this checkpoint belongs to a different problem", path)
        for name, value in _binding(settings).items():
            if (stored := content["settings"].get(name)) != value:
                raise InputError(f"the checkpoint has {name} = {stored}, not {value}", path)
        return _findings(content, problem, settings)
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ZeroDivisionError,
        zlib.error,
    ) as error:
        raise InputError(f"the checkpoint is damaged ({error})", path) from error


def _from_format_1(content: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """Add the checks, and drop the refutations where release 0.1.0 could make false ones."""
    formulas = [count.formula for count in problem.counts.values()]
    rows = [*problem.rows, *(row for formula in formulas for row in formula.rows)]
    untidy = any(row.stated != (row.terms, row.lower, row.upper, row.guard) for row in rows)
    untidy |= any(p.stated != (p.variables, p.odd) for f in formulas for p in f.parities)
    untidy |= any(c.stated != c.row for c in problem.constraints if isinstance(c, Constraint))
    rows += [integer_row(enumerate(o.coefficients, 1), 0, None) for o in problem.linears.values()]
    large = any(abs(c) > _SAFE_COEFFICIENT for row in rows for _, c in row.terms)
    if untidy or (large and "cplex" in content["backends"]):
        content["corners"] = [list(map(_text, Certificate(problem, 0).corners[0]))]
        content["answers"] = [answer for answer in content["answers"] if answer[1] is not None]
    return content | {"format": 2, "front": [point | {"checks": []} for point in content["front"]]}


def _binding(settings: Settings) -> dict[str, Any]:
    """Return the settings that a resumed run may not change."""
    binding: dict[str, Any] = {"method": settings.method, "delta": settings.delta}
    if settings.method == "paper":
        tuning = settings.tuning
        binding |= {"gamma": settings.gamma, "epsilon": settings.epsilon, "seed": settings.seed}
        binding |= {"copy_rule": tuning.copy_rule, "power": tuning.power, "bits": tuning.bits}
    if settings.method == "progressive":
        # A default is None, which is also what a file from before these options gives.
        completion = settings.tuning.completion
        binding["completion"] = None if completion == "none" else completion
        binding["without"] = "hashing" if "hashing" in settings.tuning.without else None
    return binding


def _findings(content: dict[str, Any], problem: Problem, settings: Settings) -> Findings:
    findings = Findings(Certificate(problem, settings.delta))
    findings.certificate.corners = [tuple(map(_value, corner)) for corner in content["corners"]]
    findings.certificate.risks_taken = int(content["risks_taken"])
    if any(len(corner) != len(problem.objectives) for corner in findings.certificate.corners):
        raise ValueError("a corner has the wrong length")
    for point in content["front"]:
        scores, checks = (tuple(map(_score, point[key])) for key in ("scores", "checks"))
        if len(checks) != len(problem.requirements):
            raise ValueError("a point does not fit the constraints")
        decision = _decision(point["decision"], problem)
        findings.front.keep(Entry.of(problem, decision, scores, checks))
    for levels, digits in content["answers"]:
        findings.answers[tuple(levels)] = None if digits is None else _decision(digits, problem)
    for verdict, thresholds in content["grid"]:
        values = tuple(None if text is None else _value(text) for text in thresholds)
        findings.grid.append(GridAnswer(values, verdict))
    for index, digits, text in content["outcomes"]:
        findings.outcomes.setdefault(index, {})[_decision(digits, problem)] = _unpacked(text)
    findings.backends.update(content["backends"])
    findings.counters.update(content["counters"])
    findings.tallies.update(content["tallies"])
    return findings


def _score_text(score: Score) -> list[str]:
    return [_text(v) for v in (score.value, *(score.interval or ()))]


def _score(numbers: list[str]) -> Score:
    value, *interval = map(_value, numbers)
    return Score(value, (interval[0], interval[1]) if interval else None)


def _digits(decision: bytes) -> str:
    return "".join(map(str, decision))


def _decision(digits: str, problem: Problem) -> bytes:
    if len(digits) != len(problem.decisions) or set(digits) - {"0", "1"}:
        raise ValueError("a decision does not fit the problem")
    return bytes(map(int, digits))


def _text(value: Value) -> str:
    """Write a number in hexadecimal, which has no limit on its digits."""
    if isinstance(value, Fraction):
        return f"{value.numerator:x}/{value.denominator:x}"
    return value.hex() if isinstance(value, float) else f"{value:x}"


def _value(text: str) -> Value:
    if "/" in text:
        numerator, denominator = text.split("/")
        return Fraction(int(numerator, 16), int(denominator, 16))
    return float.fromhex(text) if "p" in text else int(text, 16)


def _packed(outcomes: NDArray[np.float64]) -> str:
    return base64.b64encode(zlib.compress(outcomes.astype("<f8").tobytes(), 1)).decode()


def _unpacked(text: str) -> NDArray[np.float64]:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8").astype(np.float64)
