"""A run on an instance: its identity, and the record that it becomes."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cached_property
from importlib import metadata
from pathlib import Path

import psutil

from baselines import settings as baseline
from experiments.campaign.own import OwnSolver
from experiments.campaign.plan import METHODS, REVISIONS, Family, Run
from experiments.campaign.record import Findings, Record, read_record, slug
from xor_smoo.errors import InputError, XorSmooError
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import Value
from xor_smoo.versions import versions


@dataclass(frozen=True)
class Instance:
    """A problem under a name.

    `inputs` maps each input file's name to its SHA-256. `ceiling` holds the largest value that
    each count can take, where the scenario knows it; counts are normalised by it. A scenario that
    has left useless decisions out of `problem` gives the same problem with them as `unpruned`.
    """

    name: str
    family: Family
    problem: Problem
    inputs: Mapping[str, str]
    ceiling: tuple[Value, ...] | None = None
    unpruned: Problem | None = None

    def searched(self, genes: baseline.Genes) -> Problem:
        """Return the problem that a baseline with these genes is given."""
        return self.unpruned if genes == "all" and self.unpruned else self.problem

    def pruned(self, decision: Decision, genes: baseline.Genes) -> Decision:
        """Turn a decision of `searched(genes)` into one of `problem`."""
        selected = set(self.searched(genes).selected(decision))
        return bytes(name in selected for name in self.problem.decisions)


@dataclass(frozen=True)
class Job:
    """A run on an instance. `own` is the solver itself, if it is a user's."""

    instance: Instance
    run: Run
    own: OwnSolver | None = None

    @property
    def revision(self) -> int:
        return REVISIONS.get(self.run.solver, 1)

    @property
    def settings(self) -> dict[str, object]:
        """All of the solver's settings, defaults included."""
        if (own := self.run.settings) is not None:
            return asdict(own)
        if self.own is not None:
            return {"source_sha256": self.own.checksum}
        if self.run.solver == "nsga2-binary":
            return {"population": baseline.BINARY_POPULATION}
        return {
            "population": baseline.POPULATION,
            "eta": baseline.ETA,
            "partitions": baseline.PARTITIONS,
        }

    @cached_property
    def key(self) -> str:
        """A SHA-256 of all that shapes the run. A record is reused only under the same key."""
        instance = self.instance
        content = [1, instance.name, instance.problem.fingerprint, instance.inputs]
        # The settings of our own methods follow from the run and the revision.
        settings = None if self.run.solver in METHODS else self.settings
        content += [_as_keyed(self.run), settings, self.revision]
        text = json.dumps(content, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def path(self, directory: Path) -> Path:
        run = self.run
        name = f"{slug(run.solver)}-{run.counter}-{run.seed}-{self.key[:12]}.json"
        return directory / "records" / slug(self.instance.name) / name

    def is_done(self, directory: Path) -> bool:
        """Tell whether the folder holds this run's findings. A failed run is not done."""
        with suppress(InputError):
            record = read_record(self.path(directory))
            return record.key == self.key and record.findings is not None
        return False

    def record(self, outcome: Findings | BaseException) -> Record:
        """Make the record on this machine, whose versions and hardware it states."""
        return Record(
            key=self.key,
            instance=self.instance.name,
            family=self.instance.family,
            fingerprint=self.instance.problem.fingerprint,
            inputs=dict(self.instance.inputs),
            run=self.run,
            revision=self.revision,
            settings=self.settings,
            versions=versions() | {"pymoo": metadata.version("pymoo")},
            hardware=_hardware(),
            finished=datetime.now(UTC).isoformat(timespec="seconds"),
            findings=outcome if isinstance(outcome, Findings) else None,
            error=None if isinstance(outcome, Findings) else _one_line(outcome),
        )


def _as_keyed(run: Run) -> dict[str, object]:
    """Leave out the defaults that format 1 has no field for, so its records keep their keys."""
    later = ("genes", "encoding", "completion", "copies", "hashes")
    fields = asdict(run).items()
    return {name: v for name, v in fields if name not in later or v != getattr(Run, name)}


def _one_line(error: BaseException) -> str:
    message = str(error).strip().partition("\n")[0]
    return message if isinstance(error, XorSmooError) else f"{type(error).__name__}: {message}"


def _hardware() -> dict[str, int | str]:
    processor = platform.processor()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": os.cpu_count() or 1,
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
    }
