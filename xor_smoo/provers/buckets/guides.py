"""The bounds that guide a beam: one for each count, and one that weighs them all with the rows."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xor_smoo.counting.graphical.elimination import ENTRIES_PER_SECOND
from xor_smoo.model.protocols import Decision
from xor_smoo.provers.buckets.beam import Guide
from xor_smoo.provers.buckets.minibuckets import Relaxation
from xor_smoo.provers.buckets.models import Models
from xor_smoo.provers.buckets.shifting import Goal, Inequality, shifted
from xor_smoo.structure.tables import Table
from xor_smoo.work import Work

_FIRST_ENTRIES = 2**10
_GROWTH = 4
_MOST_ENTRIES = 2**26  # in the mini-buckets of one round: about a second, and 250 MB


@dataclass(frozen=True)
class _Count:
    """A count's sums, those as shifted tables, and their maxima, in parts of `entries`."""

    entries: int
    sums: Relaxation
    tables: list[Table]
    maxima: Relaxation


@dataclass(frozen=True)
class Guidance:
    """Guides, and what they took. With `sums_exactly` the first one's bound at a leaf is exact."""

    guides: list[Guide]
    sums_exactly: bool
    entries: int
    part: int
    """The entries that one mini-bucket could have."""

    @property
    def can_refine(self) -> bool:
        exact = self.sums_exactly and all(guide.heuristic.exact for guide in self.guides)
        return not exact and self.entries * _GROWTH <= _MOST_ENTRIES


class Guides:
    """Keeps what does not depend on a box, and how large mini-buckets have had to be."""

    def __init__(self, models: Models) -> None:
        self._models, self._part = models, _FIRST_ENTRIES
        self._counts: dict[int, _Count] = {}
        self.hints: list[Decision] = []
        """The rounded solutions of linear relaxations, for the caller to take."""

    def refine(self, guidance: Guidance) -> None:
        self._part = max(self._part, guidance.part * _GROWTH)

    def toward(
        self, floors: Mapping[int, float], ranked: Sequence[int], rows: Sequence[Inequality]
    ) -> Work[Guidance]:
        """Bound how far counts can exceed their floors. Yield the nominal seconds of each step."""
        guides, goals, counts, part = [], [], [], self._part
        for index, floor in floors.items():
            counts.append(count := (yield from self._count(index, part)))
            eased = floor - self._models.models[index].round_off - count.sums.round_off
            goals.append(Goal(count.sums.tables, eased, index in ranked))
            guides.append(self._guide(count.maxima, eased, ranks=index in ranked))
        if (rows or len(goals) > 1) and (joint := shifted(goals, rows, self._models.decisions)):
            self.hints.append(joint.rounded)
            maxima = self._models.maximised(joint.tables, part)
            guides.append(self._guide(maxima, 0, ranks=True))
            yield joint.seconds + maxima.entries / ENTRIES_PER_SECOND
        entries = sum(c.sums.entries for c in counts) + sum(g.heuristic.entries for g in guides)
        return Guidance(guides, counts[0].sums.exact, entries, part)

    def _count(self, index: int, part: int) -> Work[_Count]:
        known = self._counts.get(index)
        if known and known.entries >= part:
            return known
        if known and known.sums.exact:
            sums, tables = known.sums, known.tables
        else:
            sums = self._models.summed(index, part)
            alone = shifted([Goal(sums.tables)], (), self._models.decisions)
            tables = alone.tables if alone else sums.tables
            self.hints += [alone.rounded] if alone and sums.exact else []
            yield sums.entries / ENTRIES_PER_SECOND + (alone.seconds if alone else 0)
        count = self._counts[index] = _Count(
            part, sums, tables, self._models.maximised(tables, part)
        )
        yield count.maxima.entries / ENTRIES_PER_SECOND
        return count

    def _guide(self, maxima: Relaxation, floor: float, *, ranks: bool) -> Guide:
        """Allow for round-off in the mini-buckets, and along a path from the root to the floor."""
        steps = 4 * (self._models.decisions + 4)
        along = steps * sys.float_info.epsilon * (abs(maxima.root) + abs(floor))
        return Guide(maxima, maxima.round_off + along - floor, ranks)
