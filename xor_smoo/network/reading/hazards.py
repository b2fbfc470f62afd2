"""The tables of options, scenarios and damage."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from difflib import get_close_matches
from itertools import chain

import numpy as np

from xor_smoo.errors import InputError
from xor_smoo.model.values import show
from xor_smoo.network.model import HARDENED, Network, Number, Option, Scenarios, check_probability
from xor_smoo.network.reading.assets import hazard_columns
from xor_smoo.network.reading.columns import failure_subject, hazard_name
from xor_smoo.network.reading.names import folded
from xor_smoo.network.reading.sheet import Sheet

_TOTALS = {"total", "totals", "sum", "subtotal", "grand total"}

Catalogue = dict[str, dict[str, Number]]
"""For each hazard, the weight of each of its scenarios."""


class _Assets:
    """Finds an asset's index by its name. Links that are out of service have none."""

    def __init__(self, network: Network, retired: Collection[str]) -> None:
        self._retired = set(map(folded, retired))
        self._exact: defaultdict[str, list[int]] = defaultdict(list)
        self._loose: defaultdict[str, list[int]] = defaultdict(list)
        for index, (name, _) in enumerate(network.assets):
            self._exact[name].append(index)
            self._loose[folded(name)].append(index)

    def find(self, name: str) -> int | None:
        found = self._exact.get(name) or self._loose.get(folded(name), [])
        if len(found) > 1:
            raise InputError(f"a link and a node are both called {name!r}; rename one of them")
        if not found and folded(name) not in self._retired:
            close = get_close_matches(name, self._exact, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputError(f"unknown asset {name!r}: no link or node has that name{hint}")
        return next(iter(found), None)


def _required(sheet: Sheet, role: str, what: str) -> dict[int, str]:
    names = sheet.names(heading := sheet.need(role, what))
    for line in sorted(sheet.table.rows.keys() - names.keys()):
        raise sheet.fault(f"{heading} is blank", line)
    return names


def with_options(
    network: Network, sheet: Sheet, retired: Collection[str], *, has_damage: bool
) -> Network:
    """Give the assets their options. With a damage table, figures that are left out are 0."""
    assets, names = _required(sheet, "asset", "its name"), _required(sheet, "option", "its name")
    costs = sheet.numbers(sheet.need("cost", "the cost of the option"))
    columns = hazard_columns(sheet, network.hazards)
    if not any(columns) and not has_damage:
        raise sheet.fault("there is no 'failure', the probability of failing with the option")
    chances = [sheet.numbers(hazard.plain if hazard else None) for hazard in columns]
    finder = _Assets(network, retired)
    options: defaultdict[int, list[Option]] = defaultdict(list)
    first_use: dict[tuple[int, str], int] = {}
    for line, name in names.items():
        with sheet.at(line):
            if (index := finder.find(assets[line])) is None:
                continue
            asset, key = network.assets[index][1], hazard_name(name)
            if (first := first_use.setdefault((index, key), line)) != line:
                raise InputError(f"line {first} gives {assets[line]!r} the option {name!r} too")
            if key == HARDENED and asset.cost is not None:
                raise InputError(f"{assets[line]!r} can be hardened by its own table already")
            if line not in costs:
                raise InputError("cost is blank")
            own = [failure.plain for failure in asset.failures] or [0] * len(chances)
            stated: list[Number | None] = [column.get(line) for column in chances]
            if not any(columns):
                stated = [0] * len(own)
            elif stated.count(None) == len(own) and (any(own) or not has_damage):
                raise InputError("failure is blank")
            failures = tuple(p if q is None else q for p, q in zip(own, stated, strict=True))
            for plain, treated in zip(own, failures, strict=True):
                _check_helps(name, plain, treated)
            options[index].append(
                Option(HARDENED if key == HARDENED else name, costs[line], failures)
            )
    links = len(network.links)
    return replace(
        network,
        links=tuple(replace(a, options=tuple(options[i])) for i, a in enumerate(network.links)),
        nodes={
            name: replace(node, options=tuple(options[index]))
            for index, (name, node) in enumerate(network.nodes.items(), start=links)
        },
    )


def _check_helps(option: str, plain: Number | float, treated: Number | float) -> None:
    check_probability(treated)
    if treated > plain:
        raise InputError(
            f"{option!r} makes the asset worse: it fails with probability {show(treated)} with "
            f"it, and {show(plain)} without"
        )


def read_catalogue(sheet: Sheet) -> Catalogue:
    names = _required(sheet, "scenario", "its name")
    weights = sheet.numbers(heading := sheet.need("weight", "a probability or a yearly rate"))
    hazards = _required(sheet, "hazard", "its name") if sheet.heading("hazard") else {}
    catalogue: Catalogue = {}
    first_use: dict[tuple[str, str], int] = {}
    for line, name in names.items():
        hazard = hazard_name(hazards.get(line, ""))
        if line not in weights or weights[line] < 0:
            raise sheet.fault(f"{heading} is {'negative' if line in weights else 'blank'}", line)
        if (first := first_use.setdefault((hazard, folded(name)), line)) != line:
            raise sheet.fault(f"line {first} has the scenario {name!r} too", line)
        if folded(name).strip(": ") in _TOTALS:
            raise sheet.fault(f"{name!r} looks like a sum of rows; delete or rename it", line)
        catalogue.setdefault(hazard, {})[name] = weights[line]
    return catalogue


def damage_columns(sheet: Sheet) -> dict[str, str]:
    """Return the heading for each option's figure, and under "" that for the asset as it is."""
    columns: dict[str, str] = {}
    for heading, title in sheet.titles.items():
        if (option := failure_subject(title, units=True)) is not None:
            if option in columns:
                raise sheet.fault(f"{columns[option]!r} and {heading!r} state the same probability")
            columns[option] = heading
    if "" not in columns:
        raise sheet.fault("there is no 'failure', the probability of failing in the scenario")
    return columns


def hardened_in(damage: Sheet) -> set[str]:
    """Return the folded names of the assets that have a figure once hardened."""
    assets = _required(damage, "asset", "its name")
    lines = damage.filled(damage_columns(damage).get(HARDENED))
    return set(map(folded, {assets[line] for line in lines}))


def with_damage(
    network: Network,
    catalogue: Catalogue,
    sheet: Sheet,
    retired: Collection[str],
    note: Callable[[str], None],
) -> Network:
    """Give each hazard its scenarios. Scenarios with no hazard belong to all."""
    entries = _entries(network, {*map(folded, chain(*catalogue.values()))}, sheet, retired, note)
    tables = []
    for hazard in network.hazards:
        weights = catalogue.get(hazard) or catalogue[""]
        listed = [entries.get(folded(name), []) for name in weights]
        rows = np.repeat(np.arange(len(listed), dtype=np.int32), [len(each) for each in listed])
        columns, failures = np.array([*chain(*listed)], np.float64).reshape(-1, 2).T
        stated = tuple(weights), tuple(weights.values())
        tables.append(Scenarios(*stated, rows, columns.astype(np.int32), failures.copy()))
    return replace(network, scenarios=tuple(tables))


def _entries(
    network: Network,
    known: set[str],
    sheet: Sheet,
    retired: Collection[str],
    note: Callable[[str], None],
) -> dict[str, list[tuple[int, float]]]:
    """Return each scenario's entries: a place in `Network.figures`, and the figure there."""
    scenarios = _required(sheet, "scenario", "its name")
    assets, finder = _required(sheet, "asset", "its name"), _Assets(network, retired)
    options: defaultdict[int, dict[str, int]] = defaultdict(dict)
    for column, decision in enumerate(network.decisions, start=len(network.assets)):
        options[decision.asset][hazard_name(decision.option.name)] = column
    wanted = {"", *chain(*options.values())}
    chances = {
        option: sheet.floats(sheet.use(f"failure_{option}".rstrip("_"), heading))
        for option, heading in damage_columns(sheet).items()
        if option in wanted
    }
    spelt = {name: folded(name) for name in set(scenarios.values())}
    entries: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)
    first_use: dict[tuple[str, int], int] = {}
    for line, name in assets.items():
        try:
            if (scenario := spelt[scenarios[line]]) not in known:
                raise InputError(f"unknown scenario {scenarios[line]!r}: it has no weight")
            if (asset := finder.find(name)) is None:
                continue
            if (first := first_use.setdefault((scenario, asset), line)) != line:
                raise InputError(f"line {first} lists {name!r} in {scenarios[line]!r} too")
            if (plain := chances[""].pop(line, None)) is None:
                raise InputError("failure is blank")
            check_probability(plain)
            entries[scenario].append((asset, plain))
            for option, column in options.get(asset, {}).items():
                if (treated := chances.get(option, {}).pop(line, None)) is None:
                    raise InputError(f"{name!r} needs a figure under 'failure_{option}'")
                _check_helps(option, plain, treated)
                entries[scenario].append((column, treated))
        except InputError as error:
            raise sheet.fault(str(error), line) from None
    for option, unused in chances.items():
        if option and (line := next((n for n in unused if n not in chances[""]), 0)):
            note(
                f"{sheet.table.path}: ignoring failure_{option} for assets without that option, "
                f"such as {assets[line]!r} on line {line}"
            )
    return entries
