"""network.json: the network beside its result, from which its plans are listed, drawn and scored.

Format 2 adds options, failing nodes, scenarios, lengths, geometry, the budget and the risks. All
have defaults, so format 1 reads as it is. A field that has its default is not written.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BaseModel, ValidationError

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.model.problem import Problem
from xor_smoo.network.model import Link, Network, Node, Number, Scenarios
from xor_smoo.network.problem import hardening_problem

NETWORK_FILE = "network.json"
_FORMAT = 2


@dataclass(frozen=True)
class Study:
    """A network, and what was asked of it. Format 1 did not record the budget."""

    network: Network
    budget: Number | None = None
    risks: Sequence[str] = ("mean",)

    def problem(self) -> Problem:
        problem = hardening_problem(self.network, self.budget, self.risks)
        _studies[problem.counts[0].origin] = self
        return problem


_studies: WeakKeyDictionary[Any, Study] = WeakKeyDictionary()  # by the graph of the first count


def study_of(problem: Problem) -> Study | None:
    """Return the study that a problem was made from in this process, if it is a network's."""
    origin = next((count.origin for count in problem.counts.values()), None)
    study = None if origin is None else _studies.get(origin)
    names = study and tuple(decision.name for decision in study.network.decisions)
    return study if names == problem.decisions else None


class _Scenarios(BaseModel):
    names: tuple[str, ...]
    weights: tuple[Number, ...]
    rows: list[int]
    columns: list[int]
    failures: list[float]


class _Network(BaseModel):
    links: tuple[Link, ...]
    nodes: dict[str, Node]
    hazards: tuple[str, ...] = ("",)
    geographic: bool = False
    scenarios: tuple[_Scenarios, ...] = ()
    within: Number | None = None
    crs: str | None = None


class _Header(BaseModel):
    format: int


class _Stored(_Header):
    problem: str
    network: _Network
    budget: Number | None = None
    risks: tuple[str, ...] = ("mean",)


def save_study(study: Study, fingerprint: str, directory: Path) -> None:
    fields = {name: getattr(study.network, name) for name in _Network.model_fields}
    fields["scenarios"] = [_listed(table) for table in study.network.scenarios]
    stored = _Stored(
        format=_FORMAT,
        problem=fingerprint,
        network=_Network(**fields),
        budget=study.budget,
        risks=tuple(study.risks),
    )
    write_atomically(directory / NETWORK_FILE, stored.model_dump_json(exclude_defaults=True))


def load_study(fingerprint: str, directory: Path) -> Study:
    """Read the study whose problem has this fingerprint."""
    path = directory / NETWORK_FILE
    if not path.exists():
        raise InputError(f"has no {NETWORK_FILE}, which `xor-smoo network` writes", directory)
    text = read_text(path)
    try:
        if not 1 <= (found := _Header.model_validate_json(text).format) <= _FORMAT:
            raise InputError(f"is in format {found}, but this version reads 1 to {_FORMAT}", path)
        stored = _Stored.model_validate_json(text)
    except ValidationError as error:
        raise InputError(f"is damaged: {error.errors()[0]['msg']}", path) from None
    if stored.problem != fingerprint:
        raise InputError("is left from another problem than the result's", path)
    scenarios = tuple(map(_in_arrays, stored.network.scenarios))
    network = Network(**{**dict(stored.network), "scenarios": scenarios})
    return Study(network, stored.budget, stored.risks)


def _listed(table: Scenarios) -> _Scenarios:
    arrays = {name: getattr(table, name).tolist() for name in ("rows", "columns", "failures")}
    return _Scenarios(names=table.names, weights=table.weights, **arrays)


def _in_arrays(table: _Scenarios) -> Scenarios:
    rows, columns = np.array(table.rows, np.int32), np.array(table.columns, np.int32)
    return Scenarios(table.names, table.weights, rows, columns, np.array(table.failures))
