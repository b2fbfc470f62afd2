"""What a column's heading says: which quantity it holds, and in what unit."""

import re
from collections.abc import Iterable, Mapping

from experiments.road.weather.rates import Kind
from experiments.road.weather.units import SPELLINGS, TENTH, find_unit, squashed, words

_TEMPERATURE, _HIGHEST = "(?:t|tas|temp|temperature)", "(?:max|maximum|high|highest)"
_WIND, _MEAN = "wind(?:speed|spd)?", "(?:mean|avg|average)"
# Each quantity's names, the surest first. A plain "snow" is left out, as it is often the snowfall.
_NAMES: Mapping[Kind, tuple[str, ...]] = {
    "heat": (f"{_TEMPERATURE}{_HIGHEST}|{_HIGHEST}{_TEMPERATURE}",),
    "rain": ("prcp|precip|precipitation|ppt", "rain|rainfall"),
    "wind": (f"{_MEAN}{_WIND}|{_WIND}{_MEAN}|wspd|awnd", _WIND),
    "snow": ("snowdepth|depthsnow|snowon(?:ground|grnd)|snwd",),
}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_HEIGHT = re.compile(r"(?:at_)?(?<![\d.])(?:2|10)_?m(?![a-z])")
_STATISTIC = re.compile(f"{_HIGHEST}|min|minimum|{_MEAN}|")
# These are units only in brackets: DWD's TXK is in °C, and some sites end metric columns in m.
_DOUBTFUL_SUFFIXES = ("k", "m")


def bare(column: str) -> str:
    """Return a heading without its brackets."""
    return _BRACKETS.sub("", column).strip("_")


def columns_of(kind: Kind, columns: Iterable[str]) -> list[str]:
    """Return the columns that have the surest name for this quantity."""
    names = {column: squashed(_parts(column)[0]) for column in columns}
    for spelling in _NAMES[kind]:
        if found := [c for c, name in names.items() if _named(kind, spelling, name)]:
            return found
    return []


def stated_unit(kind: Kind, column: str) -> str | None:
    """Return the text that a heading gives as its unit, as in "rain (mm)" and "tmax_f"."""
    name, bracketed = _parts(column)
    if bracketed is not None:
        return bracketed
    known = _named(kind, "|".join(_NAMES[kind]), squashed(name))
    parts = words(name)
    endings = [known["unit"] or ""] if known else ["".join(parts[n:]) for n in range(1, len(parts))]
    return next((e for e in endings if e not in _DOUBTFUL_SUFFIXES and find_unit(kind, e)), None)


def _parts(column: str) -> tuple[str, str | None]:
    """Split a heading into its name, with any "(max)", and what else it has in brackets."""
    name = _HEIGHT.sub("_", column)
    others = [text for text in _BRACKETS.findall(name) if not _STATISTIC.fullmatch(squashed(text))]
    for text in others:
        name = name.replace(f"({text})", "").replace(f"[{text}]", "")
    return name, others[-1].replace("_", " ") if others else None


def _named(kind: Kind, spelling: str, name: str) -> re.Match[str] | None:
    unit = f"(?:{TENTH})?(?:{'|'.join(SPELLINGS[kind].values())})"
    return re.fullmatch(f"(?:{spelling})(?:(?:in)?(?P<unit>{unit}))?", name)
