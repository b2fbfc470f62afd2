"""Chooses, from all of a campaign's runs, the rows of a table in the paper's form."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from experiments.campaign.plan import METHODS, PAPER_COUNTERS, SOLVERS, Family
from experiments.campaign.profiles import HARDER_ROADS, ROADS, SUPPLY
from experiments.report.study import Case, Entry, Study, Yardstick

SIX = ("progressive", "nsga2", "age-moea", "c-taea", "rvea", "sms-emoa")
"""The solvers that the paper compares, in the order of its rows."""

_LABELS = SOLVERS | {"progressive": "XOR-SMOO", "certified": "Certified"}
_ADDITIONS = ("completed", "control", "nsga2-binary", "certified")
_PANELS = 3


@dataclass(frozen=True)
class Contest:
    """One instance. Every row is measured against the merged fronts of the `ranked` rows alone."""

    label: str
    instance: str
    yardstick: Yardstick
    ranked: tuple[Entry, ...]
    additions: tuple[Entry, ...]

    @property
    def entries(self) -> tuple[Entry, ...]:
        return (*self.ranked, *self.additions)

    def measured_by(self, yardstick: Yardstick) -> "Contest":
        def again(entries: Iterable[Entry]) -> tuple[Entry, ...]:
            return tuple(
                replace(e, trials=tuple(replace(t, yardstick=yardstick) for t in e.trials))
                for e in entries
            )

        ranked, additions = again(self.ranked), again(self.additions)
        return Contest(self.label, self.instance, yardstick, ranked, additions)

    def over_its_range(self) -> "Contest | None":
        """Normalise by the span of the reference front, if it has one."""
        spans = len(self.yardstick.reference) > 1
        return self.measured_by(self.yardstick.over_its_range()) if spans else None


@dataclass(frozen=True)
class Comparison:
    """One table and its figure, with the names of their files."""

    table: str
    figure: str
    title: str
    contests: tuple[Contest, ...]


def comparisons(studies: Sequence[Study]) -> Iterator[Comparison]:
    """Yield Table 1, Table 2, and tables of the same form for the instances that they leave."""
    forms: list[tuple[Family, Sequence[str], str, str, str]] = [
        ("road", ROADS, "table-1", "road-fronts", "Table 1. Road networks"),
        ("supply", SUPPLY, "table-2", "supply-fronts", "Table 2. Supply chains"),
        ("problem", (), "table", "fronts", "Front quality"),
    ]
    others = []
    for family, own, table, figure, title in forms:
        contests = list(_contests(studies, family))
        first = [c for c in contests if c.instance in own] or contests[:_PANELS]
        if first:
            yield Comparison(table, figure, title, tuple(first))
        rest = [contest for contest in contests if contest not in first]
        if {contest.instance for contest in rest} == set(HARDER_ROADS):
            rest.sort(key=lambda contest: HARDER_ROADS.index(contest.instance))
        if rest:
            name = f"Other {family} instances"
            others.append(Comparison(f"{table}-others", f"{figure}-others", name, tuple(rest)))
    yield from others


def rows_by_instance(studies: Iterable[Study]) -> Iterator[tuple[Case, list[Entry]]]:
    """Yield each instance with its finished rows under all counters and time limits."""
    cases: dict[str, Case] = {}
    rows: defaultdict[str, list[Entry]] = defaultdict(list)
    for study in studies:
        for case in study.cases:
            cases[case.label] = case
            rows[case.label] += (entry for entry in case.entries if entry.trials)
    for case in sorted(cases.values(), key=lambda case: case.order):
        yield case, rows[case.label]


def _contests(studies: Sequence[Study], family: Family) -> Iterator[Contest]:
    for case, entries in rows_by_instance(s for s in studies if s.family == family):
        chosen: dict[str, Entry] = {}
        for entry in sorted(entries, key=lambda entry: _closeness_to_the_paper(entry, family)):
            if not entry.run.varies_the_query:
                role = _role(entry)
                chosen[role] = replace(entry, label=_LABELS.get(role, role))
        ranked = tuple(chosen.pop(solver) for solver in SIX if solver in chosen)
        additions = (*(chosen.pop(s) for s in _ADDITIONS if s in chosen), *chosen.values())
        if not ranked:  # none of the paper's solvers ran, so the others are ranked
            ranked, additions = additions, ()
        # An instance that only the method itself ran on compares nothing.
        if case.yardstick and ranked and (len(ranked) > 1 or additions or family == "problem"):
            merged = Yardstick.of([trial.found for entry in ranked for trial in entry.trials])
            yardstick = replace(case.yardstick, reference=merged.reference)
            contest = Contest(case.label, case.instance, yardstick, ranked, additions)
            yield contest.measured_by(yardstick)


def _role(entry: Entry) -> str:
    completes = entry.solver == "progressive" and entry.run.completion != "none"
    return "completed" if completes else entry.solver


def _closeness_to_the_paper(entry: Entry, family: Family) -> tuple[float, ...]:
    """Order the rows of one solver, so that the last is the one for the table."""
    run = entry.run
    return (
        entry.revision,
        run.genes == "all",
        run.solver not in METHODS and run.counter == PAPER_COUNTERS.get(family),
        len(entry.trials),
        run.time_limit,
        run.evaluation_seconds is None,
        run.completion == "cheapest",
    )
