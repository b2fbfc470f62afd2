"""What each column means, from its heading. Graph attributes are read alike."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product

from xor_smoo.errors import InputError

Roles = Mapping[str, tuple[str, ...]]
"""For each role, the headings that state it, without spaces, in order of preference."""

_COST = ("hardeningcost", "costofhardening", "cost", "retrofitcost", "upgradecost")
_SERVICE: Roles = {
    "in_service": ("inservice", "brstatus", "initialstatus", "status", "active", "enabled"),
    "out_of_service": ("outofservice",),
}
_GEOMETRY = ("geometry", "wkt", "geom", "thegeom")
LINK_ROLES: Roles = {
    "from": (),  # the ends are found in pairs
    "to": (),
    "name": ("name", "linkname"),
    "id": ("linkid", "edgeid", "lineid", "pipeid", "assetid", "id", "index"),
    "cost": _COST,
    "reverse_cost": ("reversecost",),
    "one_way": ("oneway", "directed", "isdirected", "direction", "dirflag", "checkvalve"),
    "two_way": ("twoway", "bidirectional"),
    "type": ("type", "linktype"),
    "hardenable": ("hardenable", "canharden", "canbehardened"),
    "length": ("length", "lengthkm", "lengthm", "lengthmi", "lengthft", "distance", "len"),
    "geometry": _GEOMETRY,
    **_SERVICE,
}
NODE_ROLES: Roles = {
    "node": (),  # found by what the links call their ends
    "supply": ("supply", "issupply", "issource"),
    "demand": ("demand", "basedemand", "load", "pd"),
    "type": ("nodetype",),
    "cost": _COST,
    "x": ("x", "easting", "xcoord"),
    "y": ("y", "northing", "ycoord"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "latitude": ("latitude", "lat"),
    "geometry": _GEOMETRY,
    "in_service": ("inservice",),
}
_ASSET = ("asset", "assetid", "assetname", "link", "component", "element")
_SCENARIO = ("scenario", "scenarioid", "scenarioname", "event", "eventid")
OPTION_ROLES: Roles = {"asset": _ASSET, "option": ("option", "treatment"), "cost": ("cost",)}
SCENARIO_ROLES: Roles = {
    "scenario": (*_SCENARIO, "name", "id"),
    "weight": ("weight", "probability", "rate", "annualrate", "yearlyrate", "frequency"),
    "hazard": ("hazard", "season"),
}
DAMAGE_ROLES: Roles = {"scenario": _SCENARIO, "asset": _ASSET}

NODE_KEYS = (
    *("node", "nodeid", "nodename", "nodeno", "id", "osmid", "vid", "vertexid"),
    *("bus", "busi", "busid", "busnumber", "busname", "junction", "junctionid"),
)
"""Headings that plainly identify a node. `name`, `label` and an unnamed index only may."""

_SIDES = (("from", "to"), ("source", "target"), ("start", "end"), ("init", "term"), ("src", "dst"))
_SHORT_SIDES = (("f", "t"), ("a", "b"), ("hv", "lv"), ("upstream", "downstream"))
_THINGS = ("node", "bus", "junction", "vertex")
_ENDINGS = (*("".join(p) for p in product(_THINGS, ("", "id", "name", "no", "number"))), "id")
END_PAIRS = (
    ("from", "to"),
    ("source", "target"),
    ("u", "v"),
    *((a + ending, b + ending) for a, b in _SIDES + _SHORT_SIDES for ending in _ENDINGS),
    *(
        (thing + a, thing + b)
        for thing in (*_THINGS, "nodeid", "vid")
        for a, b in (("0", "1"), ("1", "2"), ("a", "b"), ("from", "to"))
    ),
)
"""Headings that plainly name a link's two ends, in order of preference."""

VAGUE_END_PAIRS = (
    *_SIDES[2:],
    ("origin", "destination"),
    ("tail", "head"),
    ("fromname", "toname"),
    *product(("from", "fromnode", "source"), ("to", "tonode", "target")),
)
"""Headings that name the ends only if no others do."""

_UNIT = re.compile(r"\(.*\)|\[.*\]")
_PERCENT = frozenset({"%", "percent", "pct"})
_FILLER = _PERCENT | {"probability", "prob", "chance", "of", "in", "if", "when"}


@dataclass(frozen=True)
class Hazard:
    """The headings of a hazard's failure probabilities."""

    name: str
    plain: str
    hardened: str | None


def key_of(heading: str) -> str:
    """Return a heading without spaces, punctuation or a unit in brackets."""
    return "".join(word for word in _words(_UNIT.sub("", heading)) if word != "%")


def failure_subject(title: str, *, units: bool = False) -> str | None:
    """Return what a failure heading is about, such as "hardened_flood", or None for any other.

    With `units`, whatever is in brackets is a unit.
    """
    words = _words(_UNIT.sub("", title) if units else title)
    if "failure" not in words:
        return None
    return "_".join(word for word in words if word not in {*_FILLER, "failure"})


def hazards_of(titles: Mapping[str, str], *, paired: bool) -> list[Hazard]:
    """Pair each `failure_X` with `failure_hardened_X`, whatever the order of the words.

    `titles` has what each heading is to be read as. A lone `failure_hardened` serves every hazard
    that has no such heading of its own. Unless they must be `paired`, all may go without.
    """
    try:
        return _hazards(titles.items(), paired=paired, units=False)
    except InputError:
        return _hazards(titles.items(), paired=paired, units=True)


def _hazards(titles: Iterable[tuple[str, str]], *, paired: bool, units: bool) -> list[Hazard]:
    plain: dict[str, str] = {}
    hardened: dict[str, str] = {}
    for heading, title in titles:
        if (subject := failure_subject(title, units=units)) is not None:
            words = subject.split("_")
            name = "_".join(word for word in words if word != "hardened")
            kind = hardened if "hardened" in words else plain
            if name in kind:
                raise InputError(f"{kind[name]!r} and {heading!r} state the same probability")
            kind[name] = heading
    paired |= bool(hardened)
    shared = None if "" in plain or not plain else hardened.pop("", None)
    for name in sorted(hardened.keys() - plain.keys()):
        raise InputError(f"{hardened[name]!r} needs {f'failure_{name}'.rstrip('_')!r} beside it")
    hazards = []
    for name, heading in plain.items():
        if (partner := hardened.get(name, shared)) is None and paired:
            needed = f"failure_hardened_{name}".rstrip("_")
            other = "; rename it if it is not a hazard" if name else ""
            raise InputError(f"{heading!r} needs {needed!r} beside it{other}")
        hazards.append(Hazard(name, heading, partner))
    return hazards


def hazard_name(text: str) -> str:
    """Spell a hazard or an option as it would stand in a heading."""
    return failure_subject(f"failure {text}") or ""


def in_percent(heading: str) -> bool:
    return not _PERCENT.isdisjoint(_words(heading))


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?i)failure|(?<!un)hardened", r" \g<0> ", heading)
    return [word for word in re.findall(r"[^\W_]+|%", spaced.lower()) if word != "unhardened"]
