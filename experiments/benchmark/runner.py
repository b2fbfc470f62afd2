"""Run the cases that are chosen, can be run, and have not been saved."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from multiprocessing import get_context

import psutil

from experiments.benchmark.records import Record, Records, machine, source_digest
from experiments.benchmark.references import origin
from experiments.benchmark.suite import Case, Options, Row, Section, timed
from xor_smoo.errors import InputError, XorSmooError

STOLEN = "Time stolen"
"""The column that marks a row which was measured on a busy host."""

_NOISY = 0.1


def narrowed(sections: Sequence[Section], patterns: Sequence[str]) -> list[Section]:
    """Keep the cases whose names match a pattern, in which * stands for anything."""
    names = {case.name for section in sections for case in section.cases}
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f"no case of the chosen sections is named {pattern!r}; try --list")
    return [
        replace(s, cases=[c for c in s.cases if any(fnmatchcase(c.name, p) for p in patterns)])
        for s in sections
    ]


def pending(
    sections: Sequence[Section],
    options: Options,
    records: Records | None,
    tell: Callable[[str], None],
) -> list[Section]:
    """Leave out the cases that `records` has, and say which lack their files."""
    left = []
    for section in sections:
        cases, skipped = [], dict[str, list[str]]()
        for case in section.cases:
            if records is not None and records.has(section.name, case.name, options.cap):
                continue
            if lacking := options.lacks(case.needs):
                skipped.setdefault(origin(lacking[0]), []).append(case.name)
            else:
                cases.append(case)
        for where, names in skipped.items():
            tell(f"{section.name}: skipping {', '.join(names)}. {options.inputs} lacks {where}")
        left += [replace(section, cases=cases)] if cases else []
    return left


def run(
    sections: Sequence[Section], options: Options, records: Records, tell: Callable[[str], None]
) -> int:
    """Measure and save every case, and return how many failed."""
    failures, source = 0, source_digest()
    for section in sections:
        for case, (answer, seconds) in zip(section.cases, _answers(section, options), strict=True):
            if isinstance(answer, str):
                failures += 1
                tell(f"{section.name}: {case.name} FAILED: {answer}")
                continue
            record = Record(
                section=section.name,
                case=case.name,
                cap=None if math.isinf(options.cap) else options.cap,
                source=source,
                machine=machine(),
                seconds=seconds / section.at_once,
                rows=answer,
            )
            records.add(record)
            last = "; ".join(f"{heading}: {cell}" for heading, cell in answer[-1].items())
            tell(f"{section.name}, after {seconds:.0f} s. {last}")
    return failures


def _answers(section: Section, options: Options) -> Iterator[tuple[list[Row] | str, float]]:
    measure = partial(_measure, options=options)
    with ExitStack() as stack:
        if section.at_once == 1:
            yield from map(measure, section.cases)
        else:
            pool = ProcessPoolExecutor(section.at_once, mp_context=get_context("spawn"))
            stack.callback(pool.shutdown, cancel_futures=True)
            yield from pool.map(measure, section.cases)


def _measure(case: Case, options: Options) -> tuple[list[Row] | str, float]:
    """Return the rows, or why there are none: one failure must not end a long benchmark."""
    before = _stolen_seconds()
    try:
        rows, seconds = timed(partial(case.measure, options))
    except XorSmooError as error:
        return str(error), 0
    stolen = (_stolen_seconds() - before) / max(seconds, 1)
    return [row | {STOLEN: f"{stolen:.0%}"} for row in rows] if stolen > _NOISY else rows, seconds


def _stolen_seconds() -> float:
    """Return the time for which a virtual machine's host has withheld each core, on average."""
    return float(getattr(psutil.cpu_times(), "steal", 0)) / (psutil.cpu_count() or 1)
