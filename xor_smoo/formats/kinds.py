"""Telling what kind of problem a file holds."""

import os
import re
from pathlib import Path
from typing import Literal

from xor_smoo.errors import InputError
from xor_smoo.formats.text import plain_name
from xor_smoo.formats.tokens import filled_lines
from xor_smoo.formats.uai_syntax import COMMENT_LINE

# A table header or a key, but not a DIMACS comment such as "c=====".
_TOML_START = re.compile(r"""\[|["']?[\w-]{2,}["']?\s*=""")
_UAI_START = re.compile(r"(BAYES|MARKOV)\b", re.IGNORECASE)


def kind_of(path: Path, text: str) -> Literal["toml", "uai", "dimacs"]:
    """Go by the extension, or else by the first line that is not a comment."""
    name = plain_name(path).lower()
    if name.endswith((".evid", ".query")):
        raise InputError("goes with a UAI model; give the model, and this file is read too", path)
    start = next((line for _, line in filled_lines(text) if not COMMENT_LINE.match(line)), "")
    if name.endswith(".uai") or _UAI_START.match(start):
        return "uai"
    return "toml" if name.endswith(".toml") or _TOML_START.match(start) else "dimacs"


def exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on a name that is too long)
