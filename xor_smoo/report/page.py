"""Putting the page together: its data, its script and the plotting library, all in one file."""

import json
import re
from importlib.resources import files
from pathlib import Path

from xor_smoo.formats.text import write_atomically
from xor_smoo.model.problem import Problem
from xor_smoo.model.result import Outcome
from xor_smoo.report.content import page_content


def write_report(outcome: Outcome, problem: Problem | None, path: Path) -> None:
    from plotly.offline import get_plotlyjs

    here = files(__package__)
    data = json.dumps(page_content(outcome, problem), separators=(",", ":"), allow_nan=False)
    parts = {
        "style": (here / "page.css").read_text("utf-8"),
        "library": get_plotlyjs(),
        "data": data.replace("<", "\\u003c"),  # so that no name can end the element
        "script": (here / "page.js").read_text("utf-8"),
    }
    template = (here / "page.html").read_text("utf-8")
    write_atomically(path, re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template))
