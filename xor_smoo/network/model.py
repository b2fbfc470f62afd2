"""A network whose links and nodes may fail, and the options that make them fail less often."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xor_smoo.errors import InputError
from xor_smoo.model.values import show

Number = int | Fraction

HARDENED = "hardened"
"""The option that an asset's own `cost` and `failure_hardened` state."""


@dataclass(frozen=True, slots=True)
class Failure:
    """The probabilities that an asset fails under one hazard, as it is and once hardened."""

    plain: Number
    hardened: Number

    def __post_init__(self) -> None:
        if 0 <= self.hardened <= self.plain <= 1:
            return
        check_probability(self.plain)
        check_probability(self.hardened)
        raise InputError(
            "hardening makes the link worse: it fails with probability "
            f"{show(self.hardened)} if hardened, and {show(self.plain)} if not"
        )


@dataclass(frozen=True, slots=True)
class Option:
    """A treatment of an asset, and the probability of failing with it under each hazard."""

    name: str
    cost: Number
    failures: tuple[Number, ...]

    def __post_init__(self) -> None:
        _check_not_negative("cost", self.cost)


@dataclass(frozen=True, slots=True)
class Link:
    """A line, pipe or road, with one `Failure` a hazard.

    `cost` is that of plain hardening, or None if there is none, and `options` are the other
    treatments. `geometry` is in well-known text.
    """

    name: str
    start: str
    end: str
    cost: Number | None
    failures: tuple[Failure, ...]
    one_way: bool = False
    length: Number = 1
    options: tuple[Option, ...] = ()
    geometry: str | None = None

    def __post_init__(self) -> None:
        _check_not_negative("cost", self.cost or 0)
        _check_not_negative("length", self.length)


@dataclass(frozen=True, slots=True)
class Node:
    """A supply has no capacity: it feeds all that it reaches. `position` is (east, north).

    The other fields are as a link's, but `failures` is empty if the node's own table has none.
    A failed node is not served, supplies nothing and passes nothing on.
    """

    supplies: bool = False
    demand: Number = 0
    position: tuple[float, float] | None = None
    cost: Number | None = None
    failures: tuple[Failure, ...] = ()
    options: tuple[Option, ...] = ()
    geometry: str | None = None

    def __post_init__(self) -> None:
        _check_not_negative("demand", self.demand)
        _check_not_negative("cost", self.cost or 0)


@dataclass(frozen=True, slots=True)
class Decision:
    """Taking an option for the asset with this index. A plan takes at most one for an asset."""

    name: str
    asset: int
    option: Option


@dataclass(frozen=True, eq=False)
class Scenarios:
    """One hazard's weighted scenarios, and the damage that they do, as a sparse table.

    In scenario `rows[k]`, the figure `columns[k]` of `Network.figures` is `failures[k]` instead.
    An asset that is listed in a scenario has an entry for each of its options too, and none of
    those is above its own. The weights are probabilities or rates, and need not sum to 1.
    """

    names: tuple[str, ...]
    weights: tuple[Number, ...]
    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    failures: NDArray[np.float64]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenarios) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )


@dataclass(frozen=True)
class Network:
    """Links, and the nodes at their ends. The assets are the links, and then the nodes.

    Attributes
    ----------
    geographic
        Whether positions are in degrees.
    scenarios
        One table for each hazard, or none at all. Within a scenario, assets fail independently.
    within
        The greatest total length of a path that serves a node, if there is one.
    crs
        The coordinate system of positions and geometries, if it was stated.
    """

    links: tuple[Link, ...]
    nodes: Mapping[str, Node]
    hazards: tuple[str, ...] = ("",)
    geographic: bool = False
    scenarios: tuple[Scenarios, ...] = ()
    within: Number | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        _check_not_negative("limit on a trip's length", self.within or 0)
        for link in self.links:
            if link.start not in self.nodes or link.end not in self.nodes:
                raise InputError(f"the link {link.name!r} ends at an unknown node")

    @property
    def hardenable(self) -> list[Link]:
        """The links that have plain hardening, in their order."""
        return [link for link in self.links if link.cost is not None]

    @cached_property
    def assets(self) -> list[tuple[str, Link | Node]]:
        """Each link and then each node, with its name."""
        return [*((link.name, link) for link in self.links), *self.nodes.items()]

    @cached_property
    def decisions(self) -> list[Decision]:
        """Every option of every asset, with an asset's together and plain hardening first."""
        decisions = []
        for index, (name, asset) in enumerate(self.assets):
            options = asset.options
            if asset.cost is not None:
                hardened = tuple(failure.hardened for failure in asset.failures)
                options = (Option(HARDENED, asset.cost, hardened), *options)
            for option in options:
                label = name if option.name == HARDENED else f"{name}:{option.name}"
                decisions.append(Decision(label, index, option))
        return decisions

    def figures(self, hazard: int) -> list[Number]:
        """Return the probabilities of failing that hold where no scenario lists an asset.

        There is one for each asset as it is, and then one for each decision's asset if it is taken.
        """
        plain = (a.failures[hazard].plain if a.failures else 0 for _, a in self.assets)
        return [*plain, *(decision.option.failures[hazard] for decision in self.decisions)]

    def is_candidate(self, link: Link) -> bool:
        """Tell whether a link is yet to be built: it always fails, unless a plan takes it."""
        can_be_built = link.cost is not None or bool(link.options)
        return can_be_built and all(failure.plain == 1 for failure in link.failures)

    def between(self, source: str, target: str) -> "Network":
        """Keep one supply and a demand of 1, so that the loss is the chance of no connection."""
        for role, name in (("source", source), ("target", target)):
            if name not in self.nodes:
                raise InputError(f"the {role} is an {unknown_node(name, self.nodes)}")
        if source == target:
            raise InputError(f"the source and the target are both {source!r}")
        nodes = {
            name: replace(node, supplies=name == source, demand=int(name == target))
            for name, node in self.nodes.items()
        }
        return replace(self, nodes=nodes)


def check_probability(p: Number | float) -> None:
    if not 0 <= p <= 1:
        hint = f"; for a percentage write {show(p)}%" if 1 < p <= 100 else ""
        raise InputError(f"the probability {show(p)} is outside 0 to 1{hint}")


def _check_not_negative(what: str, amount: Number) -> None:
    if amount < 0:
        raise InputError(f"the {what} {show(amount)} is negative")


def unknown_node(name: str, known: Collection[str], why: str = "no link touches it") -> str:
    close = get_close_matches(name, known, n=1)
    return f"unknown node {name!r}: {why}" + (f"; did you mean {close[0]!r}?" if close else "")


def link_names(stated: Mapping[int, str], ends: Mapping[int, tuple[str, str]]) -> dict[int, str]:
    """Call each link without a name `from-to`, and later ones of that name `from-to#2` and on."""
    names, taken = dict(stated), set(stated.values())
    uses: Counter[str] = Counter()
    for line, (start, end) in ends.items():
        while line not in names:
            uses[stem := f"{start}-{end}"] += 1
            if (name := stem if uses[stem] == 1 else f"{stem}#{uses[stem]}") not in taken:
                names[line] = name
                taken.add(name)
    return names
