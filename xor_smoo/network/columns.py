"""What each column of the two tables means, from its heading. Graph attributes are read alike."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from xor_smoo.errors import InputError

Roles = Mapping[str, tuple[str, ...]]
"""For each role, the headings that state it, without spaces, in order of preference."""

LINK_ROLES: Roles = {
    "from": ("from", "fromnode", "source"),
    "to": ("to", "tonode", "target"),
    "name": ("name",),
    "cost": ("cost", "hardeningcost"),
    "one_way": ("oneway", "directed"),
    "two_way": ("twoway", "bidirectional"),
    "hardenable": ("hardenable", "canharden", "canbehardened"),
}
NODE_ROLES: Roles = {
    "node": ("node", "nodeid", "id", "name"),
    "supply": ("supply",),
    "demand": ("demand",),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "latitude": ("latitude", "lat"),
}

_UNIT = re.compile(r"\(.*\)|\[.*\]")
_PERCENT = frozenset({"%", "percent", "pct"})
_FILLER = _PERCENT | {"probability", "prob", "chance", "of", "in", "if", "when"}


@dataclass(frozen=True)
class Hazard:
    """The headings of a hazard's failure probabilities."""

    name: str
    plain: str
    hardened: str


def roles_of(headings: Iterable[str], roles: Roles) -> dict[str, str]:
    """Return the heading for each role that has one. A unit in brackets is no part of a heading."""
    stated: dict[str, list[str]] = {}
    for heading in headings:
        stated.setdefault("".join(_words(_UNIT.sub("", heading))), []).append(heading)
    found = {}
    for role, names in roles.items():
        if candidates := next((stated[name] for name in names if name in stated), None):
            if len(candidates) > 1:
                raise InputError(f"both {candidates[0]!r} and {candidates[1]!r} state {role!r}")
            found[role] = candidates[0]
    return found


def hazards_of(headings: Collection[str]) -> list[Hazard]:
    """Pair each `failure_X` with `failure_hardened_X`, whatever the order of the words.

    A lone `failure_hardened` serves every hazard that has no such heading of its own.
    """
    plain: dict[str, str] = {}
    hardened: dict[str, str] = {}
    for heading in headings:
        if "failure" in (words := _words(heading)):
            name = "_".join(w for w in words if w not in {*_FILLER, "failure", "hardened"})
            kind = hardened if "hardened" in words else plain
            if name in kind:
                raise InputError(f"{kind[name]!r} and {heading!r} state the same probability")
            kind[name] = heading
    if not plain:
        raise InputError("there is no 'failure', the probability that a link fails")
    shared = None if "" in plain else hardened.pop("", None)
    for name in sorted(hardened.keys() - plain.keys()):
        raise InputError(f"{hardened[name]!r} needs {f'failure_{name}'.rstrip('_')!r} beside it")
    hazards = []
    for name, heading in plain.items():
        if (partner := hardened.get(name, shared)) is None:
            needed = f"failure_hardened_{name}".rstrip("_")
            other = "; rename it if it is not a hazard" if name else ""
            raise InputError(f"{heading!r} needs {needed!r} beside it{other}")
        hazards.append(Hazard(name, heading, partner))
    return hazards


def in_percent(heading: str) -> bool:
    return not _PERCENT.isdisjoint(_words(heading))


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?i)failure|(?<!un)hardened", r" \g<0> ", heading)
    return [word for word in re.findall(r"[^\W_]+|%", spaced.lower()) if word != "unhardened"]
