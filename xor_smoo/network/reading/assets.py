"""Links and nodes, from their tables."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.network.model import Failure, Link, Node, Number, link_names
from xor_smoo.network.reading.columns import Hazard, hazards_of, key_of
from xor_smoo.network.reading.names import folded
from xor_smoo.network.reading.service import Way, out_of_service
from xor_smoo.network.reading.shapes import end_points, geometries
from xor_smoo.network.reading.sheet import Sheet

_SUPPLY_TYPES = ("reservoir", "tank")


@dataclass(frozen=True)
class Setting:
    """What the other tables and options mean for the reading of links and nodes.

    `hardened_in_damage` has the folded names of the assets to which a damage table gives a
    figure once hardened. It is None if there is no damage table.
    """

    hazards: Sequence[str]
    hardened_in_damage: Collection[str] | None
    has_options: bool
    needs_lengths: bool

    @property
    def has_damage(self) -> bool:
        return self.hardened_in_damage is not None


def failure_columns(sheet: Sheet, *, paired: bool) -> list[Hazard]:
    with sheet.at():
        return hazards_of(sheet.titles, paired=paired)


def hazard_columns(sheet: Sheet, hazards: Sequence[str]) -> list[Hazard | None]:
    """Return the columns for each hazard. A table's one unnamed `failure` serves them all."""
    stated = {hazard.name: hazard for hazard in failure_columns(sheet, paired=False)}
    if len(stated) == 1 and ("" in stated or list(hazards) == [""]):
        stated = dict.fromkeys(hazards, *stated.values())
    for name in sorted(stated.keys() - {*hazards}):
        known = ", ".join(hazard or "the unnamed one" for hazard in hazards)
        raise sheet.fault(f"{stated[name].plain!r} is for none of the hazards, which are {known}")
    for hazard in stated.values():
        sheet.use(f"failure_{hazard.name}".rstrip("_"), hazard.plain)
        if hazard.hardened:
            sheet.use(f"failure_hardened_{hazard.name}".rstrip("_"), hazard.hardened)
    return [stated.get(name) for name in hazards]


class _Hardening:
    """Reads each row's probabilities of failing, and the cost of hardening if that is possible."""

    def __init__(self, sheet: Sheet, setting: Setting, cost: str | None) -> None:
        self._setting, self._columns = setting, hazard_columns(sheet, setting.hazards)
        self._plain = [sheet.numbers(hazard.plain if hazard else None) for hazard in self._columns]
        self._hardened = [sheet.numbers(h.hardened if h else None) for h in self._columns]
        self._may_be_blank = setting.has_damage or sheet.kind == "nodes"
        # Beside a damage table, a column of hardened links that is left out means 0.
        left_out = not any(hazard and hazard.hardened for hazard in self._columns)
        hardens = setting.hardened_in_damage or (setting.has_damage and not setting.has_options)
        self._cost_suffices = sheet.kind == "links" and left_out and bool(hardens)
        matters = sheet.kind == "links" or any(self._hardened) or setting.hardened_in_damage
        self._costs = sheet.numbers(sheet.use("cost", cost)) if cost and matters else {}

    def of(
        self, line: int, name: str, hardenable: bool | None = None
    ) -> tuple[Number | None, tuple[Failure, ...]]:
        setting, failures = self._setting, []
        for hazard, plains, hardeneds in zip(
            self._columns, self._plain, self._hardened, strict=True
        ):
            if hazard and line not in plains and not self._may_be_blank:
                raise InputError(f"{hazard.plain} is blank; write 0 for a link that never fails")
            plain = plains.get(line, 0)
            left_out = setting.has_damage and not (hazard and hazard.hardened)
            try:
                failures.append(Failure(plain, hardeneds.get(line, 0 if left_out else plain)))
            except InputError as error:
                column = f"{hazard.plain}: " if hazard and len(self._columns) > 1 else ""
                raise InputError(f"{column}{error}") from None
        has_figure = any(line in hardeneds for hardeneds in self._hardened)
        has_figure |= self._cost_suffices or folded(name) in (setting.hardened_in_damage or ())
        complete = has_figure and line in self._costs
        if hardenable and not complete:
            raise InputError("a link that can be hardened needs a cost and a failure_hardened")
        return self._costs[line] if complete and hardenable is not False else None, tuple(failures)


def read_links(
    sheet: Sheet,
    ends: Mapping[int, tuple[str, str]],
    ways: Mapping[int, Way],
    shapes: Mapping[int, str],
    setting: Setting,
    note: Callable[[str], None],
) -> tuple[list[Link], list[str]]:
    """Return the links, and the names of those that run neither way and so are left out."""
    names = link_names(_stated_names(sheet, setting, note), ends)
    hardening = _Hardening(sheet, setting, _cost_column(sheet, setting))
    hardenable = sheet.flags(sheet.use("hardenable"))
    length = sheet.use("length") if setting.needs_lengths else None
    lengths = sheet.numbers(length)
    if setting.needs_lengths and not length:
        note(f"{sheet.table.path}: there is no 'length', so each link counts 1")
    links, retired = [], []
    for line, (start, end) in ends.items():
        if ways[line] is Way.NEITHER:
            retired.append(names[line])
            continue
        try:
            if length and line not in lengths:
                raise InputError(f"{length} is blank")
            link = Link(
                names[line],
                *((end, start) if ways[line] is Way.BACKWARD else (start, end)),
                *hardening.of(line, names[line], hardenable.get(line)),
                one_way=ways[line] is not Way.BOTH,
                length=lengths.get(line, 1),
                geometry=shapes.get(line),
            )
        except InputError as error:
            raise sheet.fault(str(error), line) from None
        links.append(link)
    return links, retired


def _cost_column(sheet: Sheet, setting: Setting) -> str | None:
    if (heading := sheet.heading("cost")) is None:
        if setting.has_options or setting.has_damage:
            return None
        return sheet.need("cost", "the cost of hardening a link")
    if key_of(heading) == "cost" and "reversecost" in sheet.by_key and "cost" not in sheet.chosen:
        if setting.has_options:
            return None
        raise sheet.fault(
            f"beside 'reverse_cost', {heading!r} is the cost of travel; name the cost of "
            "hardening 'hardening_cost', or choose it with --column cost=HEADING"
        )
    return heading


def _stated_names(sheet: Sheet, setting: Setting, note: Callable[[str], None]) -> dict[int, str]:
    """Return the names, if no two are the same. Links that other tables name may go by an id."""
    for role in ("name", "id") if setting.has_options or setting.has_damage else ("name",):
        names = sheet.names(heading := sheet.heading(role))
        repeated = [name for name, uses in Counter(names.values()).items() if uses > 1]
        if repeated and role in sheet.chosen:
            first, second, *_ = (line for line in names if names[line] == repeated[0])
            raise sheet.fault(f"line {first} has the name {repeated[0]!r} too", second)
        if repeated:
            note(f"{sheet.table.path}: {heading!r} repeats {repeated[0]!r}, so it names no link")
        elif names and (heading != "index" or not all(map(str.isdecimal, names.values()))):
            sheet.use("name", heading)
            return names
    return {}


def read_nodes(
    sheet: Sheet, names: Mapping[int, str], setting: Setting, crs: str | None, *, amounts: bool
) -> dict[str, tuple[int, Node]]:
    """Return each listed node and its line. Without `amounts`, demands need not be stated."""
    what = "what is lost if no supply reaches the node"
    demand = sheet.amounts(sheet.need("demand", what) if amounts else sheet.use("demand"))
    supply = sheet.amounts(sheet.use("supply"))
    if "supply" not in sheet.used:
        types = sheet.filled(sheet.use("type")).items()
        supply = {line: Fraction(kind.lower() in _SUPPLY_TYPES) for line, kind in types}
    shapes = geometries(sheet, crs)
    positions = {line: first for line, (first, _) in end_points(shapes).items()}
    if not shapes:
        axes = ("longitude", "latitude") if sheet.heading("latitude") else ("x", "y")
        east, north = (sheet.floats(sheet.use(axis)) for axis in axes)
        positions = {line: (east[line], north[line]) for line in east if line in north}
    hardening, out = _Hardening(sheet, setting, sheet.heading("cost")), out_of_service(sheet)
    nodes: dict[str, tuple[int, Node]] = {}
    for line in sheet.table.rows:
        try:
            if (name := names.get(line)) is None:
                raise InputError("the node has no name")
            if name in nodes:
                raise InputError(f"line {nodes[name][0]} has the node {name!r} too")
            if supply.get(line, 0) < 0:
                raise InputError(f"the supply {supply[line]} is negative")
            cost, failures = hardening.of(line, name)
            if line in out:
                cost, failures = None, (Failure(1, 1),) * len(failures)
            if cost is None and not any(failure.plain for failure in failures):
                failures = ()
            stated = supply.get(line, 0) > 0, demand.get(line, 0), positions.get(line)
            nodes[name] = line, Node(*stated, cost, failures, geometry=shapes.get(line))
        except InputError as error:
            raise sheet.fault(str(error), line) from None
    return nodes
