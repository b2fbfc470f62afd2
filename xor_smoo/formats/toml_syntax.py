"""TOML with exact numbers, and the line on which each key stands."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xor_smoo.errors import InputError
from xor_smoo.formats.tokens import filled_lines

Location = tuple[str | int, ...]
"""The way to a value, such as ("objective", 0, "count")."""

_TABLE_HEADER = re.compile(r"""\[\[?\s*["']?([\w-]+)["']?\s*\]\]?\s*(?:#.*)?""")
_KEY = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([\w-]+))\s*[=.]""")
_SYNTAX_ERROR = re.compile(r"(.*) \(at line (\d+), column \d+\)")


@dataclass(frozen=True)
class Float:
    """A TOML float as it was written, so that 0.1 can be read as exactly one tenth."""

    digits: str


def line_of(location: Location, text: str) -> int | None:
    """Find the line of a key, or else of its table. tomllib keeps no positions."""
    lines: dict[Location, int] = {}
    table: Location = ()
    uses: dict[str, int] = {}
    for number, content in filled_lines(text):
        if header := _TABLE_HEADER.fullmatch(content):
            name = header[1]
            table = (name, uses.get(name, 0))
            uses[name] = uses.get(name, 0) + 1
            lines.setdefault((name,), number)
            lines[table] = number
        elif key := _KEY.match(content):
            lines.setdefault((*table, key[1] or key[2] or key[3]), number)
    enclosing = (location[:length] for length in range(len(location), 0, -1))
    return next((lines[place] for place in enclosing if place in lines), None)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Parse the text of the file at `path`, keeping each float as a `Float`."""
    try:
        return tomllib.loads(text, parse_float=Float)
    except tomllib.TOMLDecodeError as error:
        match = _SYNTAX_ERROR.fullmatch(str(error))
        cause, line = (match[1], int(match[2])) if match else (error, text.rstrip().count("\n") + 1)
        raise InputError(f"not valid TOML: {cause}", path, line) from None
    except (ValueError, RecursionError):
        raise InputError("a number is too long, or lists are nested too deeply", path) from None
