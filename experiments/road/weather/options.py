"""What the user says about a weather file, from `--column`, `--units` and `--unit`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from experiments.road.weather.rates import KINDS, Kind
from experiments.road.weather.units import SPELLINGS, Units, UnitSystem, find_unit
from xor_smoo.errors import InputError
from xor_smoo.formats.csv_table import column_name

DATE_PARTS = ("year", "month", "day")
ROLES = (*KINDS, "date", *DATE_PARTS, "station")

Key = TypeVar("Key", bound=str)
Named = Mapping[str, str]
"""The column for each of some `ROLES`: its name, its number from 1, or "" for none."""


@dataclass(frozen=True)
class GivenUnits:
    """Units for single quantities, and a system for those whose unit the file does not state."""

    system: UnitSystem | None
    each: Units


def parse_columns(pairs: Iterable[str]) -> Named:
    """Read pairs such as "rain=Precip total"."""
    named = _assignments("--column", pairs, ROLES)
    return {
        role: "" if name.lower() == "none" else column_name(name) for role, name in named.items()
    }


def parse_units(pairs: Iterable[str]) -> Units:
    """Read pairs such as "wind=km/h"."""
    units = {}
    for kind, symbol in _assignments("--unit", pairs, KINDS).items():
        if (unit := find_unit(kind, symbol)) is None:
            raise InputError(f"--unit takes {kind} in {unit_choices(kind)}, not {symbol!r}")
        units[kind] = unit
    return units


def _assignments(flag: str, pairs: Iterable[str], keys: Sequence[Key]) -> dict[Key, str]:
    values = {}
    for pair in pairs:
        name, sign, value = pair.partition("=")
        key = next((key for key in keys if key == name.strip().lower()), None)
        if key is None or not sign:
            starts = _either([f"{key}=" for key in keys])
            raise InputError(f"{flag} starts with {starts}, unlike {pair!r}")
        if key in values:
            raise InputError(f"{flag} is given twice for {key}")
        values[key] = value.strip()
    return values


def unit_choices(kind: Kind) -> str:
    return _either([unit.symbol.lstrip("°") for unit in SPELLINGS[kind]])


def _either(choices: Collection[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}"
