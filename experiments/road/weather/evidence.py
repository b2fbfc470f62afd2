"""Settle each column's unit from the user's word, the header or the layout, and else ask."""

from collections.abc import Mapping

from experiments.road.weather.headings import bare, stated_unit
from experiments.road.weather.layouts import UNKNOWN, Layout
from experiments.road.weather.options import GivenUnits, unit_choices
from experiments.road.weather.rates import Kind
from experiments.road.weather.units import (
    MM,
    Unit,
    Units,
    UnitSystem,
    find_unit,
    marks_missing,
    possible,
)
from experiments.road.weather.values import Values
from xor_smoo.errors import InputError
from xor_smoo.formats.csv_table import Table

_MOST_INCHES_A_DAY = 10  # a record in mm that never reaches this is rare enough to ask about


def settle_units(
    table: Table, layout: Layout, columns: Mapping[Kind, str], values: Values, given: GivenUnits
) -> Units:
    """Return the columns' units. That of snow may be absent, as any unit shows whether it lay."""
    if given.system is not None and given.system not in layout.systems:
        options = " or ".join(f"--units {system}" for system in layout.systems)
        raise InputError(f"a {layout.name} file takes {options}, not {given.system}", table.path)
    if unused := [kind for kind in given.each if kind not in columns]:
        cause = f"--unit names {unused[0]}, but no column does; pass --column {unused[0]}=NAME"
        raise InputError(cause, table.path)
    texts = {k: stated_unit(k, column) for k, column in columns.items() if k not in given.each}
    stated = {k: unit for k, text in texts.items() if text and (unit := find_unit(k, text))}
    unstated = [kind for kind, text in texts.items() if text is None]
    published = [kind for kind in unstated if bare(columns[kind]) == layout.columns.get(kind)]

    units = {**stated, **given.each}
    if given.system is None:
        if system := _evident_system(layout, {kind: values[kind] for kind in published}, stated):
            units |= {kind: layout.systems[system][kind] for kind in published}
    elif unstated:
        for kind in unstated:
            system_units = (layout if kind in published else UNKNOWN).systems[given.system]
            units |= {kind: system_units[kind]} if kind in system_units else {}
    elif _contradicts(stated, layout.systems[given.system]):
        cause = f"the header states other units than --units {given.system}; leave that out"
        raise InputError(cause, table.path, table.header_line)

    unknown = [kind for kind in columns if kind not in units and values[kind]]
    if set(unknown) - {"snow"}:
        raise InputError(_request(unknown, layout, columns, given), table.path)
    return units


def _evident_system(layout: Layout, values: Values, stated: Units) -> UnitSystem | None:
    """Return the publisher's system, unless the values or the header leave it in doubt."""
    systems = [s for s, units in layout.systems.items() if not _contradicts(stated, units)]
    if layout.usual is not None:
        in_doubt = layout.usual == "metric" and _like_inches(values.get("rain", {}))
        return layout.usual if layout.usual in systems and not in_doubt else None
    rounded = [s for s in systems if s in layout.decimals and _rounded(layout, s, values)]
    fitting = [s for s in rounded if _possible(values, layout.systems[s])] or rounded
    return fitting[0] if len(fitting) == 1 else None


def _contradicts(stated: Units, system: Units) -> bool:
    """Compare temperature and rain alone, as a system's other units vary with the publisher."""
    return any(stated[kind] != system[kind] for kind in ("heat", "rain") if kind in stated)


def _like_inches(rain: Mapping[int, float]) -> bool:
    amounts = _data("rain", rain, MM)
    return any(_finer(amount, 1) for amount in amounts) and max(amounts) < _MOST_INCHES_A_DAY


def _rounded(layout: Layout, system: UnitSystem, values: Values) -> bool:
    return not any(
        _finer(value, decimals)
        for kind, decimals in layout.decimals[system].items()
        for value in _data(kind, values.get(kind, {}), layout.systems[system][kind])
    )


def _possible(values: Values, units: Units) -> bool:
    return all(
        possible(kind, value, units[kind])
        for kind, column in values.items()
        for value in _data(kind, column, units[kind])
    )


def _data(kind: Kind, column: Mapping[int, float], unit: Unit) -> list[float]:
    return [value for value in set(column.values()) if not marks_missing(kind, value, unit)]


def _finer(value: float, decimals: int) -> bool:
    return abs(value - round(value, decimals)) > 1e-4


def _request(
    kinds: list[Kind], layout: Layout, columns: Mapping[Kind, str], given: GivenUnits
) -> str:
    names = ", ".join(columns[kind] for kind in kinds)
    each = " ".join(f"--unit {kind}=UNIT" for kind in kinds)
    systems = [] if given.system else [f"--units {system}" for system in layout.systems]
    choices = "; ".join(f"{kind} in {unit_choices(kind)}" for kind in kinds)
    return f"the units of {names} are unknown; pass {' or '.join([*systems, each])} ({choices})"
