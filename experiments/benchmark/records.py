"""The saved rows, one case to a line of JSON, and the Markdown tables made from them."""

import hashlib
import os
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

import xor_smoo
from experiments.benchmark.suite import ABSENT, Row, Section
from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text, write_atomically


class Record(BaseModel):
    """`cap` is None if no limit was shortened. `source` is a digest of the library's code."""

    format: Literal[1] = 1
    section: str
    case: str
    cap: float | None
    source: str
    machine: str
    seconds: float
    rows: list[Row]


class Records:
    """A file of records, in which a later one replaces an earlier one of the same case."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.by_case: dict[tuple[str, str], Record] = {}
        lines = read_text(path).split("\n") if path.exists() else []
        for number, line in enumerate(lines, start=1):
            try:
                if line.strip():
                    record = Record.model_validate_json(line)
                    self.by_case[record.section, record.case] = record
            except ValidationError:
                raise InputError("not a benchmark record in format 1", path, number) from None

    def has(self, section: str, case: str, cap: float) -> bool:
        """Tell whether a case was measured with at least this much time."""
        record = self.by_case.get((section, case))
        return record is not None and (record.cap is None or record.cap >= cap)

    def add(self, record: Record) -> None:
        self.by_case[record.section, record.case] = record
        write_atomically(
            self.path, "".join(f"{r.model_dump_json()}\n" for r in self.by_case.values())
        )

    def of(self, section: Section) -> list[Record]:
        found = (self.by_case.get((section.name, case.name)) for case in section.cases)
        return [record for record in found if record is not None]


def source_digest() -> str:
    files = sorted(Path(xor_smoo.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def machine() -> str:
    system = f"{platform.system()} on {platform.machine()}"
    return f"{os.cpu_count()} cores, {system}, Python {platform.python_version()}"


def markdown(shown: Iterable[Section], every: Iterable[Section], records: Records) -> Iterator[str]:
    """Yield the lines of a table for each of the `shown` sections that has rows."""
    rows = {s.name: [row for record in records.of(s) for row in record.rows] for s in every}
    used: list[Record] = []
    for section in shown:
        if own := records.of(section):
            used += own
            caps = sorted({record.cap for record in own if record.cap is not None})
            cut = " or ".join(f"{cap:g}" for cap in caps)
            yield from (f"## {section.name.capitalize()}", "", section.caption)
            yield from [f"No run took longer than {cut} s."] if caps else []
            yield from ("", *_table(section.finish(rows[section.name], rows)), "")
    if used:
        machines = "; ".join(sorted({record.machine for record in used}))
        sources = ", ".join(sorted({record.source for record in used}))
        minutes = sum(record.seconds for record in used) / 60
        yield f"Measured in {minutes:.0f} minutes on {machines}. Digest of the source: {sources}."


def _table(rows: Sequence[Mapping[str, str | float]]) -> Iterator[str]:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    yield f"| {' | '.join(headings)} |"
    yield "|---" * len(headings) + "|"
    for row in rows:
        yield f"| {' | '.join(_cell(row.get(heading, ABSENT)) for heading in headings)} |"


def _cell(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if cell >= 100 else f"{cell:.4f}"
