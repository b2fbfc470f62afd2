"""The samples, cuts and master that one worker keeps between its jobs."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Backend
from xor_smoo.model.values import Value
from xor_smoo.provers.benders.grid import Cells, Thresholds
from xor_smoo.provers.benders.highs import HighsProgram
from xor_smoo.provers.benders.master import ProgramMaker
from xor_smoo.provers.benders.protocol import Relaxation
from xor_smoo.provers.benders.refuter import Refuter, Verdict
from xor_smoo.provers.benders.sample_size import GrowingSample, Stage
from xor_smoo.provers.benders.source import Source
from xor_smoo.work import Work


class Decomposition:
    """Cuts and trees belong to their samples, so a larger sample starts a new master."""

    _refuter: Refuter

    def __init__(
        self,
        problem: Problem,
        sources: Mapping[int, Source],
        stages: Sequence[Stage],
        backend: Backend,
    ) -> None:
        self._problem, self._backend, self._cells = problem, backend, Cells(problem)
        self._rng, self._work = np.random.default_rng(stages[0].seed), 0.0
        self.samples: dict[int, GrowingSample] = {}
        """The counts of which scenarios show anything."""
        self._certain: list[tuple[int, Relaxation]] = []
        self._pending = self._start(sources, stages)

    def prepare(self, go_on: Callable[[float], bool]) -> bool:
        """Go on drawing the samples that are due. Tell whether all is ready for `refute`."""
        return all(map(go_on, self._pending))

    def refute(
        self,
        box: Thresholds,
        required: Mapping[int, Value],
        gap: float,
        go_on: Callable[[float], bool],
    ) -> Verdict:
        """Refute what can be of a box, beyond a front that is `gap` short in natural logs."""
        sampled = any(sample.sampled for sample in self.samples.values())
        started = self._refuter.search.work
        outer = self._cells.outer(box) if sampled else box
        verdict = self._refuter.refute(outer, required, gap, go_on)
        self._work += self._refuter.search.work - started
        thresholds = {i: t for i, t in enumerate(box) if t is not None} | dict(required)
        counts = sorted((self.samples.keys() & thresholds.keys()) - verdict.superseded)
        asked = ((self.samples[i], thresholds[i]) for i in counts)
        if rising := [sample for sample, t in asked if sample.should_grow(t, gap, self._work)]:
            self._pending = self._grow(rising)
        if sampled:
            return verdict._replace(boxes=list(map(self._cells.inner, verdict.boxes)))
        return verdict

    def _start(self, sources: Mapping[int, Source], stages: Sequence[Stage]) -> Work[None]:
        for i, source in sources.items():
            sample = GrowingSample(source, i, stages, self._cells.count * len(sources))
            yield from sample.start()
            if sample.votes.informative:
                self.samples[i] = sample
                for relaxation in source.certain():
                    self._certain.append((i, relaxation))
                    yield 0.0
        if self.samples:
            yield from self._grow([])

    def _grow(self, samples: Sequence[GrowingSample]) -> Work[None]:
        for sample in samples:
            yield from sample.grow()
        votes = [(i, sample.votes) for i, sample in self.samples.items()]
        relaxations = [*votes, *self._certain]
        self._refuter = Refuter(self._problem, relaxations, self._maker(relaxations), self._rng)

    def _maker(self, relaxations: Sequence[tuple[int, Relaxation]]) -> ProgramMaker:
        """Return CPLEX where it is asked for and its licence allows, and else HiGHS."""
        if self._backend == "cplex":
            from xor_smoo.provers.benders import cplex

            shortfalls = sum(relaxation.groups for _, relaxation in relaxations)
            if cplex.fits(self._problem, shortfalls):
                return cplex.CplexProgram
        return HighsProgram
